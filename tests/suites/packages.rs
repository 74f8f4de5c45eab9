//! SQL Server's real exports, and real schema sets packed and unpacked.

use std::path::Path;

use smlif::{ModelReport, Options, PackOptions, Verdict};

use crate::support::{shared, smlif};

fn validate(path: &Path) -> ModelReport {
    smlif::validate(&[path.to_owned()], &Options::default()).unwrap().models.remove(0)
}

fn exports() -> Vec<(std::path::PathBuf, Vec<usize>)> {
    let Some(folder) = shared("real/sql-server") else { return Vec::new() };
    let table = std::fs::read_to_string(folder.join("expected.tsv")).unwrap();
    let row = |line: &str| {
        let (name, counts) = line.split_once('\t').unwrap();
        (folder.join(name), counts.split('\t').map(|count| count.parse().unwrap()).collect())
    };
    let rows: Vec<_> = table.lines().skip(1).map(row).collect();
    assert_eq!(rows.len(), 40);
    rows
}

#[test]
fn every_export_is_valid_with_its_counts_until_a_stray_element_is_put_in() {
    let scratch = tempfile::tempdir().unwrap();
    for (path, counts) in exports() {
        let report = validate(&path);
        assert_eq!(
            (
                report.verdict,
                vec![report.documents, report.references, report.unresolved_references]
            ),
            (Verdict::Valid, counts),
            "{path:?}"
        );

        let text = std::fs::read_to_string(&path).unwrap();
        let at = text[..text.find("</instances>").unwrap()]
            .rfind("</data>")
            .and_then(|end| text[..end].rfind("</"))
            .unwrap();
        std::fs::write(
            scratch.path().join("stray.xml"),
            [&text[..at], "<stray xmlns='urn:stray'/>", &text[at..]].concat(),
        )
        .unwrap();
        assert_eq!(
            validate(&scratch.path().join("stray.xml")).verdict,
            Verdict::Invalid,
            "{path:?}"
        );
    }
}

#[test]
fn the_folder_of_exports_is_one_run_with_its_warnings_grouped() {
    let Some(folder) = shared("real/sql-server") else { return };
    let output = smlif(&folder, &["validate", "."]);
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(output.status.success() && text.contains("valid: 40 models"), "{text}");
    assert_eq!(text.matches("warning[if/dialect]").count(), 1);
}

/// Names, attributes and text. White space counts only inside documents, and comments not at all.
fn shape(node: roxmltree::Node<'_, '_>, envelope: &str, lines: &mut Vec<String>) {
    let is_envelope = node.tag_name().namespace() == Some(envelope)
        || node.tag_name().name().starts_with("buffer");
    let mut attributes: Vec<String> = node
        .attributes()
        .map(|it| format!("{:?} {}={:?}", it.namespace(), it.name(), it.value()))
        .collect();
    attributes.sort();
    lines.push(format!("<{:?} {attributes:?}", node.tag_name()));
    for child in node.children() {
        match child.text().filter(|_| child.is_text()) {
            Some(text) if !(is_envelope && text.trim().is_empty()) => {
                lines.push(format!("{text:?}"))
            }
            None if child.is_element() => shape(child, envelope, lines),
            _ => {}
        }
    }
    lines.push(">".to_owned());
}

#[test]
fn every_export_unpacked_and_packed_again_is_the_same_tree() {
    let tree = |text: &str| {
        let (document, mut lines) = (roxmltree::Document::parse(text).unwrap(), Vec::new());
        shape(
            document.root_element(),
            document.root_element().tag_name().namespace().unwrap(),
            &mut lines,
        );
        lines
    };
    for (path, _) in exports() {
        let folder = tempfile::tempdir().unwrap();
        smlif::unpack(&path, folder.path(), &Options::default()).unwrap();
        let again =
            smlif::pack(&[folder.path().to_owned()], &Options::default(), &PackOptions::default())
                .unwrap()
                .text
                .unwrap();
        assert_eq!(tree(&again), tree(&std::fs::read_to_string(&path).unwrap()), "{path:?}");
    }
}

fn findings(report: &ModelReport) -> (Verdict, usize, Vec<String>) {
    let finding = |it: &smlif::Diagnostic| {
        format!("{} {:?} {}", it.code(), it.location().and_then(|at| at.document()), it.message())
    };
    let mut all: Vec<String> = report.diagnostics.iter().map(finding).collect();
    all.sort();
    (report.verdict, report.documents, all)
}

fn assert_conforms(package: &Path) {
    let schema = shared("spec/sml-if.xsd").unwrap();
    let output = std::process::Command::new("xmllint")
        .args(["--nonet", "--noout", "--huge", "--schema"])
        .args([&schema, package])
        .output();
    let output = output.expect("xmllint, from libxml2, must be installed");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

#[test]
fn what_pack_writes_is_valid_under_the_normative_schema() {
    if shared("spec").is_none() {
        return;
    }
    let (scratch, fixtures) =
        (tempfile::tempdir().unwrap(), Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures"));
    let within = |name: &str| {
        fixtures
            .join(name)
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().path())
            .filter(|path| path.extension().is_none_or(|it| it != "tsv"))
    };
    let cases = within("cases").filter(|path| {
        !path.file_name().unwrap().to_str().unwrap().starts_with("v200")
            && validate(path).verdict != Verdict::Nonconforming
    });
    let mut packing = PackOptions::default();
    packing.skip_validation = true;
    for input in within("loose")
        .chain(cases)
        .chain(["inventory", "stored/1/unpacked"].map(|name| fixtures.join(name)))
    {
        smlif::pack(&[input], &Options::default(), &packing)
            .unwrap()
            .save(&scratch.path().join("p.xml"))
            .unwrap();
        assert_conforms(&scratch.path().join("p.xml"));
    }
}

#[test]
fn real_sets_pack_faithfully_and_unpack_byte_for_byte() {
    for name in ["ccda", "ubl", "netex"] {
        let Some(set) = shared(&format!("real/{name}")) else { return };
        let table = std::fs::read_to_string(set.join("expected.tsv")).unwrap();
        let column = |at: usize| {
            let cells = table
                .lines()
                .skip(1)
                .filter_map(|line| line.split('\t').nth(at))
                .filter(|&cell| cell != "-");
            Vec::from_iter(
                cells.map(|cell| set.join(cell)).collect::<std::collections::BTreeSet<_>>(),
            )
        };
        let (mut options, mut packing) = (Options::default(), PackOptions::default());
        (options.schemas, options.rules, packing.skip_validation) = (column(1), column(2), true);
        let on_disk = smlif::validate(&column(0), &options).unwrap().models.remove(0);

        let scratch = tempfile::tempdir().unwrap();
        let (package, folder) = (scratch.path().join("p.xml"), scratch.path().join("unpacked"));
        smlif::pack(&column(0), &options, &packing).unwrap().save(&package).unwrap();
        assert_conforms(&package);
        assert_eq!(findings(&validate(&package)), findings(&on_disk), "{name}");

        let files = smlif::unpack(&package, &folder, &Options::default()).unwrap().files;
        assert_eq!(
            (files, findings(&validate(&folder))),
            (Some(on_disk.documents), findings(&on_disk)),
            "{name}"
        );
        for file in walkdir::WalkDir::new(&folder)
            .into_iter()
            .map(Result::unwrap)
            .filter(|it| it.file_type().is_file() && it.file_name() != "smlif.toml")
        {
            let original = set.join(file.path().strip_prefix(&folder).unwrap());
            assert!(
                std::fs::read(file.path()).unwrap() == std::fs::read(&original).unwrap(),
                "{original:?}"
            );
        }
    }
}
