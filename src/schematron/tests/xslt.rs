//! The bindings for XPath 3.1, and the XSLT that their rules contain.

use super::{Case, rule, show};
use crate::Severity;
use crate::schematron::RuleSettings;

fn case() -> Case<'static> {
    Case { attributes: "queryBinding='xslt2' xmlns:u='urn:u'", ..Case::default() }
}

/// Returns the value of an expression at the root element, after some declarations.
fn value(declarations: &str, select: &str) -> String {
    case().run(&(declarations.to_owned() + &rule("r", &show(select)))).join(" | ")
}

/// Returns what a function's body makes of the root element, `$r`.
fn result(body: &str) -> String {
    value(&format!("<xsl:function name='u:f'><xsl:param name='r'/>{body}</xsl:function>"), "u:f(.)")
}

#[test]
fn every_later_binding_has_xpath_3_1() {
    for binding in ["xslt2", "xslt3", "xpath2", "xpath3", "xpath31"] {
        let case = Case { attributes: &format!("queryBinding='{binding}'"), ..Case::default() };
        assert_eq!(case.run(&rule("r", &show("(0.1 + 0.2, h/@id ! upper-case(.))"))), ["0.3 A B"]);
    }
}

#[test]
fn a_function_recurses_and_converts_its_arguments_and_result() {
    let function = "<xsl:function name='u:factorial' as='xs:integer'><xsl:param name='n' as='xs:integer'/>\
        <xsl:choose><xsl:when test='$n le 1'>1</xsl:when>\
        <xsl:otherwise><xsl:value-of select='$n * u:factorial($n - 1)'/></xsl:otherwise></xsl:choose></xsl:function>";
    assert_eq!(value(function, "u:factorial(xs:untypedAtomic('5')) idiv 2"), "60");
    assert_eq!(value(function, "u:factorial('5')"), "? | sch/evaluation");
}

#[test]
fn endless_recursion_meets_a_limit() {
    assert_eq!(result("<xsl:sequence select='u:f($r) + 1'/>"), "limit/xpath");
    let template = "<xsl:template name='t'><xsl:call-template name='t'/></xsl:template>\
        <let name='v'><xsl:call-template name='t'/></let>";
    assert_eq!(value(template, "$v"), "limit/xpath");
}

#[test]
fn instructions_choose_repeat_and_build() {
    for (body, expected) in [
        ("<xsl:if test='$r/h'>yes</xsl:if><xsl:if test='$r/x'>no</xsl:if>", "yes"),
        ("<xsl:value-of select='$r/h/@id' separator='-'/>", "a-b"),
        (
            "<xsl:value-of><xsl:sequence select='1, 2'/><xsl:text> x</xsl:text></xsl:value-of>",
            "12 x",
        ),
        (
            "<xsl:for-each select='10, 9, 11'><xsl:sort order='descending'/><xsl:sequence select='. * position()'/></xsl:for-each>",
            "11 20 27",
        ),
        (
            "<xsl:perform-sort select='10, 9'><xsl:sort data-type='text'/></xsl:perform-sort>",
            "10 9",
        ),
        (
            "<xsl:for-each-group select='1 to 5' group-by='. mod 2'><xsl:sort select='current-grouping-key()'/><xsl:sequence select='sum(current-group())'/></xsl:for-each-group>",
            "6 9",
        ),
        (
            "<xsl:for-each-group select='1, 1, 2, 1' group-adjacent='.'><xsl:sequence select='count(current-group())'/></xsl:for-each-group>",
            "2 1 1",
        ),
        (
            "<xsl:for-each-group select='$r/node()' group-starting-with='h'><xsl:sequence select='count(current-group())'/></xsl:for-each-group>",
            "1 3",
        ),
        (
            "<xsl:for-each-group select='$r/node()' group-ending-with='h'><xsl:sequence select='count(current-group())'/></xsl:for-each-group>",
            "1 1 2",
        ),
        (
            r#"<xsl:analyze-string select="'a12b'" regex='(\d)\d{{1}}'><xsl:matching-substring><xsl:sequence select='regex-group(1)'/></xsl:matching-substring><xsl:non-matching-substring><xsl:sequence select='upper-case(.)'/></xsl:non-matching-substring></xsl:analyze-string>"#,
            "A 1 B",
        ),
        (
            "<xsl:variable name='t'><u:a n='{1 + 1}'><xsl:attribute name='m' select='3, 4'/><xsl:copy-of select='$r/h[2]'/></u:a></xsl:variable><xsl:sequence select='$t/u:a/(name(), @*, h)'/>",
            "sch/evaluation",
        ),
        (
            "<xsl:variable name='t'><u:a n='{1 + 1}'><xsl:attribute name='m' select='3, 4'/><xsl:copy-of select='$r/h[2]'/></u:a></xsl:variable><xsl:sequence select='$t/u:a ! (name(), @*, h)'/>",
            "u:a 2 3 4 text",
        ),
        (
            "<xsl:variable name='e' as='element()'><xsl:element name='{$r/h[1]/@id}' namespace=''/></xsl:variable><xsl:sequence select='name($e), count($e/..)'/>",
            "a 0",
        ),
        (
            "<xsl:variable name='e' as='node()'><xsl:for-each select='$r'><xsl:copy>x</xsl:copy></xsl:for-each></xsl:variable><xsl:sequence select='name($e), count($e/node())'/>",
            "r 1",
        ),
        ("<xsl:text expand-text='yes'>{count($r/h)} {{hosts}}</xsl:text>", "2 {hosts}"),
        ("<xsl:try select='xs:integer($r/h[1]/@id)'><xsl:catch select='-1'/></xsl:try>", "-1"),
        (
            "<xsl:variable name='unused' select='xs:integer($r/h[1]/@id)'/><xsl:message>note</xsl:message>ok",
            "ok",
        ),
        ("<xsl:message terminate='yes'>stop</xsl:message>", "sch/evaluation"),
    ] {
        assert_eq!(result(body).trim_start_matches("? | "), expected, "{body}");
    }
}

