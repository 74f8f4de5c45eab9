mod exslt;
mod xslt;

use super::*;
use crate::xpath::tests::Files;

const NAMESPACES: &str = "xmlns='http://purl.oclc.org/dsdl/schematron' \
    xmlns:xsl='http://www.w3.org/1999/XSL/Transform' xmlns:host='urn:host'";
const DOCUMENT: &str = "<r><h id='a' up='b'/><h id='b' up='c'>text</h><!--c--><?p?></r>";

#[derive(Default)]
struct Case<'c> {
    /// Of the `schema` element.
    attributes: &'c str,
    settings: RuleSettings,
    /// `NS` in them stands for the namespace declarations.
    files: &'c [(&'c str, &'c str)],
    document: Option<&'c str>,
    is_embedded: bool,
}

impl Case<'_> {
    fn diagnostics(&self, rules: &str) -> Vec<Diagnostic> {
        let rules = format!("<schema NS {}>{rules}</schema>", self.attributes);
        let own = [("rules", rules.as_str()), ("doc", self.document.unwrap_or(DOCUMENT))];
        let texts: Vec<_> = own
            .iter()
            .chain(self.files)
            .map(|(name, it)| (*name, it.replace("NS", NAMESPACES)))
            .collect();
        let files = Files::new(&texts.iter().map(|(name, it)| (*name, &**it)).collect::<Vec<_>>());
        let (placement, origin) = match self.is_embedded {
            true => (Placement::Embedded, files.0[1].root_element()),
            false => (Placement::RuleDocument, files.0[1].root()),
        };
        let deadline = Deadline::default();
        let host = RuleHost {
            retrieve: &files,
            settings: &self.settings,
            extensions: &[],
            message_ids: &message_ids(),
            default_phase_advice: "use --phase",
            deadline,
        };
        let trees = crate::xpath::TemporaryTrees::default();
        let environment = Environment::new(&files, None, deadline).with_trees(&trees);
        let mut found = Vec::new();
        if let Some(rules) =
            RuleSet::compile(files.0[0].root_element(), placement, &host, &mut found)
        {
            found.extend(rules.check(
                origin,
                &environment,
                &RuleTally::new(&rules, Counting::Exact),
            ));
        }
        found.extend(environment.take_diagnostics());
        found
    }

    /// The message of each finding, and the code of each other diagnostic.
    fn run(&self, rules: &str) -> Vec<String> {
        let work = || self.diagnostics(rules);
        let found = std::thread::scope(|scope| {
            let thread = std::thread::Builder::new().stack_size(crate::util::limits::STACK_BYTES);
            thread.spawn_scoped(scope, work).unwrap().join().unwrap()
        });
        let brief = |it: Diagnostic| match it.code() {
            "sch/assert" | "sch/report" => it.message,
            code => code.into(),
        };
        found.into_iter().map(brief).collect()
    }
}

fn message_ids() -> [Name; 1] {
    [Name::new(crate::xml::Namespace::new("urn:host"), "locid")]
}

fn run(rules: &str) -> Vec<String> {
    Case::default().run(rules)
}

fn rule(context: &str, body: &str) -> String {
    format!("<pattern><rule context=\"{context}\">{body}</rule></pattern>")
}

fn show(select: &str) -> String {
    format!("<report test='1'><value-of select=\"{select}\"/></report>")
}

#[test]
fn the_first_matching_rule_of_each_pattern_fires() {
    let rules = "<pattern><rule context='h[2]'><report test='1'>second</report></rule>\
        <rule context='*'><report test='1'><name/></report></rule></pattern>";
    let all = rule("/ | @up | text() | comment() | processing-instruction()", &show("name()"));
    assert_eq!(run(rules), ["r", "h", "second"]);
    assert_eq!(run(&all).len(), 6);
}

