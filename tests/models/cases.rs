//! The model-labelled cases in `fixtures/cases` and `fixtures/loose`.

use smlif::{Diagnostic, ModelReport, Options, PackOptions};

use crate::support::{Sandbox, codes, findings, fixture, table, validate};

/// One line for a case's verdict, and one for each of its diagnostics.
fn listing(case: &str, report: &ModelReport) -> String {
    let line = |it: &Diagnostic| {
        let position = it.location().map(|at| format!(" at {}:{}", at.line(), at.column()));
        format!("  {} {}{}\n", it.severity().as_str(), it.code(), position.unwrap_or_default())
    };
    format!(
        "{case}: {}\n{}",
        report.verdict.as_str(),
        String::from_iter(report.diagnostics.iter().map(line))
    )
}

#[test]
fn every_package_gets_its_verdict_and_exactly_its_diagnostics() {
    let rows = table(&fixture("cases/expected.tsv"));
    assert_eq!(rows.len(), 121);
    let mut all = String::new();
    for row in rows {
        let report = validate(&fixture("cases").join(&row[0]));
        let has_code = row[2] == "-" || codes(&report).iter().any(|code| code.starts_with(&row[2]));
        assert!(
            report.verdict.as_str() == row[1] && has_code,
            "{row:?}: {:#?}",
            report.diagnostics
        );
        all += &listing(&row[0], &report);
    }
    insta::assert_snapshot!("packages", all);
}

#[test]
fn every_conforming_package_keeps_its_verdict_when_unpacked_and_packed_again() {
    for row in
        table(&fixture("cases/expected.tsv")).into_iter().filter(|row| row[1] != "nonconforming")
    {
        let sandbox = Sandbox::new();
        sandbox.write("first.xml", std::fs::read(fixture("cases").join(&row[0])).unwrap());
        sandbox.unpack("first.xml", "folder");
        sandbox.pack("folder", "second.xml");
        sandbox.pack("first.xml", "direct.xml");
        let summary = |name| {
            let report = sandbox.validate(name);
            let mut codes = codes(&report);
            codes.retain(|code| {
                !["if/dialect", "if/docinfo-spelling", "if/binding-unmatched"].contains(code)
            });
            (report.verdict, findings(&report).1, codes)
        };
        for name in ["folder", "second.xml", "direct.xml"] {
            assert_eq!(summary(name), summary("first.xml"), "{name} of {}", row[0]);
        }
    }
}

#[test]
fn loose_files_get_their_verdicts_and_so_do_their_packages() {
    let mut all = String::new();
    for row in table(&fixture("loose/expected.tsv")) {
        let folder = fixture("loose").join(&row[0]);
        let present = |name| Vec::from_iter(Some(folder.join(name)).filter(|path| path.exists()));
        let mut options = Options::default();
        (options.schemas, options.rules, options.catalogs) =
            (present("schema.xsd"), present("rules.sch"), present("catalog.xml"));
        let report = smlif::validate(&present("doc.xml"), &options).unwrap();
        assert_eq!(report.verdict().as_str(), row[1], "{row:?}: {report:#?}");

        all += &listing(&row[0], &report.models[0]);

        let mut packing = PackOptions::default();
        packing.skip_validation = true;
        let sandbox = Sandbox::with(&[(
            "package.xml",
            &smlif::pack(&present("doc.xml"), &options, &packing).unwrap().text.unwrap(),
        )]);
        assert_eq!(
            findings(&sandbox.validate("package.xml")),
            findings(&report.models[0]),
            "{row:?}"
        );

        sandbox.copy(&folder, "folder");
        assert_eq!(
            sandbox.assert_packs_faithfully("folder").verdict.as_str(),
            row[1],
            "{row:?} as a folder"
        );
    }
    insta::assert_snapshot!("loose_files", all);
}
