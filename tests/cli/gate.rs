//! The flags that make `validate` a gate, and the commands around it.

use std::fs;

struct Run {
    status: i32,
    out: String,
    err: String,
}

/// A model that is valid, with the one warning `io/not-found`.
fn warned_model() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let schema =
        "<schema xmlns='http://www.w3.org/2001/XMLSchema'><element name='a' type='int'/></schema>";
    fs::write(folder.path().join("s.xsd"), schema).unwrap();
    fs::write(folder.path().join("a.xml"), "<!DOCTYPE a SYSTEM 'gone.dtd'><a>1</a>").unwrap();
    folder
}

fn run_with(folder: &tempfile::TempDir, arguments: &str, environment: &[(&str, &str)]) -> Run {
    let mut smlif = assert_cmd::cargo::cargo_bin_cmd!("smlif");
    smlif.current_dir(folder.path()).env_remove("NO_COLOR").env_remove("CLICOLOR_FORCE");
    let output =
        smlif.envs(environment.iter().copied()).args(arguments.split(' ')).output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Run { status: output.status.code().unwrap(), out, err }
}

fn run(folder: &tempfile::TempDir, arguments: &str) -> Run {
    run_with(folder, arguments, &[])
}

#[test]
fn deny_and_allow_change_the_status_but_not_the_verdict() {
    let model = warned_model();
    for (flags, status, is_shown) in [
        ("--deny sml/", 0, true),
        ("--deny warnings", 1, true),
        ("--deny io/", 1, true),
        ("--allow io/not-found", 0, false),
        ("--deny warnings --allow io/not-found,sml/", 0, false),
    ] {
        let run = run(&model, &format!("validate . --format json {flags}"));
        assert_eq!((run.status, run.out.contains("io/not-found")), (status, is_shown), "{flags}");
        assert!(run.out.contains(r#""verdict": "valid""#));
    }
    let slip = run(&model, "validate . --deny io/not-fuond");
    assert!(slip.status == 2 && slip.err.contains("did you mean `io/not-found`?"), "{}", slip.err);
}

#[test]
fn a_document_that_lacks_a_part_is_undecided_and_not_invalid() {
    let model = warned_model();
    fs::write(model.path().join("a.xml"), "<!DOCTYPE a [<!ENTITY n SYSTEM 'gone'>]><a>&n;</a>")
        .unwrap();
    let run = run(&model, "validate .");
    assert!(run.status == 2 && !run.out.contains("xsd/"), "{}", run.out);
}

#[test]
fn a_denied_warning_stops_pack() {
    let model = warned_model();
    let denied = run(&model, "pack . -o - --deny warnings");
    assert_eq!((denied.status, denied.out.as_str()), (1, ""));
    let packed = run(&model, "pack . -o -");
    assert!(packed.out.starts_with("<?xml") && packed.err.contains("warning[io/not-found]"));
}

#[test]
fn a_report_in_a_file_leaves_a_summary() {
    let model = warned_model();
    let summary = run(&model, "validate . --format sarif -o report.sarif").out;
    assert!(summary.starts_with("valid: 1 model, 2 documents, 0 references, 0 errors, 1 warning"));
    assert!(
        fs::read_to_string(model.path().join("report.sarif")).unwrap().contains("io/not-found")
    );
    assert_eq!(run(&model, "validate a.xml -o a.xml").status, 2);
    assert_eq!(run(&model, "validate . -o no/such/folder").status, 2);
}

#[test]
fn quiet_shows_only_what_fails() {
    let model = warned_model();
    for format in ["human", "concise"] {
        let passed = run(&model, &format!("validate . --quiet --format {format}"));
        assert_eq!(passed.out + &passed.err, "");
    }
    assert!(run(&model, "validate . --quiet --deny io/").out.contains("error[io/not-found]"));
}

#[test]
fn colour_is_for_terminals_unless_asked_for() {
    let model = warned_model();
    let has_colour =
        |arguments, environment| run_with(&model, arguments, environment).out.contains('\u{1B}');
    assert!(!has_colour("validate .", &[]));
    assert!(has_colour("validate . --color always", &[("NO_COLOR", "1")]));
    assert!(has_colour("validate .", &[("CLICOLOR_FORCE", "1")]));
    assert!(!has_colour("validate .", &[("CLICOLOR_FORCE", "1"), ("NO_COLOR", "1")]));
}

#[test]
fn human_output_is_capped() {
    let model = warned_model();
    for number in 0..150 {
        fs::write(model.path().join(format!("{number}.xml")), "<a>x</a>").unwrap();
    }
    let errors =
        |flags: &str| run(&model, &format!("validate .{flags}")).out.matches("error[").count();
    assert_eq!(
        [errors(""), errors(" --max-diagnostics 3"), errors(" --max-diagnostics 0")],
        [100, 3, 150]
    );
    assert!(run(&model, "validate .").out.contains("51 more diagnostics not shown"));
}

#[test]
fn catalogs_come_from_the_flag_and_the_environment() {
    let model = warned_model();
    let catalog = "<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'>\n\
        <public publicId='-//A//EN' uri='urn:found'/></catalog>";
    fs::write(model.path().join("c.xml"), catalog).unwrap();
    let ask = |flags: &str| {
        run_with(
            &model,
            &format!("catalog resolve {flags}"),
            &[("XML_CATALOG_FILES", "gone.xml c.xml")],
        )
    };
    let found = ask("--public -//A//EN --system a.dtd");
    assert_eq!(found.out, "urn:found\n  from the `public` entry at c.xml:2:1\n");
    assert!(found.err.contains("warning[catalog/unreadable]"));
    assert_eq!(ask("--public -//A//EN --system a.dtd --prefer system").status, 1);
    assert_eq!(ask("--uri urn:publicid:-:A:EN").status, 0);
    assert_eq!(ask("--uri urn:a --catalog gone.xml").status, 2);
}

#[test]
fn completions_and_the_manual_know_the_flags() {
    let folder = tempfile::tempdir().unwrap();
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        assert!(
            run(&folder, &format!("completions {shell}")).out.contains("max-diagnostics"),
            "{shell}"
        );
    }
    let page = run(&folder, "man").out;
    assert!(page.contains(".SH \"SMLIF CATALOG RESOLVE\"") && page.contains(r"max\-diagnostics"));
}

#[test]
fn the_commands_of_the_ci_recipes_pass_on_the_example() {
    let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR"));
    let page = fs::read_to_string(root.join("docs/ci.md")).unwrap();
    let recipes: Vec<_> =
        page.lines().filter_map(|line| line.split_once("smlif validate model ")).collect();
    assert_eq!(recipes.len(), 3);
    for (_, flags) in recipes {
        let folder = tempfile::tempdir().unwrap();
        let mut smlif = assert_cmd::cargo::cargo_bin_cmd!("smlif");
        smlif.current_dir(folder.path()).arg("validate").arg(root.join("fixtures/inventory"));
        smlif.args(flags.split(' ')).assert().success();
    }
}
