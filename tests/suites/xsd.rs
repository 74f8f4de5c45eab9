//! The W3C XML Schema test suite in both versions, and six schema sets from industry.
//!
//! While working on a failure, set `SMLIF_XSD_FILTER` to parts of test names, separated by commas.
//! Only those tests run, and their failures are printed.

use std::path::{Path, PathBuf};
use std::process::Command;

use smlif::{Options, Verdict, XsdVersion};

use crate::support::{Results, compare_with_exceptions, shared};

const HREF: (&str, &str) = ("http://www.w3.org/1999/xlink", "href");

/// The contributors whose test sets were written for version 1.1.
const SETS_FOR_1_1: [&str; 4] = ["ibm/", "oracle/", "saxon/", "wg/"];

struct Test {
    name: String,
    schemas: Vec<PathBuf>,
    /// `None` tests the schemas alone.
    instance: Option<PathBuf>,
    is_valid: bool,
    /// `None` lets the schema show its version.
    version: Option<XsdVersion>,
}

impl Test {
    /// Runs the test. An instance does not count as invalid if it was its schema that was refused.
    fn run(&self) -> Result<(), String> {
        let mut options = Options::default();
        options.schemas.clone_from(&self.schemas);
        options.xsd_version = self.version;
        options.jobs = Some(std::num::NonZeroUsize::MIN);
        let report =
            smlif::validate(self.instance.as_slice(), &options).map_err(|it| it.to_string())?;
        let diagnostics = || report.models.iter().flat_map(|model| &model.diagnostics);
        let is_instance_malformed = diagnostics().any(|diagnostic| {
            let file = diagnostic.location().and_then(|it| Path::new(it.file()).file_name());
            diagnostic.code().starts_with("xml/")
                && file == self.instance.as_deref().and_then(Path::file_name)
        });
        let expected = match self.instance {
            _ if self.is_valid => Verdict::Valid,
            Some(_) if !is_instance_malformed => Verdict::Invalid,
            _ => Verdict::Nonconforming,
        };
        if report.verdict() == expected {
            return Ok(());
        }
        let first = diagnostics().next().map(|it| format!("{} {}", it.code(), it.message()));
        Err(format!("{:?}, not {expected:?}: {}", report.verdict(), first.unwrap_or_default()))
    }
}

/// Returns the files that the children of one kind link to.
fn links(parent: roxmltree::Node<'_, '_>, kind: &str, from: &Path) -> Vec<PathBuf> {
    let children = parent.children().filter(|child| child.has_tag_name(kind));
    children.map(|child| from.with_file_name(child.attribute(HREF).unwrap())).collect()
}

/// Two contributors to version 1.1 have sets of the same name, so theirs get a prefix.
fn set_name(path: &Path) -> String {
    let folder = path.parent().unwrap().file_name().unwrap().to_str().unwrap().replace("Meta", "/");
    let prefix = if SETS_FOR_1_1.contains(&folder.as_str()) { folder.as_str() } else { "" };
    format!("{prefix}{}", path.file_stem().unwrap().display())
}

fn has_hints(instance: &Path) -> bool {
    let text = String::from_utf8_lossy(&std::fs::read(instance).unwrap()).replace('\0', "");
    text.contains(":schemaLocation") || text.contains(":noNamespaceSchemaLocation")
}

/// An instance with neither a schema test nor hints is assessed against `empty_schema`.
fn tests_of_set(path: &Path, empty_schema: &Path, version: XsdVersion) -> Vec<Test> {
    let labels: &[&str] =
        if version == XsdVersion::V1_0 { &["1.0"] } else { &["1.1", "full-xpath-in-CTA"] };
    let text = std::fs::read_to_string(path).unwrap();
    let set = roxmltree::Document::parse(&text).unwrap();
    let mut tests = Vec::new();
    for group in set.root_element().children().filter(|it| it.has_tag_name("testGroup")) {
        let schema_test = group.children().find(|it| it.has_tag_name("schemaTest"));
        let schemas = schema_test.map(|it| links(it, "schemaDocument", path)).unwrap_or_default();
        for test in group
            .children()
            .filter(|it| Some(*it) == schema_test || it.has_tag_name("instanceTest"))
        {
            let expectations = test.children().filter(|it| it.has_tag_name("expected"));
            let expected = expectations.max_by_key(|it| {
                it.attribute("version").map_or(1, |it| if labels.contains(&it) { 2 } else { 0 })
            });
            let [group, name] = [group, test].map(|it| it.attribute("name").unwrap());
            let instance = links(test, "instanceDocument", path).pop();
            let is_bare = schemas.is_empty() && !instance.as_deref().is_some_and(has_hints);
            tests.push(Test {
                name: format!("{}/{group}/{name}", set_name(path)),
                schemas: if is_bare { vec![empty_schema.into()] } else { schemas.clone() },
                instance,
                is_valid: expected.unwrap().attribute("validity") == Some("valid"),
                version: Some(version),
            });
        }
    }
    tests
}

