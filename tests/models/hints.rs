//! `xsi:schemaLocation` and `<?xml-model?>`.

use smlif::Verdict::{Invalid, Undecided, Valid};

use crate::support::{Sandbox, assert_finds, bare_schema, rules};

const XSI: &str = r#"xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance""#;

fn hinted(version: u8, value: &str) -> String {
    format!(
        r#"<a xmlns="urn:t" {XSI} xsi:schemaLocation="urn:t ../v{version}/main.xsd">{value}</a>"#
    )
}

/// Two versions of one namespace, each of which imports its own version of another.
fn two_versions() -> Sandbox {
    let sandbox = Sandbox::new();
    for (version, base) in [(1, "int"), (2, "date")] {
        let main = r#"<xs:import namespace="urn:u" schemaLocation="types.xsd"/><xs:element name="a" type="u:T"/>"#;
        sandbox.write(
            &format!("v{version}/main.xsd"),
            bare_schema(r#"targetNamespace="urn:t" xmlns:u="urn:u""#, main),
        );
        let types = format!(
            r#"<xs:simpleType name="T"><xs:restriction base="xs:{base}"/></xs:simpleType>"#
        );
        sandbox.write(
            &format!("v{version}/types.xsd"),
            bare_schema(r#"targetNamespace="urn:u""#, &types),
        );
    }
    sandbox
}

#[test]
fn each_document_follows_its_own_hints() {
    let sandbox = two_versions();
    sandbox.write("m/1.xml", hinted(1, "7"));
    sandbox.write("m/2.xml", hinted(2, "2020-01-01"));
    assert_finds(&sandbox.assert_packs_faithfully("m"), Valid, &[]);
    sandbox.write("m/2.xml", hinted(2, "7"));
    sandbox.write("m/3.xml", "<unhinted/>");
    sandbox.pack("m", "p.xml");
    for name in ["m", "p.xml"] {
        assert_finds(&sandbox.validate(name), Invalid, &["if/no-schema", "xsd/cvc-datatype-valid"]);
    }
}

#[test]
fn a_schema_of_the_models_own_overrides_hints() {
    let sandbox = two_versions();
    sandbox.write("m/1.xml", hinted(1, "7"));
    sandbox.run("validate m --schema v2/main.xsd").assert(1, "xsd/cvc-datatype-valid");
}

#[test]
fn xml_model_names_schemas_and_rules() {
    let prolog = r#"<?xml-model href="s.xsd"?><?xml-model href="r" schematypens="http://purl.oclc.org/dsdl/schematron"?>"#;
    let schema = bare_schema("", r#"<xs:element name="a" type="xs:int"/>"#);
    let sandbox = Sandbox::with(&[
        ("a.xml", &format!("{prolog}<a>x</a>")),
        ("s.xsd", &schema),
        ("r", &rules("a", ". = 1")),
    ]);
    assert_finds(
        &sandbox.assert_packs_faithfully("a.xml"),
        Invalid,
        &["sch/assert", "xsd/cvc-datatype-valid"],
    );
}

#[test]
fn a_hint_that_cannot_be_followed_leaves_the_model_undecided() {
    for (location, flag) in [("gone.xsd", "--schema"), ("https://example.invalid/s.xsd", "--fetch")]
    {
        let sandbox = Sandbox::with(&[(
            "a.xml",
            &format!(r#"<a {XSI} xsi:noNamespaceSchemaLocation="{location}"/>"#),
        )]);
        sandbox.run("validate a.xml").assert(2, flag);
        sandbox.run("pack a.xml --no-validate").assert(2, "nothing was packed");
    }
    let other_language =
        r#"<?xml-model href="s.rng" schematypens="http://relaxng.org/ns/structure/1.0"?><a/>"#;
    assert_eq!(Sandbox::with(&[("a.xml", other_language)]).validate("a.xml").verdict, Undecided);
}

#[test]
fn a_misspelt_hint_is_not_passed_over_and_a_built_in_type_needs_none() {
    let run = |attributes| {
        Sandbox::with(&[("a.xml", &format!("<a {XSI} {attributes}>x</a>"))]).run("validate a.xml")
    };
    run("xsi:SchemaLocation='urn:t t.xsd'").assert(1, "SchemaLocation");
    run("xmlns:xs='http://www.w3.org/2001/XMLSchema' xsi:type='xs:int'").assert(1, "xs:int");
    run("xsi:type='Own'").assert(0, "if/no-schema");
}
