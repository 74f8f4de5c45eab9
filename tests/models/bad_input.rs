//! Inputs that are not what they should be end cleanly, and say why.

use crate::support::{Sandbox, bare_schema, fixture};

#[test]
fn a_missing_file() {
    Sandbox::new().run("validate gone.xml").assert(2, "there is no file `gone.xml`");
    Sandbox::with(&[("a.xml", "<a/>")])
        .run("validate a.xml --schema gone.xsd")
        .assert(2, "there is no file `gone.xsd`");
    Sandbox::new().run("pack gone.xml --no-validate").assert(2, "there is no file `gone.xml`");
    Sandbox::new().run("unpack gone.xml -o out").assert(2, "there is no file `gone.xml`");
    Sandbox::new().run("inspect gone.xml").assert(2, "there is no file `gone.xml`");
}

#[test]
fn an_empty_file() {
    Sandbox::with(&[("a.xml", "")]).run("validate a.xml").assert(1, "empty");
}

#[test]
fn a_binary_file() {
    let sandbox = Sandbox::new();
    sandbox.write("a.xml", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\xff\xfe\x00");
    sandbox.run("validate a.xml").assert(1, "error[xml/");
}

#[test]
fn an_empty_folder() {
    let sandbox = Sandbox::with(&[("notes/a.txt", "")]);
    sandbox.run("validate notes").assert(2, "there is no XML document in `notes`");
    sandbox.run("pack notes --no-validate").assert(2, "there is no XML document in `notes`");
}

#[test]
fn no_input_at_all() {
    Sandbox::new().run("validate").assert(2, "name a file or a folder");
}

#[cfg(unix)]
#[test]
fn a_closed_pipe() {
    let sandbox = Sandbox::new();
    sandbox.copy(&fixture("inventory"), "m");
    for command in [
        "validate m",
        "validate m --format json",
        "pack m -o -",
        "inspect m",
        "graph m",
        "query //* m",
        "explain",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut process = std::process::Command::new(env!("CARGO_BIN_EXE_smlif"));
        let output = process
            .current_dir(sandbox.path("."))
            .args(command.split(' '))
            .stdout(writer)
            .output()
            .unwrap();
        assert!(output.status.success(), "{command}: {output:?}");
    }
}

#[test]
fn standard_input_is_a_document_or_a_package() {
    let sandbox =
        Sandbox::with(&[("s.xsd", &bare_schema("", r#"<xs:element name="a" type="xs:int"/>"#))]);
    let run = |arguments, input: &[u8]| {
        crate::support::Run::from(sandbox.command(arguments).write_stdin(input).output().unwrap())
    };
    run("validate - --schema s.xsd", b"<a>1</a>").assert(0, "valid");
    run("validate - --schema s.xsd", b"<a>x</a>").assert(1, "<stdin>:1:4");
    run("validate -", &std::fs::read(fixture("cases/cycle-three.xml")).unwrap())
        .assert(1, "sml/cycle");
}

#[test]
fn an_error_page_saved_as_a_schema_blames_no_instance() {
    let sandbox = Sandbox::with(&[("a.xml", "<a/>"), ("s.xsd", "<html><body>404</body></html>")]);
    let report = sandbox.validate(".");
    assert!(
        matches!(&report.diagnostics[..], [only] if only.message().contains("HTML")),
        "{report:#?}"
    );
}

#[test]
fn the_highest_status_of_several_models_wins() {
    let sandbox = Sandbox::new();
    sandbox.copy(&fixture("inventory-broken"), "broken");
    sandbox.run("validate broken gone.xml").assert(2, "2 models");
}

#[test]
fn what_is_not_a_rule_set_does_not_pass_for_an_empty_one() {
    let pattern = r#"<pattern xmlns="http://purl.oclc.org/dsdl/schematron"/>"#;
    for (text, said) in [
        (bare_schema("", "").as_str(), "it embeds none"),
        ("<html/>", "an HTML page"),
        ("<schema/>", "its root is `schema`"),
        (pattern, "must include"),
    ] {
        Sandbox::with(&[("a.xml", "<a/>"), ("r.sch", text)])
            .run("validate a.xml --rules r.sch")
            .assert(1, said);
    }
}

#[test]
fn rules_with_nothing_to_run_on_say_so() {
    let sandbox = Sandbox::with(&[
        ("s.xsd", &bare_schema("", "")),
        ("r.sch", &crate::support::rules("*", "false()")),
    ]);
    sandbox.run("validate s.xsd --rules r.sch").assert(1, "sch/assert");
    sandbox.run("pack s.xsd -o p.xml").assert(0, "packed");
    sandbox.run("validate p.xml --rules r.sch").assert(0, "these rules were not run");
    sandbox.run("validate --rules r.sch").assert(0, "0 warnings");
}

#[test]
fn a_package_in_a_mistaken_namespace_does_not_pass_as_a_loose_document() {
    for (text, status, said) in [
        (r#"<model xmlns="http://www.w3.org/ns/sml-if/"/>"#, 1, "no dialect has the namespace"),
        (r#"<model xmlns="http://www.w3.org/2007/09/sml-if"/>"#, 1, "if/structure"),
        ("<model><identity/><instances/></model>", 1, "in no namespace"),
        ("<model><identity/></model>", 0, "if/no-schema"),
    ] {
        Sandbox::with(&[("m.xml", text)]).run("validate m.xml").assert(status, said);
    }
}

#[test]
fn a_package_is_known_in_any_encoding_and_never_passes_as_a_loose_document() {
    const URI: &str = "http://www.w3.org/ns/sml-if";
    let content = "<identity><name>urn:a</name></identity><stray/>";
    let utf_32 = format!("\u{FEFF}<model xmlns='{URI}'>{content}</model>");
    let sandbox = Sandbox::with(&[("a.dtd", &format!("<!ATTLIST model xmlns CDATA '{URI}'>"))]);
    sandbox.write(
        "utf-32.xml",
        Vec::from_iter(utf_32.chars().flat_map(|c| u32::from(c).to_le_bytes())),
    );
    let japanese = format!(
        "<?xml version='1.0' encoding='Shift_JIS'?><表:model xmlns:表='{URI}' xmlns='{URI}'>{content}</表:model>"
    );
    sandbox.write("japanese.xml", encoding_rs::SHIFT_JIS.encode(&japanese).0);
    sandbox.write("hidden.xml", format!("<!DOCTYPE model SYSTEM 'a.dtd'><model>{content}</model>"));
    sandbox.run("validate utf-32.xml").assert(1, "`stray` is not allowed in `model`");
    sandbox.run("validate japanese.xml").assert(1, "`stray` is not allowed in `model`");
    sandbox.run("validate hidden.xml").assert(2, "only its DTD says that it is one");
}
