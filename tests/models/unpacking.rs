//! `smlif unpack`, on packages from other producers.

use smlif::Verdict::Valid;

use crate::support::{
    BASE, SML, Sandbox, assert_finds, embedded, entry, files_in, findings, fixture, package,
    reference, schema,
};

fn declarations() -> String {
    embedded(
        "s",
        &schema(r#"<xs:element name="t"/><xs:element name="to" sml:targetRequired="true"/>"#),
    )
}

#[test]
fn any_alias_gets_a_safe_path_and_is_kept() {
    let aliases = [
        "urn:x:1",
        "q?id=1",
        "q?id=2",
        "a.xml",
        "A.xml",
        "d.xml",
        "d.xml/e",
        "con",
        "%2e%2e/%2e%2e/up",
        "file:///etc/passwd",
        "smlif.toml",
        "x%5Cy%00",
        ".git/config",
        "%5Ba%5D*",
    ];
    let mut documents: Vec<String> = aliases.iter().map(|alias| embedded(alias, "<t/>")).collect();
    // Brackets in a path would be no `xs:anyURI`.
    let uris = aliases.iter().filter(|alias| !alias.contains('['));
    let references: String = uris.map(|alias| reference("to", alias)).collect();
    documents.push(format!("<i:document><i:data><t>{references}</t></i:data></i:document>"));
    let sandbox = Sandbox::with(&[("in/p.xml", &package(BASE, "", &[declarations()], &documents))]);
    sandbox.run("unpack in/p.xml -o in/out").assert(0, "unpacked 16 files");
    let outside =
        files_in(&sandbox.path(".")).into_keys().filter(|path| !path.starts_with("in/out/"));
    assert_eq!(Vec::from_iter(outside), ["in/p.xml"]);
    insta::assert_snapshot!(
        Vec::from_iter(files_in(&sandbox.path("in/out")).into_keys()).join("\n")
    );
    assert_eq!(
        findings(&sandbox.assert_packs_faithfully("in/out")),
        findings(&sandbox.validate("in/p.xml"))
    );
}

#[test]
fn a_stored_path_cannot_lead_outside() {
    let file = |path| format!(r#"<file xmlns="urn:smlif:files:1" path="{path}"/></i:docinfo>"#);
    let sandbox = Sandbox::new();
    let paths =
        ["../../escaped.xml", &sandbox.path("absolute.xml").display().to_string(), "smlif.toml"]
            .map(str::to_owned);
    let documents: Vec<String> = paths
        .iter()
        .enumerate()
        .map(|(at, path)| embedded(&at.to_string(), "<t/>").replace("</i:docinfo>", &file(path)))
        .collect();
    sandbox.write("p.xml", package(BASE, "", &[declarations()], &documents));
    sandbox.unpack("p.xml", "a/b/out");
    assert!(
        files_in(&sandbox.path("."))
            .keys()
            .all(|path| path == "p.xml" || path.starts_with("a/b/out/"))
    );
    assert_finds(&sandbox.validate("a/b/out"), Valid, &[]);
}

#[test]
fn a_target_that_is_not_empty_is_refused() {
    let sandbox = Sandbox::with(&[
        ("p.xml", &package("", "", &[], &[])),
        ("full/.keep", ""),
        ("a.xml", "<a/>"),
    ]);
    sandbox.run("unpack p.xml -o full").assert(2, "not an empty folder");
    sandbox.run("unpack p.xml -o a.xml").assert(2, "not an empty folder");
    sandbox.run("unpack a.xml -o out").assert(2, "not an SML-IF file");
    assert!(!sandbox.path("out").exists());
}

#[test]
fn documents_take_their_namespaces_entities_and_defaults_with_them() {
    let doctype = r#"<!DOCTYPE i:model [<!ENTITY t "t#here"><!ATTLIST to sml:ref CDATA "true"><!ATTLIST t id ID #IMPLIED>]>"#;
    let documents = [
        embedded("a", "<!-- why --><to><sml:uri>&t;</sml:uri></to>"),
        embedded("t", "<t id='here' note='&#9;&lt;'>&#13;</t>"),
    ];
    let sandbox = Sandbox::with(&[(
        "p.xml",
        &(doctype.to_owned()
            + &package(&format!("{BASE} {SML}"), "", &[declarations()], &documents)),
    )]);
    sandbox.unpack("p.xml", "out");
    assert!(sandbox.read("out/a.xml").starts_with("<!-- why -->"));
    assert!(sandbox.read("out/t.xml").contains(r#"note="&#9;&lt;">&#13;</t>"#));
    let report = sandbox.assert_packs_faithfully("out");
    assert_eq!((report.verdict, report.references, report.unresolved_references), (Valid, 1, 0));
}

#[test]
fn foreign_content_comes_back() {
    let document = entry("t", "<i:data x:on='data'><t/></i:data><x:after>1</x:after>")
        .replace("<i:alias>", "<i:alias x:on='alias'>");
    let text = package(
        &format!("{BASE} {SML} xmlns:x='urn:x' xmlns:l='urn:l' x:on='model'"),
        "",
        &[declarations()],
        &[document],
    );
    let text = text.replace("</i:identity>", "<i:description sml:locid='l:d'>D</i:description><x:note><x:deep a='&quot;'/></x:note></i:identity>");
    let sandbox = Sandbox::with(&[("p.xml", &text)]);
    sandbox.unpack("p.xml", "out");
    let again = sandbox.pack("out", "again.xml");
    let tree = roxmltree::Document::parse(&again).unwrap();
    let marked = tree
        .descendants()
        .filter_map(|node| Some((node.tag_name().name(), node.attribute(("urn:x", "on"))?)));
    assert_eq!(Vec::from_iter(marked), [("model", "model"), ("alias", "alias"), ("data", "data")]);
    let foreign = tree.descendants().filter(|node| node.tag_name().namespace() == Some("urn:x"));
    assert_eq!(
        Vec::from_iter(foreign.map(|node| node.parent().unwrap().tag_name().name())),
        ["identity", "note", "document"]
    );
    let description = tree.descendants().find(|node| node.has_tag_name("description")).unwrap();
    assert_eq!(description.lookup_namespace_uri(Some("l")), Some("urn:l"));
    assert_finds(&sandbox.validate("again.xml"), Valid, &[]);
}

#[test]
fn a_sql_server_export_keeps_its_dialect_or_converts() {
    let sandbox = Sandbox::new();
    sandbox.write("p.xml", std::fs::read(fixture("sql-server-dialect.xml")).unwrap());
    let report = sandbox.validate("p.xml");
    assert_finds(&report, Valid, &["if/dialect", "sml/unresolved"]);
    assert_eq!((report.documents, report.references), (3, 2));
    sandbox.unpack("p.xml", "out");
    assert!(!sandbox.read("out/system/schema/Fleet.xsd").contains("bufferData"));
    insta::assert_snapshot!(sandbox.pack("out", "again.xml"));
    assert_eq!(findings(&sandbox.validate("again.xml")), findings(&report));

    sandbox.write(
        "out/smlif.toml",
        sandbox.read("out/smlif.toml").replace("dialect = \"sql-server\"", ""),
    );
    sandbox.pack("out", "converted.xml");
    assert_finds(&sandbox.validate("converted.xml"), Valid, &["sml/unresolved"]);
}
