//! SML's references, cycles and keys in instances, beyond what `fixtures/cases` shows.

use smlif::ModelReport;
use smlif::Verdict::{Invalid, Valid};

use crate::support::{SML, assert_finds, judge, reference, rules, schema};

fn pointing(fragment: &str) -> ModelReport {
    let list = "<!DOCTYPE l [<!ATTLIST i d ID #IMPLIED>]><l><i n='x)y' d='dtd'/><i n='^' xml:id='own'/></l>";
    let schema =
        schema(r#"<xs:element name="l"/><xs:element name="to" sml:targetRequired="true"/>"#);
    judge(&[
        ("s.xsd", &schema),
        ("l.xml", list),
        ("a.xml", &reference("to", &format!("l.xml#{fragment}"))),
    ])
}

#[test]
fn pointers_undo_their_escapes_and_find_ids_that_need_no_schema() {
    for fragment in [
        "smlxpath1(i[@n='x^)y'])",
        "smlxpath1(i[@n='%5E%5E'])",
        "smlxpath1(i[last()])",
        "smlxpath1(.)",
        "dtd",
        "own",
    ] {
        assert_finds(&pointing(fragment), Valid, &[]);
    }
}

#[test]
fn a_pointer_is_one_location_path_to_an_element() {
    for fragment in [
        "",
        "1st",
        "smlxpath1(i[1]|i[2])",
        "smlxpath1(id('dtd'))",
        "smlxpath1(/)",
        "smlxpath1(i[1])smlxpath1(i[2])",
        "smlxpath1(i[@n='^'])",
        "smlxpath1(i[current()])",
    ] {
        assert_finds(&pointing(fragment), Invalid, &["sml/bad-pointer"]);
    }
}

#[test]
fn a_uri_holds_only_text() {
    assert_finds(
        &judge(&[("a.xml", &reference("to", "<b/>a.xml"))]),
        Invalid,
        &["if/no-schema", "sml/bad-pointer"],
    );
}

#[test]
fn every_versions_namespace_marks_a_reference() {
    for namespace in
        ["http://www.w3.org/2008/09/sml", "http://schemas.serviceml.org/sml/2007/02", "sml.xsd"]
    {
        let report = judge(&[(
            "a.xml",
            &format!(r#"<to xmlns:s="{namespace}" s:ref=" true "><s:uri>gone</s:uri></to>"#),
        )]);
        assert_eq!((report.references, report.unresolved_references), (1, 1));
    }
}

#[test]
fn a_default_can_make_a_reference_null() {
    let to = r#"<xs:import namespace="http://www.w3.org/ns/sml"/><xs:element name="to" sml:targetRequired="true"><xs:complexType>
        <xs:sequence><xs:element ref="sml:uri"/></xs:sequence><xs:attribute ref="sml:ref"/><xs:attribute ref="sml:nilref" default="true"/>
        </xs:complexType></xs:element>"#;
    let report = judge(&[
        ("s.xsd", &crate::support::bare_schema(SML, to)),
        ("a.xml", &reference("to", "a.xml")),
    ]);
    assert_finds(&report, Invalid, &["sml/target-required"]);
    assert_eq!(report.unresolved_references, 0);
}

#[test]
fn constraints_leave_alone_what_is_no_reference() {
    let schema =
        schema(r#"<xs:element name="to" sml:targetRequired="true" sml:targetElement="to"/>"#);
    assert_finds(
        &judge(&[("s.xsd", &schema), ("a.xml", &format!(r#"<to {SML} sml:nilref="true"/>"#))]),
        Valid,
        &["sml/nilref-without-ref"],
    );
}

#[test]
fn deref_gives_each_target_once_and_nothing_for_the_rest() {
    let references = ["t.xml", "./t.xml", "gone.xml", "t.xml#smlxpath1(*)"]
        .map(|uri| reference("to", uri))
        .concat();
    let report = judge(&[
        ("a.xml", &format!("<a>{references}<to/></a>")),
        ("t.xml", "<t><u/><u/></t>"),
        ("r.sch", &rules("a", "count(f:deref(to | to/@*)) = 1")),
    ]);
    assert_finds(&report, Invalid, &["sml/multiple-targets", "sml/unresolved"]);
}

#[test]
fn a_target_that_no_schema_assessed_has_no_type() {
    let body = r#"<xs:element name="to" sml:targetType="xs:anyType"/>
        <xs:element name="t"><xs:complexType><xs:sequence><xs:any processContents="skip"/></xs:sequence></xs:complexType></xs:element>"#;
    let files = |uri| {
        judge(&[
            ("s.xsd", &schema(body)),
            ("t.xml", "<t><u/></t>"),
            ("a.xml", &reference("to", uri)),
        ])
    };
    assert_finds(&files("t.xml"), Valid, &[]);
    assert_finds(&files("t.xml#smlxpath1(u)"), Invalid, &["sml/target-type"]);
}

#[test]
fn a_cycle_can_pass_through_a_target_inside_another() {
    let body = r#"<xs:element name="n"/><xs:element name="to" type="Link"/>
        <xs:complexType name="Link" sml:acyclic="true"><xs:complexContent><xs:extension base="Ref"/></xs:complexContent></xs:complexType>"#;
    let outer = format!("<n><n>{}</n></n>", reference("to", "b.xml"));
    let files = |back| {
        judge(&[
            ("s.xsd", &schema(body)),
            ("a.xml", &outer),
            ("b.xml", &reference("to", back)),
            ("c.xml", &reference("to", "a.xml#smlxpath1(n)")),
        ])
    };
    assert_finds(&files("a.xml"), Invalid, &["sml/cycle"]);
    assert_finds(&files("a.xml#smlxpath1(n/to/*)"), Valid, &[]);
}

fn keyed(field: &str, item: &str, instance: &str) -> ModelReport {
    let body = format!(
        r#"<xs:element name="group"><xs:annotation><xs:appinfo>
             <sml:key name="k"><sml:selector xpath="item"/><sml:field xpath="{field}"/></sml:key>
           </xs:appinfo></xs:annotation></xs:element>
           <xs:element name="site"><xs:annotation><xs:appinfo>
             <sml:keyref name="r" refer="k"><sml:selector xpath="uses"/><sml:field xpath="."/></sml:keyref>
           </xs:appinfo></xs:annotation></xs:element>
           <xs:element name="uses" type="xs:int"/><xs:element name="item" {item}/>"#
    );
    judge(&[("s.xsd", &schema(&body)), ("a.xml", instance)])
}

#[test]
fn a_key_field_is_one_simple_value_that_cannot_be_nil() {
    assert_finds(
        &keyed("@*", "", "<group><item a='1' b='2'/></group>"),
        Invalid,
        &["sml/key-field"],
    );
    assert_finds(&keyed(".", "type='Ref'", "<group><item/></group>"), Invalid, &["sml/key-field"]);
    assert_finds(
        &keyed(".", "type='xs:int' nillable='true'", "<group><item>1</item></group>"),
        Invalid,
        &["sml/key-field"],
    );
}

#[test]
fn a_keyref_sees_the_keys_below_it_but_for_those_that_conflict() {
    let site = |groups: &str| {
        keyed(".", "type='xs:int'", &format!("<site>{groups}<uses>01</uses></site>"))
    };
    let group = "<group><item>1</item></group>";
    assert_finds(&site(group), Valid, &[]);
    assert_finds(&site(&group.repeat(2)), Invalid, &["sml/keyref"]);
    assert_finds(&site(&format!("<x>{group}{group}</x>{group}")), Valid, &[]);
    assert_finds(&site("<group><item>one</item></group>"), Invalid, &["xsd/cvc-datatype-valid"]);
}

#[test]
fn a_pointer_sees_the_schemas_defaults() {
    let declarations = r#"<xs:element name="r" type="Ref" sml:targetRequired="true"/>
        <xs:element name="hosts"><xs:complexType><xs:sequence>
          <xs:element name="host" maxOccurs="9"><xs:complexType>
            <xs:sequence><xs:element name="os" type="xs:string" default="linux"/></xs:sequence>
            <xs:attribute name="role" default="web"/></xs:complexType></xs:element>
        </xs:sequence></xs:complexType></xs:element>"#;
    let hosts = "<hosts><host role='db'><os>bsd</os></host><host><os/></host></hosts>";
    let check = rules("r", "count(f:deref(.)/preceding-sibling::host) = 1");
    for predicate in ["@role='web'", "os='linux'"] {
        let report = judge(&[
            ("s.xsd", &schema(declarations)),
            ("rules.sch", &check),
            ("hosts.xml", hosts),
            ("r.xml", &reference("r", &format!("hosts.xml#smlxpath1(host[{predicate}])"))),
        ]);
        assert_finds(&report, Valid, &[]);
    }
}

#[test]
fn a_pointer_that_misses_the_default_namespace_gets_a_hint() {
    let report = judge(&[
        ("rules.sch", &rules("r", "true()")),
        ("hosts.xml", "<hosts xmlns='urn:net'><host/></hosts>"),
        ("r.xml", &reference("r", "hosts.xml#smlxpath1(host)")),
    ]);
    assert_finds(&report, Valid, &["sml/unresolved"]);
    let help = report.diagnostics[0].help().unwrap();
    assert!(help.contains("xmlns:d=\"urn:net\"") && help.contains("`d:host`"), "{help}");
}
