//! SML-IF's requirements, beyond those that `fixtures/cases` shows.

use smlif::ModelReport;
use smlif::Verdict::{Invalid, Nonconforming, Valid};

use crate::support::{
    BASE, SML, Sandbox, assert_finds, bare_schema, embedded, encoded, entry, located, package,
    reference, rules, schema,
};

fn judge(text: &str) -> ModelReport {
    Sandbox::with(&[("model.xml", text)]).validate("model.xml")
}

fn required() -> String {
    embedded(
        "s.xsd",
        &schema(r#"<xs:element name="t"/><xs:element name="to" sml:targetRequired="true"/>"#),
    )
}

#[test]
fn the_envelope_follows_its_schema() {
    let good = package(BASE, "", &[required()], &[embedded("t", "<t/>")]);
    assert_finds(&judge(&good), Valid, &[]);
    let mistakes = [
        ("<i:model ", "<i:model version='1' "),
        ("<i:model ", "<i:model schemaComplete='yes' "),
        ("<i:identity>", "<x:note xmlns:x='urn:x'/><i:identity>"),
        ("</i:identity>", "</i:identity><i:ruleBindings/>"),
        ("</i:identity>", "<i:name>urn:twice</i:name></i:identity>"),
        ("</i:identity>", "<i:description/><i:version/></i:identity>"),
        ("</i:instances>", "<note/></i:instances>"),
        ("</i:instances>", "text</i:instances>"),
        ("</i:instances>", "<i:document/></i:instances>"),
        ("<t/>", "<t/>text"),
        ("urn:test", "<b/>"),
    ];
    for (right, wrong) in mistakes {
        assert_finds(&judge(&good.replace(right, wrong)), Nonconforming, &["if/structure"]);
    }
}

#[test]
fn empty_base64_is_no_document() {
    let report = judge(&package(
        BASE,
        "",
        &[required()],
        &[embedded("a", &reference("to", "t")), encoded("t", "")],
    ));
    assert_finds(&report, Invalid, &["sml/target-required"]);
}

#[test]
fn a_finding_in_a_base64_document_points_at_its_element() {
    let report = judge(&package(
        BASE,
        "",
        &[required()],
        &[encoded("a", &format!("\n\n{}", reference("to", "gone")))],
    ));
    let (at, decoded) =
        (report.diagnostics[0].location().unwrap(), report.diagnostics[0].related()[0].location());
    assert_eq!((at.line(), at.document(), decoded.line()), (8, Some("http://example.org/m/a"), 3));
}

#[test]
fn only_an_embedded_document_inherits_namespaces() {
    let (attributes, text) = (format!("{BASE} {SML}"), r#"<to sml:ref="true"><sml:uri/></to>"#);
    assert_finds(
        &judge(&package(&attributes, "", &[required()], &[embedded("a", text)])),
        Valid,
        &[],
    );
    assert_finds(
        &judge(&package(&attributes, "", &[required()], &[encoded("a", text)])),
        Nonconforming,
        &["xml/malformed"],
    );
}

#[test]
fn a_relative_locator_with_no_base_is_beside_the_file() {
    let documents = [embedded("urn:a", &reference("to", "urn:t")), located("urn:t", "parts/t.xml")];
    let text = package("", "", &[required().replace("s.xsd", "urn:s")], &documents);
    let sandbox = Sandbox::with(&[("model.xml", &text), ("parts/t.xml", "<t/>")]);
    assert_finds(&sandbox.assert_packs_faithfully("model.xml"), Valid, &[]);
}

#[test]
fn a_relative_reference_or_include_needs_a_base() {
    let schema = embedded(
        "urn:s",
        &bare_schema("", r#"<xs:include schemaLocation="t.xsd"/><xs:element name="to"/>"#),
    );
    let report = judge(&package(
        "schemaComplete='true'",
        "",
        &[schema],
        &[embedded("urn:a", &reference("to", "b"))],
    ));
    assert_finds(&report, Nonconforming, &["if/no-base-uri", "if/no-base-uri", "io/not-found"]);
}

#[test]
fn base_mechanisms_may_agree() {
    let text = package(BASE, "", &[required()], &[embedded("a", &reference("to", "a"))]);
    assert_finds(
        &judge(
            &text.replace(
                "</i:identity>",
                "<i:baseURI>http://example.org/m/</i:baseURI></i:identity>",
            ),
        ),
        Valid,
        &[],
    );
}

#[test]
fn xml_base_on_any_ancestor_counts_for_an_alias() {
    let target = embedded("t", "<t/>").replace("<i:aliases>", "<i:aliases xml:base='sub/'>");
    assert_finds(
        &judge(&package(
            BASE,
            "",
            &[required()],
            &[embedded("a", &reference("to", "sub/t")), target],
        )),
        Valid,
        &[],
    );
}

#[test]
fn a_reference_to_its_own_base_is_to_its_own_document() {
    let nameless = format!(
        "<i:document><i:data xml:base='own'>{}</i:data></i:document>",
        reference("to", "own")
    );
    assert_finds(&judge(&package(BASE, "", &[required()], &[nameless])), Valid, &[]);
}

#[test]
fn an_include_takes_only_a_whole_schema_definition() {
    for location in ["t.xsd#x", "instance.xsd"] {
        let part = bare_schema("", r#"<xs:element name="a"/>"#);
        let main = embedded(
            "main.xsd",
            &bare_schema("", &format!(r#"<xs:include schemaLocation="{location}"/>"#)),
        );
        let bindings = r#"<i:schemaBindings><i:defaultSchema><i:namespaceBinding aliases="main.xsd"/></i:defaultSchema>
            <i:noSchemaBinding><i:documentAlias>instance</i:documentAlias></i:noSchemaBinding></i:schemaBindings>"#;
        let text = package(
            BASE,
            bindings,
            &[main, embedded("t.xsd", &part)],
            &[embedded("instance.xsd", &part), embedded("a", "<a/>")],
        );
        assert_finds(&judge(&text), Invalid, &["io/not-found", "xsd/cvc-elt"]);
    }
}

#[test]
fn a_catalog_overrides_neither_an_alias_nor_schema_complete() {
    let catalog = r#"<catalog xmlns="urn:oasis:names:tc:entity:xmlns:xml:catalog"><uri name="http://example.org/m/t.xsd" uri="t.xsd"/></catalog>"#;
    let declare = |name| bare_schema("", &format!(r#"<xs:element name="a" type="xs:{name}"/>"#));
    let main = embedded("main.xsd", &bare_schema("", r#"<xs:include schemaLocation="t.xsd"/>"#));
    let run = |attributes: &str, definitions: &[String]| {
        let text =
            package(&format!("{BASE} {attributes}"), "", definitions, &[embedded("a", "<a>7</a>")]);
        Sandbox::with(&[("p/m.xml", &text), ("c.xml", catalog), ("t.xsd", &declare("int"))])
            .run("validate p/m.xml --catalog c.xml")
    };
    run("", std::slice::from_ref(&main)).assert(0, "valid");
    run("schemaComplete='true'", std::slice::from_ref(&main)).assert(1, "xsd/cvc-elt");
    run("", &[main, embedded("t.xsd", &declare("date"))]).assert(1, "xsd/cvc-datatype-valid");
}

#[test]
fn a_namespace_bound_to_no_documents_has_none() {
    let main = bare_schema(
        r#"xmlns:u="urn:u""#,
        r#"<xs:import namespace="urn:u"/><xs:element name="a" type="u:T"/>"#,
    );
    let other = bare_schema(r#"targetNamespace="urn:u""#, r#"<xs:complexType name="T"/>"#);
    let judge = |extra: &str| {
        let bindings = format!(
            r#"<i:schemaBindings><i:defaultSchema><i:namespaceBinding aliases="main"/>{extra}</i:defaultSchema></i:schemaBindings>"#
        );
        judge(&package(
            BASE,
            &bindings,
            &[embedded("main", &main), embedded("other", &other)],
            &[embedded("a", "<a/>")],
        ))
    };
    assert_finds(&judge(""), Valid, &[]);
    assert_finds(
        &judge(r#"<i:namespaceBinding namespace="urn:u" aliases=""/>"#),
        Nonconforming,
        &["xsd/src-resolve"],
    );
}

#[test]
fn rules_that_two_bindings_give_one_document_run_once() {
    let binding = |prefix| {
        format!(
            "<i:ruleBinding><i:documentAlias>{prefix}</i:documentAlias><i:ruleAlias>r</i:ruleAlias></i:ruleBinding>"
        )
    };
    let bindings = format!(
        "<i:ruleBindings>{}{}{}</i:ruleBindings>",
        binding("t"),
        binding("t1"),
        binding("none")
    );
    let text = package(
        BASE,
        &bindings,
        &[required(), embedded("r", &rules("t", "false()"))],
        &[embedded("t1", "<t/>")],
    );
    assert_finds(&judge(&text), Invalid, &["if/binding-unmatched", "sch/assert"]);
}

fn draft_2007(text: String) -> String {
    let identity = "<i:baseURI>http://example.org/m/</i:baseURI></i:identity>";
    text.replace("http://www.w3.org/ns/sml-if", "http://schemas.serviceml.org/smlif/2007/02")
        .replace("</i:identity>", identity)
}

#[test]
fn the_2007_draft_counts_hints_and_warns_of_instances_with_no_schema() {
    let hinted = r#"<t xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="S.xsd/../%73.xsd"/>"#;
    let report = judge(&draft_2007(package(
        "",
        "",
        &[required()],
        &[embedded("t", hinted), embedded("u", "<u xmlns='urn:u'/>")],
    )));
    assert_finds(&report, Valid, &["if/dialect", "if/no-schema"]);
    assert_eq!((report.references, report.unresolved_references), (1, 0));
}

#[test]
fn the_2007_draft_has_no_base64_and_no_legacy_encodings() {
    let text = draft_2007(package("", "", &[required()], &[entry("t", "<i:base64Data/>")]));
    assert_finds(&judge(&text), Nonconforming, &["if/dialect", "if/structure"]);
    let text = format!(
        "<?xml version='1.0' encoding='ISO-8859-1'?>{}",
        draft_2007(package("", "", &[], &[]))
    );
    assert_finds(&judge(&text), Nonconforming, &["if/dialect", "xml/encoding"]);
}
