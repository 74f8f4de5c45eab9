//! Which files of a folder count, as what, and how references find them.

use smlif::Verdict::{Invalid, Nonconforming, Valid};

use crate::support::{
    BASE, Sandbox, assert_finds, bare_schema, embedded, judge, package, reference, rules, schema,
};

#[test]
fn files_count_by_ending_or_by_a_declared_root() {
    let report = judge(&[
        ("S.XSD", &schema(r#"<xs:element name="a" type="xs:int"/>"#)),
        ("one.Xml", "<a>1</a>"),
        ("two.config", "<a>x</a>"),
        ("picture.svg", "<svg/>"),
        ("notes.txt", "hello"),
        (".hidden/three.xml", "<broken"),
    ]);
    assert_finds(&report, Invalid, &["xsd/cvc-datatype-valid"]);
    assert_eq!((report.documents, report.skipped_files), (3, 2));
}

#[test]
fn a_package_is_known_by_its_root_and_the_folders_own_is_passed_over() {
    let model = package(BASE, "", &[], &[embedded("a", "<a/>")]);
    let sandbox =
        Sandbox::with(&[("m/a.xml", "<a/>"), ("m/export.dat", &model), ("m/m.smlif.xml", &model)]);
    let report = smlif::validate(&[sandbox.path("m")], &Default::default()).unwrap();
    assert_eq!(Vec::from_iter(report.models.iter().map(|model| model.verdict)), [Valid, Invalid]);
}

#[test]
fn a_package_whose_namespace_comes_from_its_dtd_is_still_a_package() {
    let text =
        r#"<!DOCTYPE model [<!ATTLIST model xmlns CDATA "http://www.w3.org/ns/sml-if">]><model/>"#;
    assert_finds(
        &Sandbox::with(&[("m.xml", text)]).validate("m.xml"),
        Nonconforming,
        &["if/structure"],
    );
}

#[test]
fn included_rules_and_data_are_not_checked_as_something_else() {
    let main = r#"<schema xmlns="http://purl.oclc.org/dsdl/schematron"><include href="part.sch#p"/></schema>"#;
    let part =
        rules("*", ". = document('codes.xml')//code").replace("<pattern>", "<pattern id='p'>");
    let files = [
        ("m/main.sch", main),
        ("m/part.sch", &part),
        ("m/codes.xml", "<codes><code>1</code></codes>"),
        ("m/a.xml", "<a>2</a>"),
    ];
    let sandbox = Sandbox::with(&files);
    assert_finds(&sandbox.assert_packs_faithfully("m"), Invalid, &["sch/assert"]);
    assert!(
        sandbox
            .run("inspect m")
            .stdout
            .lines()
            .any(|line| line.contains("codes.xml") && line.contains(" data "))
    );

    sandbox.write(
        "m/s.xsd",
        schema(r#"<xs:element name="a"/><xs:element name="codes" type="xs:int"/>"#),
    );
    assert_finds(&sandbox.assert_packs_faithfully("m"), Invalid, &["sch/assert", "xsd/cvc-type"]);
}

#[test]
fn a_schema_that_rules_only_read_is_no_part_of_the_models_schema() {
    let sandbox = Sandbox::with(&[
        ("old.xsd", &bare_schema("", r#"<xs:element name="a"/>"#)),
        ("m/s.xsd", &bare_schema("", r#"<xs:element name="a"/>"#)),
        ("m/r.sch", &rules("a", "document('../old.xsd')//@name = name()")),
        ("m/a.xml", "<a/>"),
    ]);
    assert_finds(&sandbox.assert_packs_faithfully("m"), Valid, &[]);
}

#[test]
fn a_pattern_that_nothing_includes_is_not_passed_over() {
    let report = judge(&[("p.sch", r#"<pattern xmlns="http://purl.oclc.org/dsdl/schematron"/>"#)]);
    assert_finds(&report, Valid, &["sml/ignored"]);
}

#[test]
fn references_find_files_however_they_are_spelt() {
    let sandbox = Sandbox::with(&[
        ("m/é b/t.xml", "<t/>"),
        (
            "m/s.xsd",
            &schema(r#"<xs:element name="t"/><xs:element name="to" sml:targetRequired="true"/>"#),
        ),
    ]);
    let absolute = url::Url::from_file_path(sandbox.path("m/é b/t.xml")).unwrap();
    let spellings = [
        "é b/t.xml",
        "%C3%A9%20b/t.xml",
        "%c3%a9 b/./%74.xml",
        "../m/é b/t.xml",
        "é b\\t.xml",
        absolute.as_str(),
    ];
    spellings
        .iter()
        .enumerate()
        .for_each(|(at, uri)| sandbox.write(&format!("m/{at}.xml"), reference("to", uri)));
    assert_finds(&sandbox.assert_packs_faithfully("m"), Valid, &["io/backslash"]);
}

#[test]
fn a_reference_that_climbs_out_does_not_land_back_inside() {
    let report = judge(&[
        ("a.xml", &reference("to", "../b.xml")),
        ("b.xml", &reference("to", "/a.xml")),
        ("c.xml", &reference("to", "../../../a.xml")),
    ]);
    assert_eq!(report.unresolved_references, 3);
}

#[test]
fn letter_case_is_named_as_the_cause() {
    let report = judge(&[("a.xml", &reference("to", "Target.XML")), ("target.xml", "<t/>")]);
    assert!(
        report
            .diagnostics
            .iter()
            .any(|it| it.help().is_some_and(|help| help.contains("letter case")))
            || report.unresolved_references == 0
    );
    assert_eq!(report.references, 1);
}

#[test]
fn a_malformed_target_gives_one_error() {
    let required = schema(r#"<xs:element name="to" sml:targetRequired="true"/>"#);
    let report =
        judge(&[("s.xsd", &required), ("a.xml", &reference("to", "b.xml")), ("b.xml", "<b>")]);
    assert_finds(&report, Nonconforming, &["xml/malformed"]);
}

#[test]
fn an_external_entity_need_not_be_a_document() {
    let document = r#"<!DOCTYPE a [<!ENTITY e SYSTEM "part.xml">]><a>&e;</a>"#;
    let sandbox = Sandbox::with(&[
        ("m/a.xml", document),
        ("m/part.xml", "<b/><b/>"),
        ("m/r.sch", &rules("a", "count(b) = 2")),
    ]);
    assert_finds(&sandbox.assert_packs_faithfully("m"), Valid, &[]);
}

#[test]
fn a_schema_that_no_instance_needs_is_checked_all_the_same() {
    let versions = ["xs:int", "xs:date", "nothing"]
        .map(|name| bare_schema("", &format!(r#"<xs:element name="a" type="{name}"/>"#)));
    assert_finds(&judge(&[("1.xsd", &versions[0]), ("2.xsd", &versions[1])]), Valid, &[]);
    assert_finds(
        &judge(&[("1.xsd", &versions[0]), ("3.xsd", &versions[2])]),
        Nonconforming,
        &["xsd/src-resolve"],
    );
}

#[test]
fn schema_and_rules_flags_add_to_a_package() {
    let sandbox = Sandbox::with(&[
        ("m.xml", &package(BASE, "", &[], &[embedded("a", "<a>1</a>")])),
        ("s.xsd", &bare_schema("", r#"<xs:include schemaLocation="t.xsd"/>"#)),
        ("t.xsd", &bare_schema("", r#"<xs:element name="a"/>"#)),
        ("r.sch", &rules("a", ". = 2")),
    ]);
    sandbox.run("validate m.xml --schema s.xsd").assert(0, "3 documents");
    sandbox.run("validate m.xml --schema s.xsd --rules r.sch").assert(1, "sch/assert");
    sandbox
        .run("pack m.xml --schema s.xsd --rules r.sch --no-validate -o all.xml")
        .assert(0, "packed");
    assert_finds(&sandbox.validate("all.xml"), Invalid, &["sch/assert"]);
}