#[test]
fn templates_match_by_priority_and_take_parameters() {
    let declarations = "<xsl:template match='h' mode='m'><xsl:param name='p' select='0'/>\
        <xsl:param name='t' tunnel='yes'/>(<xsl:value-of select='@id, $p, $t'/>)</xsl:template>\
        <xsl:template match='h[text()]' mode='m'>!<xsl:next-match/></xsl:template>\
        <xsl:template match='h'>other mode</xsl:template>\
        <let name='v'><xsl:apply-templates mode='m'><xsl:with-param name='p' select='1'/>\
        <xsl:with-param name='t' select='2' tunnel='yes'/></xsl:apply-templates></let>";
    assert_eq!(value(declarations, "$v"), "(a 1 2)!(b 0 2)");
}

#[test]
fn an_import_is_overridden_and_unused_parts_may_be_unsupported() {
    let sheet = |body: &str| {
        format!("<xsl:stylesheet NS xmlns:u='urn:u' version='2.0'>{body}</xsl:stylesheet>")
    };
    let low = sheet(
        "<xsl:variable name='v' select='1'/><xsl:variable name='w' select='2'/>\
         <xsl:function name='u:f'>low</xsl:function><xsl:function name='u:g'><xsl:number/></xsl:function>",
    );
    let high = sheet(
        "<xsl:import href='low'/><xsl:variable name='v' select='3'/><xsl:function name='u:f'>high</xsl:function>",
    );
    let case = Case { files: &[("low", &low), ("high", &high)], ..case() };
    let run =
        |select| case.run(&("<xsl:include href='high'/>".to_owned() + &rule("r", &show(select))));
    assert_eq!(run("u:f(), $v, $w"), ["high 3 2"]);
    assert_eq!(run("u:g()"), ["sch/unsupported"]);
}

#[test]
fn keys_take_content_variables_and_a_third_argument() {
    let keys = "<let name='suffix' value=\"'!'\"/><xsl:key name='k' match='h' use='@id || $suffix'/>\
        <xsl:key name='c' match='h'><xsl:sequence select='string(@up)'/></xsl:key>";
    assert_eq!(
        value(keys, "key('k', 'b!'), count(key('k', 'b!', h[1])), key('c', 'b')/@id"),
        "text 0 a"
    );
}

#[test]
fn a_let_may_have_a_type_or_content_or_the_name_of_an_earlier_one() {
    let body = "<let name='v' value='h[2]/@id' as='xs:string'/><let name='v'><x xmlns=''><value-of xmlns='http://purl.oclc.org/dsdl/schematron' select='$v'/></x></let>\
        <let name='w' value='for $w in 1 return $w'/><report test='1'><value-of select='$v/x, $w'/></report>";
    assert_eq!(case().run(&rule("r", body)), ["b 1"]);
}

#[test]
fn instructions_run_in_a_diagnostic_but_not_in_an_assertion() {
    let rules =
        rule("r", "<report test='1' diagnostics='d'>text<xsl:value-of select='1'/></report>")
            + "<diagnostics><diagnostic id='d'><xsl:for-each select='h'>[<value-of select='@id'/>]\
           </xsl:for-each></diagnostic></diagnostics>";
    let found = case().diagnostics(&rules);
    let [warning, finding] = &found[..] else { panic!("{found:#?}") };
    assert_eq!(
        (warning.code(), finding.message(), finding.help()),
        ("sch/slip", "text", Some("[a][b]"))
    );
}

#[test]
fn a_dynamic_error_is_reported_once_at_its_node_and_the_run_goes_on() {
    let body = "<let name='n' value='xs:integer(@id)'/><assert test='$n gt 0'/><assert test='$n lt 9'/>\
        <report test='1'>ran</report>";
    let found = case().diagnostics(&rule("h[1]", body));
    let [finding, error] = &found[..] else { panic!("{found:#?}") };
    assert_eq!((finding.message(), error.code()), ("ran", "sch/evaluation"));
    assert_eq!((error.location().unwrap().file(), error.location().unwrap().column()), ("doc", 4));
    let site = error.related()[0].location();
    assert_eq!(&site.source.text()[site.span.clone()], "xs:integer(@id)");

    let global = "<let name='n' value='xs:integer(r/h[1]/@id)'/>".to_owned();
    assert_eq!(case().run(&(global + &rule("h", "<assert test='$n'/>"))), ["sch/evaluation"]);
}