#[test]
fn a_finding_has_its_id_values_subject_and_help() {
    let rules = rule(
        "h",
        "<assert id='up' test='//h[@id = current()/@up]' subject='@up' diagnostics='d' properties='p' \
         see='urn:why'>No\n <emph>host</emph> <value-of select='@up'/> in <name path='..'/></assert>",
    ) + "<diagnostics><diagnostic id='d'>Fix <value-of select='@id'/></diagnostic></diagnostics>\
         <properties><property id='p'>5</property></properties>";
    let [finding] = &Case::default().diagnostics(&rules)[..] else { panic!() };
    assert_eq!(finding.message(), "[up] No host c in r");
    assert_eq!(finding.location().unwrap().column(), DOCUMENT.find("up='c'").unwrap() + 1);
    assert_eq!(finding.related()[0].location().file(), "rules");
    assert_eq!(finding.help(), Some("Fix b; p: 5; see urn:why"));
}

#[test]
fn an_error_points_into_the_attribute() {
    let found = Case::default().diagnostics(&rule("h", "<assert test='1 &lt; cuont(a)'/>"));
    let location = found[0].location().unwrap();
    assert_eq!(&location.source.text()[location.span.clone()], "cuont");
    assert_eq!(found[0].help(), Some("did you mean `count`?"));
}

#[test]
fn variables_hide_outer_ones_and_globals_come_in_any_order() {
    let rules = format!(
        "<let name='a' value='$b + 1'/><let name='b' value='count(//h)'/><let name='c'>text</let>\
         <pattern><let name='b' value='$b * 10'/><rule context='r'><let name='a' value='$a * 2'/>{}\
         </rule></pattern>",
        show("concat($a, ' ', $b, ' ', $c)")
    );
    assert_eq!(run(&rules), ["6 20 text"]);
}

#[test]
fn phases_choose_patterns_and_lend_variables() {
    let rules = format!(
        "<phase id='quick'><let name='v' value='7'/><active pattern='p'/></phase>\
         <pattern id='p'><rule context='r'>{}</rule></pattern>{}",
        show("$v"),
        rule("r", &show("8"))
    );
    let case = |phase: &str| Case {
        attributes: "defaultPhase='quick'",
        settings: RuleSettings { phase: phase.into(), ..RuleSettings::default() },
        ..Case::default()
    };
    assert_eq!(case("#ALL").run(&rules), ["7", "8"]);
    assert_eq!(case("#DEFAULT").run(&rules), ["7"]);
    assert_eq!(case("quick").run(&rules), ["7"]);
    let helps: Vec<_> = case("#ALL").diagnostics(&rules).into_iter().map(|it| it.help).collect();
    assert!(helps[0].is_none() && helps[1].as_ref().unwrap().contains("--phase"));
}

#[test]
fn roles_make_warnings_only_when_honoured() {
    let rules = "<pattern><rule context='r' flag='warning'><report test='1'/>\
        <report test='1' role='ERROR'/><report test='1' role='Info'/></rule></pattern>";
    let warnings = |honor_roles| -> Vec<bool> {
        let case = Case {
            settings: RuleSettings { honor_roles, ..RuleSettings::default() },
            ..Case::default()
        };
        case.diagnostics(rules).iter().map(|it| it.severity() == crate::Severity::Warning).collect()
    };
    assert_eq!(warnings(false), [false; 3]);
    assert_eq!(warnings(true), [true, false, true]);
}

#[test]
fn messages_are_translated() {
    let files = &[(
        "messages.xml",
        "<m:all NS xmlns:m='urn:m'><m:it id='m' xml:lang='fr'>hôte <value-of select='$v'/></m:it>\
         <m:it id='m' xml:lang='nl'><value-of select='$gone'/></m:it></m:all>",
    )];
    let body = "<let name='v' value='h/@id'/><report test='1' host:locid='t:m'>host</report>";
    let run = |lang: &str| {
        let settings = RuleSettings { lang: Some(lang.into()), ..RuleSettings::default() };
        Case { attributes: "xmlns:t='urn:t/'", settings, files, ..Case::default() }
            .run(&rule("r", body))
    };
    assert_eq!(run("fr-CA"), ["hôte a"]);
    assert_eq!(run("de"), ["sch/translation", "host"]);
    assert_eq!(run("nl"), ["sch/translation", "host"]);
}

