//! SML's rules on schemas, beyond those that `fixtures/cases` shows.

use smlif::Verdict::{Invalid, Nonconforming, Valid};

use crate::support::{SML, assert_finds, bare_schema, judge, reference, schema};

#[track_caller]
fn assert_refused(body: &str) {
    assert_finds(&judge(&[("s.xsd", &schema(body))]), Nonconforming, &["sml/schema"]);
}

#[track_caller]
fn assert_accepted(body: &str) {
    assert_finds(&judge(&[("s.xsd", &schema(body))]), Valid, &[]);
}

fn annotated(attributes: &str, appinfo: &str) -> String {
    format!(
        "<xs:element {attributes}><xs:annotation><xs:appinfo>{appinfo}</xs:appinfo></xs:annotation></xs:element>"
    )
}

fn constraint(kind: &str, attributes: &str, fields: usize) -> String {
    format!(
        r#"<sml:{kind} {attributes}><sml:selector xpath="*"/>{}</sml:{kind}>"#,
        r#"<sml:field xpath="."/>"#.repeat(fields)
    )
}

/// A type `B` with one element, and a type `D` that restricts it with another.
fn restriction(base: &str, derived: &str) -> String {
    format!(
        r#"<xs:complexType name="B"><xs:sequence>{base}</xs:sequence></xs:complexType>
           <xs:complexType name="D"><xs:complexContent><xs:restriction base="B"><xs:sequence>{derived}</xs:sequence></xs:restriction></xs:complexContent></xs:complexType>"#
    )
}

const HEADS: &str = r#"<xs:element name="host"/><xs:element name="vm" substitutionGroup="host"/>"#;

