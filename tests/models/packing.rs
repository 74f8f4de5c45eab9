//! `smlif pack`.

use smlif::Verdict::{Invalid, Valid};

use crate::support::{Sandbox, assert_finds, bare_schema, files_in, fixture, rules};

fn inventory() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy(&fixture("inventory"), "inventory");
    sandbox
}

#[test]
fn the_same_files_give_the_same_bytes_anywhere() {
    let (here, there) = (inventory(), Sandbox::new());
    there.copy(&fixture("inventory"), "deep/ér name");
    here.run("pack inventory/")
        .assert(0, "2 schema documents, 1 rule document, 9 instances into inventory.smlif.xml");
    assert_eq!(here.read("inventory.smlif.xml"), there.pack("deep/ér name", "other.xml"));
    assert_eq!(here.read("inventory.smlif.xml"), here.run("pack inventory -o - --jobs 1").stdout);
    assert_eq!(here.read("inventory.smlif.xml"), here.run("pack inventory -o - -j 99999").stdout);
}

#[test]
fn an_unpacked_package_packs_to_the_same_bytes() {
    let sandbox = inventory();
    let first = sandbox.pack("inventory", "first.xml");
    sandbox.unpack("first.xml", "again");
    assert_eq!(sandbox.pack("again", "second.xml"), first);
    assert_eq!(sandbox.pack("first.xml", "third.xml"), first);
}

/// `fixtures/stored` holds what each released format version wrote.
#[test]
fn stored_packages_and_folders_still_open_whole() {
    let sandbox = Sandbox::new();
    sandbox.copy(&fixture("stored/1"), "stored");
    for name in ["stored/package.xml", "stored/unpacked"] {
        let report = sandbox.validate(name);
        assert_finds(&report, Valid, &[]);
        assert_eq!((report.documents, report.references, report.unresolved_references), (5, 1, 0));
    }
    sandbox.unpack("stored/package.xml", "again");
    let (mut again, mut stored) =
        (files_in(&sandbox.path("again")), files_in(&sandbox.path("stored/unpacked")));
    assert!(again.remove("smlif.toml").is_some() && stored.remove("smlif.toml").is_some());
    assert_eq!(again, stored);
}

/// The one finding is a warning only under the stored phase, parameter and roles.
#[test]
fn stored_settings_still_apply() {
    let sandbox = Sandbox::new();
    sandbox.copy(&fixture("stored/settings-1"), "stored");
    sandbox.unpack("stored/package.xml", "again");
    for name in ["stored/package.xml", "stored/unpacked", "again"] {
        assert_finds(&sandbox.validate(name), Valid, &["sch/assert"]);
    }
}

#[test]
fn nothing_is_written_for_a_model_that_is_not_valid() {
    let sandbox = Sandbox::new();
    sandbox.copy(&fixture("inventory-broken"), "m");
    sandbox.run("pack m").assert(1, "nothing was packed");
    assert!(!sandbox.path("m.smlif.xml").exists());
    assert_eq!(sandbox.run("pack m -o -").stdout, "");
    sandbox.run("pack m --no-validate").assert(0, "packed");
}

#[test]
fn a_malformed_file_is_packed_as_it_is_if_asked() {
    let sandbox = Sandbox::with(&[("m/a.xml", "<a>")]);
    sandbox.run("pack m --no-validate").assert(0, "1 instance");
    sandbox.run("unpack m.smlif.xml -o again").assert(1, "xml/malformed");
    assert_eq!(sandbox.read("again/a.xml"), "<a>");
}

#[test]
fn check_says_whether_the_file_is_up_to_date() {
    let sandbox = inventory();
    sandbox.run("pack inventory --check").assert(1, "is missing");
    sandbox.run("pack inventory").assert(0, "packed");
    sandbox.run("pack inventory --check").assert(0, "is up to date");
    sandbox.write("inventory/teams.xml", sandbox.read("inventory/teams.xml") + "<!-- new -->");
    let before = sandbox.read("inventory.smlif.xml");
    sandbox.run("pack inventory --check").assert(1, "is out of date");
    assert_eq!(sandbox.read("inventory.smlif.xml"), before);
}

#[test]
fn it_never_packs_its_own_output_and_says_what_it_skipped() {
    let sandbox = inventory();
    sandbox.write("inventory/notes.txt", "hello");
    sandbox.run("pack inventory -o inventory/out.xml").assert(0, "notes.txt: not an XML document");
    let first = sandbox.read("inventory/out.xml");
    sandbox
        .run("pack inventory -o inventory/out.xml")
        .assert(0, "out.xml: the folder's own package");
    sandbox.run("pack inventory -o other.xml").assert(0, "out.xml: a package");
    assert_eq!(
        [sandbox.read("inventory/out.xml"), sandbox.read("other.xml")],
        [first.clone(), first]
    );
}