#[test]
fn embedded_contexts_are_relative_to_the_element() {
    let rules = format!(
        "<let name='n' value='count(h)'/><pattern><rule context='h[1]'>{}</rule>\
         <rule context='. | h'>{}</rule></pattern>",
        show("$n"),
        show("name()")
    );
    assert_eq!(Case { is_embedded: true, ..Case::default() }.run(&rules), ["2", "r", "h"]);
}

#[test]
fn includes_extensions_and_abstract_patterns_are_written_out() {
    let files = &[
        (
            "lib",
            "<schema NS><rule id='x'><report test='$n = $n_2 - 1'>lib $n.</report></rule></schema>",
        ),
        (
            "pattern",
            "<pattern NS abstract='true' id='p'><rule context='$n_3'><extends rule='a'/></rule>\
          <rule abstract='true' id='a'><extends href='lib#x'/></rule></pattern>",
        ),
    ];
    let rules = "<include href='pattern'/><pattern is-a='p'><param name='n' value='1'/>\
        <param name='n_2' value='2'/><param name='n_3' value='r'/></pattern>";
    assert_eq!(Case { files, ..Case::default() }.run(rules), ["lib 1."]);
}

#[test]
fn keys_formats_and_other_documents_are_at_hand() {
    let case = Case { files: &[("b", "<codes><c>1</c></codes>")], ..Case::default() };
    let rules = "<xsl:key name='k' match='h' use='@id'/><xsl:decimal-format decimal-separator=',' \
        grouping-separator='.'/>"
        .to_owned()
        + &rule("r", &show("concat(key('k', h/@up), format-number(document('b'), '0,0'))"));
    assert_eq!(case.run(&rules), ["text1,0"]);
    let rules =
        format!("<pattern documents='//@up'><rule context='c'>{}</rule></pattern>", show("."));
    assert_eq!(case.run(&rules), ["io/not-found", "1"]);
}

#[test]
fn reads_schematron_1_5() {
    let rules = "<pattern xmlns='http://www.ascc.net/xml/schematron' name='Old'><rule context='h'>\
        <key name='k' path='@id'/><assert test=\"key('k', @up)\"><name path='@up'/></assert></rule></pattern>";
    assert_eq!(run(rules), ["up"]);
}

#[test]
fn broken_rules_are_not_run() {
    let check = "<report test='1'/>";
    for rules in [
        rule("r", "<asert test='0'/>"),
        rule("r", "<assert/>"),
        rule("r", "<report test='1'><assert test='0'/></report>"),
        rule("r", "<extends rule='none'/>"),
        rule("ancestor::r", check),
        format!("<pattern>{check}</pattern>"),
        format!("<pattern><rule>{check}</rule></pattern>"),
        "<pattern is-a='none'/>".into(),
        "<include href='none'/>".into(),
        "<include href='rules'/>".into(),
        "<phase id='p'><active pattern='none'/></phase>".to_owned() + &rule("r", check),
        "<let name='a' value='$b'/><let name='b' value='$a'/>".to_owned() + &rule("r", check),
        "<pattern><rule abstract='true' id='a'><extends rule='a'/></rule>\
         <rule context='r'><extends rule='a'/></rule></pattern>"
            .into(),
    ] {
        assert_eq!(run(&rules), ["sch/schema"], "{rules}");
    }
}

