//! Where catalogs apply, and where they do not.

use std::fs;

const XS: &str = "xmlns:xs='http://www.w3.org/2001/XMLSchema'";
const SCH: &str = "xmlns='http://purl.oclc.org/dsdl/schematron'";
const CATALOG: &str = "<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'>
    <rewriteURI uriStartString='http://x.example/' rewritePrefix='lib/'/>
    <uri name='urn:units' uri='lib/all.xsd'/>
    <system systemId='http://y.example/all.xsd' uri='lib/all.xsd'/>
    <public publicId='-//X//EN' uri='lib/x.dtd'/>
    </catalog>";

fn units(base: &str) -> String {
    let kind =
        format!("<xs:simpleType name='t'><xs:restriction base='xs:{base}'/></xs:simpleType>");
    format!("<xs:schema {XS} targetNamespace='urn:units'>{kind}</xs:schema>")
}

/// A schema whose element `a` has the type that an import brings.
fn importing(location: &str) -> String {
    let import = format!("<xs:import namespace='urn:units' {location}/>");
    format!(
        "<xs:schema {XS} xmlns:u='urn:units'>{import}<xs:element name='a' type='u:t'/></xs:schema>"
    )
}

fn package(attributes: &str, definitions: &[(&str, &str)], instance: &str) -> String {
    let document = |alias: &str, body: &str| {
        format!(
            "<document><docinfo><aliases><alias>{alias}</alias></aliases></docinfo>{body}</document>"
        )
    };
    let definitions: String = definitions
        .iter()
        .map(|(alias, text)| document(alias, &format!("<data>{text}</data>")))
        .collect();
    format!(
        "<model xmlns='http://www.w3.org/ns/sml-if' {attributes}><identity><name>urn:m</name></identity>\
         <definitions>{definitions}</definitions><instances>{}</instances></model>",
        document("urn:a", instance)
    )
}

/// The concise report on some files, beside which are `catalog.xml` and its `lib/`.
fn validate(files: &[(&str, &str)], arguments: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    let all = format!(
        "<xs:schema {XS} targetNamespace='urn:units'><xs:include schemaLocation='t.xsd'/></xs:schema>"
    );
    let rule = "<rule context='a'><report test='. = document(\"http://x.example/a.xml\")'>same</report></rule>";
    let library = [
        ("catalog.xml", CATALOG),
        ("lib/all.xsd", &all),
        ("lib/t.xsd", &units("int")),
        ("lib/a.xml", "<a>x</a>"),
        ("lib/pattern.sch", &format!("<pattern {SCH}>{rule}</pattern>")),
        ("lib/x.dtd", "<!ENTITY e 'x'>"),
    ];
    for (name, text) in library.iter().chain(files) {
        fs::create_dir_all(folder.path().join(name).parent().unwrap()).unwrap();
        fs::write(folder.path().join(name), text).unwrap();
    }
    let mut smlif = assert_cmd::cargo::cargo_bin_cmd!("smlif");
    smlif.current_dir(folder.path()).env_remove("XML_CATALOG_FILES");
    let output = smlif
        .args(["validate", "--format", "concise"])
        .args(arguments.split(' '))
        .output()
        .unwrap();
    String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
}

/// The library's type was found, so `x` is refused, and nothing else went wrong.
#[track_caller]
fn assert_typed(report: &str) {
    assert!(report.contains("xs:int") && report.contains(" 1 error, 0 warnings"), "{report}");
}

#[test]
fn imports_are_found_by_uri_by_system_identifier_and_by_namespace() {
    for location in [
        "schemaLocation='http://x.example/all.xsd'",
        "schemaLocation='http://y.example/all.xsd'",
        "",
    ] {
        let files = [("m/s.xsd", &*importing(location)), ("m/a.xml", "<a>x</a>")];
        assert_typed(&validate(&files, "m --catalog catalog.xml"));
    }
}

#[test]
fn entities_schematron_includes_and_document_calls_are_mapped() {
    let rules = format!("<schema {SCH}><include href='http://x.example/pattern.sch'/></schema>");
    let files =
        [("m/r.sch", &*rules), ("m/a.xml", "<!DOCTYPE a PUBLIC '-//X//EN' 'gone'><a>&e;</a>")];
    let report = validate(&files, "m --catalog catalog.xml");
    assert!(
        report.contains("[sch/report] same") && report.contains(" 1 error, 0 warnings"),
        "{report}"
    );
}

#[test]
fn a_document_may_name_its_own_catalog() {
    let schema = format!("<?oasis-xml-catalog catalog='../catalog.xml'?>{}", importing(""));
    let files = [("m/s.xsd", &*schema), ("m/a.xml", "<a>x</a>")];
    assert_typed(&validate(&files, "m"));
    assert!(validate(&files, "m --no-catalog-pi").contains("xsd/src-resolve"));
}

#[test]
fn a_package_reaches_what_the_users_catalog_maps_and_what_that_includes() {
    let schema = importing("schemaLocation='http://x.example/all.xsd'");
    let locator = "<locator><documentURI>http://x.example/a.xml</documentURI></locator>";
    let files = [(
        "m/p.xml",
        &*package("", &[("urn:s", &schema.replace(XS, &format!("{XS} xmlns=''")))], locator),
    )];
    assert_typed(&validate(&files, "m/p.xml --catalog catalog.xml"));
}

#[test]
fn a_catalog_overrides_neither_an_alias_nor_schema_complete() {
    let schema = importing("schemaLocation='http://x.example/all.xsd'");
    let instance = "<data><a xmlns=''>x</a></data>";
    let aliased = package(
        "",
        &[("urn:s", &schema), ("http://x.example/all.xsd", &units("string"))],
        instance,
    );
    assert!(
        validate(&[("m/p.xml", &aliased)], "m/p.xml --catalog catalog.xml").starts_with("valid:")
    );
    let complete = package("schemaComplete='true'", &[("urn:s", &schema)], instance);
    assert!(
        validate(&[("m/p.xml", &complete)], "m/p.xml --catalog catalog.xml")
            .contains("xsd/src-resolve")
    );
}

#[test]
fn a_backslash_works_with_a_warning_and_another_letter_case_is_named() {
    let check = |location: &str| {
        let files = [
            ("m/s.xsd", &*importing(&format!("schemaLocation='{location}'"))),
            ("m/a.xml", "<a>1</a>"),
        ];
        validate(&files, "m")
    };
    let report = check(r"..\lib\all.xsd");
    assert!(report.contains("warning[io/backslash]") && report.contains(" 0 errors"), "{report}");
    if cfg!(target_os = "linux") {
        assert!(check("../lib/All.xsd").contains("only in letter case"));
    }
}