#[test]
fn it_never_writes_over_an_input() {
    let document = r#"<!DOCTYPE a SYSTEM "a.dtd"><a/>"#;
    let sandbox = Sandbox::with(&[("m/a.xml", document), ("m/a.dtd", ""), ("m/smlif.toml", "")]);
    sandbox.run("pack m -o p.xml").assert(0, "packed");
    let before = files_in(&sandbox.path("."));
    for arguments in ["m -o m/a.xml", "m -o m/../m/a.dtd", "m -o m/smlif.toml", "p.xml -o p.xml"] {
        sandbox.run(&format!("pack {arguments}")).assert(2, "one of the inputs");
    }
    assert_eq!(files_in(&sandbox.path(".")), before);
}

#[test]
fn it_takes_one_model_at_a_time() {
    inventory().run("pack inventory inventory/teams.xml").assert(2, "one model at a time");
}

#[cfg(unix)]
#[test]
fn a_failed_write_leaves_the_old_file_whole() {
    let sandbox = inventory();
    sandbox.write("out/old.xml", "old");
    // A limit on the size of files fails a write as a full disk does.
    sandbox
        .shell("trap '' XFSZ; ulimit -f 2; smlif pack inventory -o out/old.xml")
        .assert(2, "could not write `out/old.xml`");
    sandbox.run("pack inventory -o out/old.xml/below").assert(2, "could not write");
    assert_eq!(
        Vec::from_iter(files_in(&sandbox.path("out"))),
        [("old.xml".to_owned(), b"old".to_vec())]
    );
}

#[test]
fn base64_is_for_what_text_cannot_hold() {
    let encoded = |bytes: &[u8]| {
        let sandbox = Sandbox::new();
        sandbox.write("m/a.xml", bytes);
        sandbox.pack("m", "p.xml").contains("base64Data")
    };
    let plain: [&[u8]; 4] = [
        b"<a/>",
        b"\xEF\xBB\xBF<?xml version='1.0'?>\r\n<a/>",
        b"<?xml version='1.0' encoding='ISO-8859-1'?><a/>",
        b"<?p?><a><![CDATA[<]]></a><!---->",
    ];
    let other: [&[u8]; 3] = [
        b"<!DOCTYPE a><a/>",
        b"<?xml version='1.0' encoding='ISO-8859-1'?><a>\xC3\xA9</a>",
        b"\xFF\xFE<\0a\0/\0>\0",
    ];
    assert_eq!((plain.map(encoded), other.map(encoded)), ([false; 4], [true; 3]));
}

#[test]
fn schema_complete_is_said_only_when_it_is_so() {
    let is_complete = |body| {
        Sandbox::with(&[("m/s.xsd", &bare_schema("", body))])
            .pack("m", "p.xml")
            .contains(r#"schemaComplete="true""#)
    };
    assert!(is_complete(
        r#"<xs:import namespace="http://www.w3.org/XML/1998/namespace" schemaLocation="http://example.invalid/xml.xsd"/>"#
    ));
    assert!(!is_complete(r#"<xs:include schemaLocation="gone.xsd"/>"#));
    assert!(!is_complete(r#"<xs:import namespace="urn:unknown"/>"#));
}

#[test]
fn files_that_rules_find_by_a_computed_name_are_packed() {
    let sandbox = Sandbox::with(&[
        ("m/r.sch", &rules("a", "document(concat('../codes/', @list, '.xml'))/c = .")),
        ("m/a.xml", "<a list='x'>1</a>"),
        ("codes/x.xml", "<c>1</c>"),
    ]);
    assert_finds(&sandbox.assert_packs_faithfully("m"), Valid, &[]);
    sandbox.write("codes/x.xml", "<c>2</c>");
    assert_finds(&sandbox.assert_packs_faithfully("m"), Invalid, &["sch/assert"]);
}

#[test]
fn dtds_are_packed_wherever_a_catalog_found_them_and_no_local_path_is() {
    let sandbox = Sandbox::with(&[
        ("m/a.xml", r#"<!DOCTYPE a PUBLIC "-//T//A" "http://example.invalid/a.dtd"><a>&e;</a>"#),
        ("m/r.sch", &rules("a", ". = 'text'")),
        ("secret-place/a.dtd", r#"<!ENTITY % more SYSTEM "sub/more.ent">%more;"#),
        ("secret-place/sub/more.ent", r#"<!ENTITY e "text">"#),
    ]);
    let dtd = url::Url::from_file_path(sandbox.path("secret-place/a.dtd")).unwrap();
    sandbox.write("c.xml", format!(r#"<catalog xmlns="urn:oasis:names:tc:entity:xmlns:xml:catalog"><public publicId="-//T//A" uri="{dtd}"/></catalog>"#));
    sandbox.run("pack m --catalog c.xml -o p.xml").assert(0, "2 other files");
    assert!(!sandbox.read("p.xml").contains("secret-place"));
    std::fs::remove_dir_all(sandbox.path("secret-place")).unwrap();
    assert_finds(&sandbox.assert_packs_faithfully("p.xml"), Valid, &[]);
}
