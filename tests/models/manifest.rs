//! `smlif.toml`.

use smlif::Verdict::{Invalid, Valid};

use crate::support::{Sandbox, assert_finds, bare_schema, reference, rules};

fn typed(name: &str) -> String {
    bare_schema("", &format!(r#"<xs:element name="a" type="xs:{name}"/>"#))
}

#[test]
fn mistakes_are_named_with_their_lines() {
    let huge_pattern = format!("exclude = ['{}']", "*a".repeat(100_000));
    let mistakes = [
        ("\nexlude = []", "smlif.toml:2:1", "`exclude`"),
        ("[identity]\nnmae = 'x'", "smlif.toml:2:1", "`name`"),
        ("dialect = '2009'", "smlif.toml:1:11", "unknown value"),
        ("format-version = 2\nnew-key = 1", "smlif.toml:1:18", "format-version = 1"),
        ("deny = ['sml/unresolvd']", "smlif.toml:1:", "`sml/unresolved`"),
        ("exclude = ['[']", "smlif.toml:1:12", "not a pattern"),
        (&huge_pattern, "smlif.toml:1:12", "not a pattern"),
        ("base-uri = 'relative/'", "smlif.toml:1:12", "absolute"),
        ("[[document]]\npath = 'gone.xml'", "smlif.toml:2:8", "there is no file"),
        ("[[foreign]]\nelements = ['</model><x>']", "smlif.toml:2:", "not one XML element"),
    ];
    for (text, place, said) in mistakes {
        let run = Sandbox::with(&[("a.xml", "<a/>"), ("smlif.toml", text)]).run("validate .");
        run.assert(2, place);
        run.assert(2, said);
    }
}

#[test]
fn globs_choose_the_files() {
    let count = |text| {
        let files = [
            ("a.xml", "<a/>"),
            ("b.bak.xml", "<a/>"),
            ("d/c.bak.xml", "<a/>"),
            ("d/e/f.xml", "<a/>"),
            ("g.cfg", "<a/>"),
            ("smlif.toml", text),
        ];
        Sandbox::with(&files).validate(".").documents
    };
    assert_eq!(
        [
            "",
            "exclude = ['*.bak.xml']",
            "exclude = ['d']",
            "exclude = ['d/*.xml']",
            "include = ['*.cfg', 'd/e/']"
        ]
        .map(count),
        [4, 2, 2, 3, 2]
    );
}

#[test]
fn bindings_hold_on_disk_and_in_the_package() {
    let manifest = r#"
        no-schema = ["free.xml"]
        [default-schema]
        schemas = ["v1.xsd"]
        [[schema-binding]]
        schemas = ["v2.xsd"]
        documents = ["new/**"]
        [[rule-binding]]
        rules = ["r.sch"]
        documents = ["old.xml"]"#;
    let sandbox = Sandbox::with(&[
        ("m/smlif.toml", manifest),
        ("m/v1.xsd", &typed("int")),
        ("m/v2.xsd", &typed("date")),
        ("m/r.sch", &rules("*", "false()")),
        ("m/old.xml", "<a>1</a>"),
        ("m/new/a.xml", "<a>2020-01-01</a>"),
        ("m/free.xml", "<free/>"),
    ]);
    assert_finds(&sandbox.assert_packs_faithfully("m"), Invalid, &["sch/assert"]);
    sandbox.run("inspect m").assert(0, "because: the schema binding at m/smlif.toml:6");
}

#[test]
fn a_prefix_binds_only_the_document_that_was_meant() {
    let manifest = "include = ['*']\n[[rule-binding]]\nrules = ['r']\ndocuments = ['doc1']";
    let failing = rules("*", "false()");
    let sandbox = Sandbox::with(&[
        ("m/smlif.toml", manifest),
        ("m/r", &failing),
        ("m/r2", &failing),
        ("m/doc1", "<a/>"),
        ("m/doc10", "<a/>"),
    ]);
    assert_finds(
        &sandbox.assert_packs_faithfully("m"),
        Invalid,
        &["if/binding-unmatched", "sch/assert"],
    );
}

#[test]
fn identity_base_and_aliases_reach_the_package() {
    let manifest = r#"
        base-uri = "https://example.org/fleet"
        [identity]
        name = "urn:example:fleet"
        description = "<Ships> & boats"
        [[document]]
        path = "t.xml"
        aliases = ["urn:example:t"]"#;
    let (by_urn, by_base) =
        (reference("to", "urn:example:t"), reference("to", "https://example.org/fleet/t.xml"));
    let sandbox = Sandbox::with(&[
        ("m/smlif.toml", manifest),
        ("m/t.xml", "<t/>"),
        ("m/a.xml", &by_urn),
        ("m/b.xml", &by_base),
    ]);
    assert_eq!(sandbox.assert_packs_faithfully("m").unresolved_references, 0);
    sandbox.run("inspect faithful/package.xml").assert(0, "<Ships> & boats");
}

#[test]
fn located_documents_stay_outside_the_package() {
    let sandbox = Sandbox::with(&[
        ("m/smlif.toml", "locators = ['big/**']"),
        ("m/a.xml", &reference("to", "big/b c.xml")),
        ("m/big/b c.xml", &reference("from", "../a.xml")),
    ]);
    sandbox.run("pack m").assert(0, "packed");
    assert!(sandbox.read("m.smlif.xml").contains("<documentURI>m/big/b%20c.xml</documentURI>"));
    let report = sandbox.validate("m.smlif.xml");
    assert_eq!((report.verdict, report.references, report.unresolved_references), (Valid, 2, 0));
}

#[test]
fn only_the_listed_catalogs_are_used() {
    let catalog = r#"<catalog xmlns="urn:oasis:names:tc:entity:xmlns:xml:catalog"><uri name="urn:t" uri="../../t.xsd"/></catalog>"#;
    let main = bare_schema("", r#"<xs:include schemaLocation="urn:t"/>"#);
    let sandbox = Sandbox::with(&[
        ("t.xsd", &typed("int")),
        ("m/c/c.xml", catalog),
        ("m/s.xsd", &main),
        ("m/a.xml", "<a>1</a>"),
    ]);
    assert_eq!(sandbox.validate("m").verdict, Invalid);
    sandbox.write("m/smlif.toml", "catalogs = ['c/c.xml']");
    assert_finds(&sandbox.assert_packs_faithfully("m"), Valid, &[]);
}
