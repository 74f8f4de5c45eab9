//! When a DTD is applied, and that a package keeps the answer.

use crate::formats::Workspace;

const FILES: [(&str, &str); 3] = [
    ("dtd/memo.dtd", "<!ELEMENT memo (to)>\n<!ENTITY % parts SYSTEM '../parts.ent'>%parts;"),
    ("parts.ent", "<!ELEMENT to (#PCDATA)>"),
    ("own.xml", "<!DOCTYPE memo SYSTEM 'dtd/memo.dtd'>\n<memo/>"),
];
const ALL: &[&str] = &["dtd/memo.dtd", "parts.ent", "own.xml"];

fn with(more: &[(&str, &str)]) -> Workspace {
    Workspace::new(&[&FILES, more].concat())
}

#[test]
fn a_document_is_checked_against_its_own_dtd_unless_hints_are_off() {
    let workspace = with(&[]);
    assert_eq!(workspace.validate_and_pack("m", ALL), "invalid, dtd/content m/own.xml:2");
    assert_eq!(workspace.validate_and_pack("m --no-hints", ALL), "valid, if/no-schema m/own.xml:2");
}

#[test]
fn a_named_dtd_applies_to_documents_without_a_doctype() {
    let workspace = with(&[("a.xml", "<memo><to>\n<to/></to></memo>"), ("b.xml", "<note/>")]);
    assert_eq!(
        workspace.validate_and_pack("m/a.xml m/b.xml --schema m/dtd/memo.dtd", &ALL[..2]),
        "invalid, dtd/content m/a.xml:2, dtd/element m/b.xml:1"
    );
}

#[test]
fn a_manifest_can_name_a_dtd() {
    let workspace = with(&[("smlif.toml", "dtds = ['dtd/memo.dtd']"), ("own.xml", "<memo/>")]);
    assert_eq!(workspace.validate_and_pack("m", &ALL[..2]), "invalid, dtd/content m/own.xml:1");
}

#[test]
fn a_named_dtd_that_cannot_be_used_passes_nothing() {
    let workspace = with(&[
        ("part.dtd", "<!ELEMENT memo ANY>\n<!ENTITY % p SYSTEM 'x'>%p;"),
        ("a.xml", "<memo/>"),
    ]);
    assert_eq!(
        workspace.validate("m/a.xml --schema m/part.dtd"),
        "undecided, io/not-found m/part.dtd:2"
    );
    assert_eq!(
        workspace.validate("m/a.xml --schema m/none.dtd"),
        "undecided, io/unreadable m/none.dtd:1"
    );
}

#[test]
fn a_schema_for_the_root_outranks_the_dtd_and_any_other_does_not() {
    let schema = |root: &str| format!("<xs:schema XS><xs:element name='{root}'/></xs:schema>");
    assert_eq!(with(&[("s.xsd", &schema("memo"))]).validate_and_pack("m", ALL), "valid");
    assert_eq!(
        with(&[("s.xsd", &schema("other"))]).validate_and_pack("m", ALL),
        "invalid, dtd/content m/own.xml:2"
    );
}

#[test]
fn a_file_with_another_ending_is_an_instance_if_its_dtd_is_there() {
    let workspace =
        with(&[("own.xml", "<!DOCTYPE a [<!ENTITY e 'x'>]><a/>"), ("b.memo", FILES[2].1)]);
    assert!(
        workspace
            .validate_and_pack("m", &["b.memo"])
            .starts_with("invalid, dtd/content m/b.memo:2")
    );
}

#[test]
fn a_dtd_that_cannot_be_read_is_said_to_be_unchecked() {
    let workspace = Workspace::new(&FILES[2..]);
    assert_eq!(
        workspace.validate_and_pack("m", &[]),
        "valid, io/not-found m/own.xml:1, dtd/unchecked m/own.xml:2"
    );
}

#[test]
fn a_dtd_outside_the_folder_needs_permission() {
    let workspace =
        with(&[("docs/a.xml", "<!DOCTYPE memo SYSTEM '../dtd/memo.dtd'><memo><to/></memo>")]);
    assert!(workspace.run("validate m/docs/a.xml").contains("--allow-read"));
    assert_eq!(workspace.validate("m/docs/a.xml --allow-read m"), "valid");
}

#[test]
fn a_package_from_another_producer_is_not_checked_against_dtds() {
    // This is `<!DOCTYPE a [<!ELEMENT a EMPTY>]><a>x</a>`.
    let package = "<model xmlns='http://www.w3.org/ns/sml-if'><identity><name>urn:m</name></identity>\
        <schemaBindings><noSchemaBinding><documentAlias>urn:a</documentAlias></noSchemaBinding></schemaBindings>\
        <instances><document><docinfo><aliases><alias>urn:a</alias></aliases></docinfo>\
        <base64Data>PCFET0NUWVBFIGEgWzwhRUxFTUVOVCBhIEVNUFRZPl0+PGE+eDwvYT4=</base64Data>\
        </document></instances></model>";
    assert_eq!(
        Workspace::new(&[("p.xml", package)]).validate("m/p.xml"),
        "valid, if/no-schema m/p.xml:1"
    );
}

#[test]
fn a_named_dtd_stands_in_for_a_doctype_that_cannot_be_followed() {
    let dtd = "<!ELEMENT a (#PCDATA)><!ENTITY % more SYSTEM 'more.ent'>%more;";
    let workspace = Workspace::new(&[
        ("dtd/a.dtd", dtd),
        ("dtd/more.ent", "<!ENTITY e 'text'>"),
        ("docs/near.xml", "<!DOCTYPE a SYSTEM '../dtd/a.dtd'><a>&e;</a>"),
        ("docs/far.xml", "<!DOCTYPE a SYSTEM 'http://example.org/a.dtd'><a>&e;</a>"),
    ]);
    let kept = ["dtd/a.dtd", "dtd/more.ent"];
    assert_eq!(workspace.validate_and_pack("m/docs --schema m/dtd/a.dtd", &kept), "valid");
}