fn run_all(tests: &[Test]) -> Results {
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    let run_share = |first| {
        tests
            .iter()
            .skip(first)
            .step_by(threads)
            .map(|test| (test.name.clone(), test.run()))
            .collect::<Results>()
    };
    std::thread::scope(|scope| {
        let shares: Vec<_> =
            (0..threads).map(|first| scope.spawn(move || run_share(first))).collect();
        shares.into_iter().flat_map(|share| share.join().unwrap()).collect()
    })
}

/// Runs one version of the suite, which must have `count` tests. Returns `None` if it is skipped
/// or filtered.
fn run_suite(archive: &str, version: XsdVersion, count: usize) -> Option<Results> {
    let (archive, folder) = (shared(archive)?, tempfile::tempdir().unwrap());
    let unpacked = Command::new("tar").arg("-xf").arg(archive).current_dir(&folder).status();
    assert!(unpacked.unwrap().success());
    let index = folder.path().join("xsdtests/suite.xml");
    let text = std::fs::read_to_string(&index).unwrap();
    let sets =
        links(roxmltree::Document::parse(&text).unwrap().root_element(), "testSetRef", &index);
    let empty_schema = folder.path().join("empty.xsd");
    std::fs::write(&empty_schema, "<schema xmlns='http://www.w3.org/2001/XMLSchema'/>").unwrap();
    let mut tests: Vec<_> =
        sets.iter().flat_map(|set| tests_of_set(set, &empty_schema, version)).collect();
    assert_eq!(tests.len(), count);
    let Ok(filter) = std::env::var("SMLIF_XSD_FILTER") else { return Some(run_all(&tests)) };
    tests.retain(|test| filter.split(',').any(|part| test.name.contains(part)));
    for (name, result) in run_all(&tests) {
        result.unwrap_or_else(|failure| println!("{name}\t{failure}"));
    }
    None
}

#[test]
fn w3c_suite_1_0() {
    if let Some(results) = run_suite("suites/xsdtests.tar.xz", XsdVersion::V1_0, 31_359) {
        compare_with_exceptions("XML Schema 1.0", results, include_str!("xsd-exceptions.tsv"));
    }
}

#[test]
fn w3c_suite_1_1() {
    let Some(results) = run_suite("suites/xsdtests-1.1.tar.xz", XsdVersion::V1_1, 33_116) else {
        return;
    };
    let own =
        || results.iter().filter(|(name, _)| SETS_FOR_1_1.iter().any(|it| name.starts_with(it)));
    let passed = own().filter(|(_, result)| result.is_ok()).count();
    println!("written for XML Schema 1.1: {passed} of {} pass", own().count());
    compare_with_exceptions("XML Schema 1.1", results, include_str!("xsd-1.1-exceptions.tsv"));
}

#[test]
fn real_schema_sets_get_the_verdicts_of_xerces() {
    let Some(real) = shared("real") else { return };
    let mut tests = Vec::new();
    for set in ["bpmn", "ccda", "cii", "netex", "oval", "ubl"].map(|name| real.join(name)) {
        for line in std::fs::read_to_string(set.join("expected.tsv")).unwrap().lines().skip(1) {
            let [instance, schema, _, verdict, ..] = line.split('\t').collect::<Vec<_>>()[..]
            else {
                panic!("too few columns: {line}");
            };
            tests.push(Test {
                name: instance.to_owned(),
                schemas: vec![set.join(schema)],
                instance: Some(set.join(instance)),
                is_valid: verdict == "valid",
                version: None,
            });
        }
    }
    assert_eq!(tests.len(), 89);
    compare_with_exceptions("real schema sets", run_all(&tests), "");
}
