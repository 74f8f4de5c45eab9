//! Runs the commands that the README and `docs/` show.
//!
//! In a `console` block, a line that starts with `$ ` is a command, and the lines after it must be in
//! its output, in order. A block marked `file=NAME` is written first. Each page has a folder of its
//! own, with a copy of `fixtures/`.
#![cfg(unix)]

use std::path::Path;

use crate::support::{Sandbox, files_in, fixture};

/// Each fenced block's info string and lines.
fn blocks(page: &str) -> Vec<(&str, Vec<&str>)> {
    let mut lines = page.lines();
    let mut blocks = Vec::new();
    while let Some(info) = lines.find_map(|line| line.strip_prefix("```")) {
        blocks.push((info, lines.by_ref().take_while(|line| *line != "```").collect()));
    }
    blocks
}

fn run_session(sandbox: &Sandbox, page: &str, lines: &[&str]) -> usize {
    let steps: Vec<&[&str]> = lines.chunk_by(|_, next| !next.starts_with("$ ")).collect();
    for step in &steps {
        let command = step[0]
            .strip_prefix("$ ")
            .unwrap_or_else(|| panic!("{page}: `{}` is no command", step[0]));
        if command.contains("| dot ") && sandbox.shell("command -v dot").status != 0 {
            std::io::Write::write_all(
                &mut std::io::stderr(),
                format!("skipped `{command}`: Graphviz is not installed\n").as_bytes(),
            )
            .unwrap();
            continue;
        }
        let run = sandbox.shell(command);
        let output = run.stdout + &run.stderr;
        let mut rest = output.lines();
        for shown in step[1..].iter().filter(|line| line.trim() != "…") {
            assert!(
                rest.any(|line| line.trim_end() == shown.trim_end()),
                "{page}: `{command}` does not print\n{shown}\nbut\n{output}"
            );
        }
        let shows_failure = step[1..].iter().any(|line| {
            ["error", "invalid", "undecided", "failed"].iter().any(|word| line.contains(word))
        });
        assert!(run.status == 0 || shows_failure, "{page}: `{command}` fails:\n{output}");
    }
    steps.len()
}

#[test]
fn every_command_does_what_its_page_says() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut pages = files_in(&root.join("docs"));
    pages.insert("README.md".to_owned(), std::fs::read(root.join("README.md")).unwrap());
    let script = std::fs::read_to_string(root.join(".ci/run")).unwrap();
    let mut commands = 0;
    for (page, bytes) in pages.iter().filter(|(name, _)| name.ends_with(".md")) {
        let sandbox = Sandbox::new();
        sandbox.copy(&fixture(""), "fixtures");
        for (info, lines) in blocks(std::str::from_utf8(bytes).unwrap()) {
            match (info, info.split_once("file=")) {
                (_, Some((_, name))) => sandbox.write(name, lines.join("\n") + "\n"),
                ("console", _) => commands += run_session(&sandbox, page, &lines),
                // These build the project, so they cannot run inside its tests.
                ("sh", _) => lines.iter().for_each(|line| {
                    let command = line
                        .split(" #")
                        .next()
                        .unwrap()
                        .trim()
                        .trim_start_matches("SMLIF_SHARED=../shared ");
                    assert!(script.contains(command), "{page}: .ci/run does not run `{command}`");
                }),
                _ => {}
            }
        }
    }
    assert!(commands > 20, "only {commands} commands were found");
}

fn project_file(path: &str) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap()
}

#[test]
fn the_tests_that_the_conformance_page_names_exist() {
    let tests = files_in(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests")).into_values();
    let tests: String = tests.map(|bytes| String::from_utf8_lossy(&bytes).into_owned()).collect();
    for name in project_file("docs/conformance/sml.md").split('`').skip(1).step_by(2) {
        let is_case = name.ends_with(".xml") && name.contains('-');
        assert!(!is_case || fixture("cases").join(name).exists(), "{name}");
        assert!(!name.contains('_') || tests.contains(&format!("fn {name}(")), "{name}");
    }
}

#[test]
fn every_limit_is_on_its_page() {
    let page = project_file("docs/limits.md");
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("src/util/limits");
    let files = std::fs::read_dir(folder).unwrap();
    let source: String =
        files.map(|file| std::fs::read_to_string(file.unwrap().path()).unwrap()).collect();
    let names =
        source.lines().filter_map(|line| line.strip_prefix("pub(crate) const ")?.split(':').next());
    assert_eq!(Vec::from_iter(names.filter(|name| !page.contains(&format!("`{name}`")))), [""; 0]);
}