#[test]
fn attributes_have_their_types() {
    assert_refused(r#"<xs:complexType name="T" sml:acyclic="yes"/>"#);
    assert_refused(r#"<xs:element name="a" sml:targetRequired=""/>"#);
    assert_refused(r#"<xs:element name="a" sml:targetElement="u:a"/>"#);
    assert_refused(r#"<xs:element name="a" sml:targetElement="Ref"/>"#);
}

#[test]
fn a_member_may_only_tighten_its_heads_targets() {
    let member = |head: &str, own: &str| {
        format!(
            r#"{HEADS}<xs:element name="h" {head}/><xs:element name="m" substitutionGroup="h" {own}/>"#
        )
    };
    assert_accepted(&member(
        r#"sml:targetElement="host" sml:targetType="xs:decimal""#,
        r#"sml:targetElement="vm" sml:targetType="xs:int""#,
    ));
    assert_refused(&member(r#"sml:targetElement="vm""#, r#"sml:targetElement="host""#));
    assert_refused(&member(r#"sml:targetType="xs:int""#, r#"sml:targetType="xs:decimal""#));
}

#[test]
fn a_member_inherits_from_each_of_its_heads() {
    let rules = r#"<schema xmlns="http://purl.oclc.org/dsdl/schematron"><pattern>
        <rule context="."><assert test="@ok">No.</assert></rule></pattern></schema>"#;
    // The second head lies deeper than the first, and comes after the member. The assertion makes
    // the schema one of version 1.1.
    let body = |first: &str| {
        format!(
            r#"{HEADS}<xs:complexType name="T"><xs:assert test="true()"/></xs:complexType>
               <xs:element name="m" substitutionGroup="first second"/><xs:element name="first" {first}/>
               <xs:element name="second" substitutionGroup="top"/>{}"#,
            annotated(r#"name="top" sml:targetElement="vm""#, rules)
        )
    };
    let judged = |first: &str, attributes: &str, target: &str| {
        let member =
            format!(r#"<m {SML} sml:ref="true" {attributes}><sml:uri>t.xml</sml:uri></m>"#);
        judge(&[("s.xsd", &schema(&body(first))), ("m.xml", &member), ("t.xml", target)])
    };
    for first in ["", r#"sml:targetElement="host""#] {
        assert_finds(&judged(first, r#"ok="""#, "<vm/>"), Valid, &[]);
        assert_finds(&judged(first, r#"ok="""#, "<host/>"), Invalid, &["sml/target-element"]);
        assert_finds(&judged(first, "", "<vm/>"), Invalid, &["sch/assert"]);
    }
    assert_refused(&body(r#"sml:targetElement="first""#));
}

#[test]
fn a_restriction_may_only_tighten_its_bases_constraints() {
    let to = |target| format!(r#"<xs:element name="to" sml:targetElement="{target}"/>"#);
    assert_accepted(&format!("{HEADS}{}", restriction(&to("host"), &to("vm"))));
    assert_refused(&format!("{HEADS}{}", restriction(&to("vm"), &to("host"))));
    let (first, second) = (constraint("key", "name='k'", 1), constraint("key", "name='l'", 1));
    assert_accepted(&restriction(
        &annotated("name='e'", &first),
        &annotated("name='e'", &format!("<sml:key ref='k'/>{second}")),
    ));
    assert_refused(&restriction(&annotated("name='e'", &first), &annotated("name='e'", &second)));
}

#[test]
fn an_extension_may_not_change_them() {
    let base = r#"<xs:element name="to" sml:targetElement="host" minOccurs="0"/>"#;
    let extension = |target| {
        format!(
            r#"{HEADS}{}<xs:complexType name="E"><xs:complexContent><xs:extension base="D">
                 <xs:sequence><xs:element name="to" sml:targetElement="{target}"/></xs:sequence>
               </xs:extension></xs:complexContent></xs:complexType>"#,
            restriction(&format!("{base}<xs:element name='x'/>"), "<xs:element name='x'/>")
        )
    };
    assert_accepted(&extension("host"));
    assert_refused(&extension("vm"));
}

#[test]
fn declarations_of_one_name_agree_even_through_a_substitution_group() {
    let model = |local: &str| {
        format!(
            r#"{HEADS}<xs:complexType name="T"><xs:sequence><xs:element ref="host"/>{local}</xs:sequence></xs:complexType>"#
        )
    };
    assert_refused(&model(r#"<xs:element name="vm" sml:targetRequired="true"/>"#));
    assert_refused(&model(&annotated("name='vm'", &constraint("unique", "name='k'", 1))));
}

#[test]
fn identity_constraints_are_well_formed() {
    let key = constraint("key", "name='k'", 1);
    let mistakes = [
        constraint("key", "", 1),
        constraint("key", "name='l'", 0),
        constraint("unique", "name='k'", 1),
        constraint("key", "name='l' refer='k'", 1),
        constraint("key", "ref='k'", 1),
        constraint("keyref", "name='r'", 1),
        constraint("keyref", "name='r' refer='none'", 1),
        constraint("keyref", "name='r' refer='r'", 1),
        constraint("keyref", "name='r' refer='k'", 2),
        "<sml:key ref='k' name='l'/>".to_owned(),
        "<sml:key ref='k'/><sml:key ref='k'/>".to_owned(),
        constraint("keyref", "name='r' refer='k'", 1)
            + "</xs:appinfo></xs:annotation></xs:element><xs:element name='c'><xs:annotation><xs:appinfo><sml:keyref ref='r' refer='k'/>",
    ];
    mistakes.iter().for_each(|mistake| {
        assert_refused(&(annotated("name='a'", &key) + &annotated("name='b'", mistake)))
    });
}

#[test]
fn a_member_inherits_its_heads_keys() {
    let body = annotated("name='h'", &constraint("key", "name='k'", 1))
        + r#"<xs:element name="m" substitutionGroup="h"/><xs:element name="i" type="xs:int"/>"#;
    assert_finds(
        &judge(&[("s.xsd", &schema(&body)), ("a.xml", "<m><i>1</i><i>1</i></m>")]),
        Invalid,
        &["sml/duplicate-key"],
    );
}

const FAILING: &str = r#"<sch:schema><sch:pattern><sch:rule context="."><sch:assert test="false()">No.</sch:assert></sch:rule></sch:pattern></sch:schema>"#;

#[test]
fn a_global_element_with_rules_is_not_restricted_to_a_local_one() {
    let global = annotated("name='e'", FAILING);
    assert_accepted(
        &(global.clone() + &restriction("<xs:element ref='e'/>", "<xs:element ref='e'/>")),
    );
    assert_refused(&(global + &restriction("<xs:element ref='e'/>", "<xs:element name='e'/>")));
}

#[test]
fn rules_pass_to_a_restriction() {
    let types = restriction("", "").replace(
        r#"name="B">"#,
        &format!(r#"name="B"><xs:annotation><xs:appinfo>{FAILING}</xs:appinfo></xs:annotation>"#),
    );
    assert_finds(
        &judge(&[
            ("s.xsd", &schema(&(types + "<xs:element name='a' type='D'/>"))),
            ("a.xml", "<a/>"),
        ]),
        Invalid,
        &["sch/assert"],
    );
}

#[test]
fn markup_that_means_nothing_is_not_passed_over() {
    let bare = annotated("name='a'", "<sch:pattern/><sch:pattern/>")
        + &annotated("name='b'", "<sch:pattern/>");
    let on_reference = r#"<xs:element name="a"/><xs:group name="g"><xs:sequence><xs:element ref="a" sml:targetRequired="true"/></xs:sequence></xs:group>"#;
    for body in [&bare, on_reference, r#"<xs:element name="a" sml:acyclic="true"/>"#] {
        assert_finds(&judge(&[("s.xsd", &schema(body))]), Valid, &["sml/ignored"]);
    }
}

#[test]
fn names_in_a_chameleon_are_in_the_including_namespace() {
    let part =
        bare_schema(SML, r#"<xs:element name="t"/><xs:element name="to" sml:targetElement="t"/>"#);
    let main =
        bare_schema(r#"targetNamespace="urn:t""#, r#"<xs:include schemaLocation="part.xsd"/>"#);
    let from = reference("to", "t.xml").replacen("<to ", "<to xmlns='urn:t' ", 1);
    assert_finds(
        &judge(&[
            ("main.xsd", &main),
            ("part.xsd", &part),
            ("a.xml", &from),
            ("t.xml", "<t xmlns='urn:t'/>"),
        ]),
        Valid,
        &[],
    );
}