#[test]
fn what_is_unsupported_never_passes() {
    let check = rule("r", "<assert test='1'/>");
    let case = Case { attributes: "queryBinding='stx'", ..Case::default() };
    assert_eq!(case.run(&check), ["sch/unsupported-binding"]);
    for rules in [
        rule("r", "<assert test='1'/><xsl:if test='1'><assert test='0'/></xsl:if>"),
        "<ns prefix='e' uri='urn:e'/>".to_owned() + &rule("r", "<assert test='e:f()'/>"),
        "<let name='v'><xsl:number/></let>".to_owned() + &rule("r", "<assert test='$v'/>"),
        "<pattern><rule context='r' visit-each='h'><assert test='1'/></rule></pattern>".into(),
    ] {
        assert_eq!(run(&rules), ["sch/unsupported"], "{rules}");
    }
    let looping = "<xsl:key name='k' match='h' use=\"key('k', 1)\"/>".to_owned();
    assert_eq!(run(&(looping + &rule("r", &show("key('k', 1)")))), ["sch/evaluation"]);
}

#[test]
fn deviations_are_warnings() {
    let check = rule("r", "<report test='1'>ran</report>");
    for deviation in [
        "<xsl:key name='k' match='h' use='@id'/>",
        "<pattern><rule abstract='true' id='a'/></pattern>",
        "<pattern colour='red'/>",
        "<pattern id='p'><rule abstract='true' id='a'><assert test='1'/></rule></pattern>\
         <pattern><rule context='r'><extends rule='a'/></rule></pattern>",
    ] {
        assert_eq!(run(&(check.clone() + deviation)), ["sch/slip", "ran"], "{deviation}");
    }
}

#[test]
fn expansion_and_growth_are_limited() {
    let chain =
        |count: usize, link: &dyn Fn(usize) -> String| (0..count).map(link).collect::<String>();
    let abstracts = |count: usize, times: usize| {
        let link = |n: usize| {
            let extends = format!("<extends rule='r{}'/>", n + 1).repeat(times);
            format!("<rule abstract='true' id='r{n}'>{extends}</rule>")
        };
        format!(
            "<pattern>{}<rule abstract='true' id='r{count}'><p/></rule>\
             <rule context='r'><extends rule='r0'/></rule></pattern>",
            chain(count, &link)
        )
    };
    assert_eq!(run(&abstracts(40, 2)), ["limit/rules"]);
    assert_eq!(run(&abstracts(2000, 1)), ["limit/rules"]);
    let variables = |count: usize| {
        let link = |n: usize| format!("<let name='v{n}' value='concat($v{0}, $v{0})'/>", n + 1);
        chain(count, &link)
            + &format!("<let name='v{count}' value='1'/>")
            + &rule("r", &show("$v0"))
    };
    assert_eq!(run(&variables(40)), ["limit/xpath"]);
    assert_eq!(run(&variables(2000)), ["limit/rules"]);
}

#[test]
fn a_large_document_gives_its_findings_in_order() {
    let hosts: String = (0..9000).map(|n| format!("<h id='{}'/>", n % 8000)).collect();
    let document = format!("<r>{hosts}</r>");
    let body = "<report test='@id = preceding-sibling::h/@id'><value-of select='@id'/></report>";
    let expected: Vec<_> = (0..1000).map(|n| n.to_string()).collect();
    for is_embedded in [false, true] {
        let case = Case { document: Some(&document), is_embedded, ..Case::default() };
        assert_eq!(case.run(&rule("h", body)), expected);
    }
}

#[test]
fn lists_the_files_that_rules_name() {
    let text = format!(
        "<schema {NAMESPACES}><include href='a.sch#p'/><pattern documents=\"'b.xml'\"><rule context='r'>\
         <assert test=\"document('c.xml') or document(@d)\" host:locid='m'/></rule></pattern></schema>"
    );
    let files = Files::new(&[("rules", &text)]);
    let found = dependencies(files.0[0].root_element(), &message_ids());
    let lists = [found.includes, found.subordinates, found.reads, found.translations];
    let references: Vec<_> = lists.iter().flatten().map(|it| it.reference.as_str()).collect();
    assert_eq!(references, ["a.sch", "b.xml", "c.xml", "messages.xml"]);
    assert!(found.has_computed_reads);
}