#[test]
fn a_dynamic_error_in_a_context_is_a_warning() {
    let found =
        case().diagnostics(&rule("h[not(text())][xs:integer(@id) = 1]", "<assert test='0'/>"));
    let brief: Vec<_> = found.iter().map(|it| (it.code(), it.severity())).collect();
    assert_eq!(brief, [("sch/evaluation", Severity::Warning)]);
}

#[test]
fn a_parameter_is_an_untyped_value() {
    let params =
        [("a", "5"), ("b", "6"), ("c", "7")].map(|(name, it)| (name.into(), it.into())).into();
    let case = Case { settings: RuleSettings { params, ..RuleSettings::default() }, ..case() };
    let rules = "<let name='a' value='0'/><xsl:param name='b' as='xs:integer' required='yes'/>\
        <xsl:variable name='c' select='0'/>"
        .to_owned();
    assert_eq!(
        case.run(&(rules + &rule("r", &show("$a + 1, $b instance of xs:integer, $c")))),
        ["6 true 0"]
    );
}

#[test]
fn what_is_unsupported_is_named() {
    for (declarations, select, words) in [
        ("<ns prefix='file' uri='java:java.io.File'/>", "file:new('a')", "java:java.io.File"),
        ("<xsl:strip-space elements='*'/>", "1", "xsl:strip-space"),
        ("<let name='v'><xsl:number/></let>", "$v", "xsl:number"),
        ("<let name='v'><xsl:if test='1' use-when='0'/></let>", "$v", "use-when"),
    ] {
        let found = case().diagnostics(&(declarations.to_owned() + &rule("r", &show(select))));
        assert!(
            matches!(&found[..], [it] if it.code() == "sch/unsupported" && it.message().contains(words)),
            "{found:#?}"
        );
    }
}

#[test]
fn an_error_in_a_diagnostics_instructions_does_not_stop_the_rules() {
    let run = |select: &str| {
        let diagnostic = format!(
            "<diagnostics><diagnostic id='d'><xsl:copy-of select='{select}'/></diagnostic></diagnostics>"
        );
        case().run(&(rule("r", "<report test='1' diagnostics='d'>ran</report>") + &diagnostic))
    };
    assert_eq!(run("$undefined"), ["sch/slip", "ran"]);
    assert_eq!(run("xs:integer(h[1]/@id)"), ["ran"]);
}

#[test]
fn schematrons_include_can_bring_a_function() {
    let function = "<xsl:function NS xmlns:u='urn:u' name='u:f'>included</xsl:function>";
    let case = Case { files: &[("f", function)], ..case() };
    assert_eq!(
        case.run(&("<include href='f'/>".to_owned() + &rule("r", &show("u:f()")))),
        ["included"]
    );
}

#[test]
fn a_rule_that_is_parsed_ahead_means_what_it_would_otherwise() {
    let declarations = "<ns prefix='u' uri='urn:u'/><let name='v' value='1'/><let name='late' value='2'/>\
        <xsl:function name='u:f'><xsl:sequence select='3'/></xsl:function>";
    let rules = "<rule context='r[$v]'><report test='$v = 1'>global</report></rule>\
        <rule context='h[$v]'><let name='v' value='5'/><report test='5 = $v'>local</report></rule>\
        <rule context='h[$late]'><report test='u:f() = 3'>function</report></rule>\
        <rule context='text()' xmlns:xs='urn:other'>\
        <report test=\"namespace-uri-from-QName(Q{http://www.w3.org/2001/XMLSchema}QName('xs:a')) = 'urn:other'\">prefix</report></rule>";
    let found = case().run(&format!("{declarations}<pattern>{rules}</pattern>"));
    assert_eq!(found, ["global", "local", "function", "prefix"]);
    let broken =
        "<pattern><rule context='r'><assert test='1'/></rule><rule context='h['/></pattern>";
    assert_eq!(case().run(broken), ["sch/schema"]);
}

#[test]
fn a_string_of_each_node_is_compared_with_a_literal() {
    for (select, expected) in [
        ("h/upper-case(@id) = 'B'", "true"),
        ("h/upper-case(@id) = 'b'", "false"),
        ("none/lower-case(.) = ''", "false"),
        ("h/upper-case(string(position() * last())) = '4'", "true"),
        ("(upper-case('aß'), lower-case('ÀB'), upper-case(()), lower-case('b'))", "ASS àb b"),
        ("h/upper-case(../h/@id) = 'A'", "? | sch/evaluation"),
    ] {
        assert_eq!(value("", select), expected, "{select}");
    }
}
