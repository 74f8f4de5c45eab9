//! The W3C XML Schema test suite, and six schema sets from industry.

use std::path::{Path, PathBuf};
use std::process::Command;

use smlif::{Options, Verdict};

use crate::support::{Results, compare_with_exceptions, shared};

const HREF: (&str, &str) = ("http://www.w3.org/1999/xlink", "href");

struct Test {
    name: String,
    schemas: Vec<PathBuf>,
    /// `None` tests the schemas alone.
    instance: Option<PathBuf>,
    is_valid: bool,
}

impl Test {
    /// An instance is not rightly invalid because its schema was refused.
    fn run(&self) -> Result<(), String> {
        let mut options = Options::default();
        options.schemas.clone_from(&self.schemas);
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

/// The files that the children of one kind link to.
fn links(parent: roxmltree::Node<'_, '_>, kind: &str, from: &Path) -> Vec<PathBuf> {
    let children = parent.children().filter(|child| child.has_tag_name(kind));
    children.map(|child| from.with_file_name(child.attribute(HREF).unwrap())).collect()
}

fn has_hints(instance: &Path) -> bool {
    let text = String::from_utf8_lossy(&std::fs::read(instance).unwrap()).replace('\0', "");
    text.contains(":schemaLocation") || text.contains(":noNamespaceSchemaLocation")
}

/// An instance with neither a schema test nor hints is assessed against `empty_schema`.
fn tests_of_set(path: &Path, empty_schema: &Path) -> Vec<Test> {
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
                it.attribute("version").map_or(1, |it| if it == "1.0" { 2 } else { 0 })
            });
            let [group, name] = [group, test].map(|it| it.attribute("name").unwrap());
            let instance = links(test, "instanceDocument", path).pop();
            let is_bare = schemas.is_empty() && !instance.as_deref().is_some_and(has_hints);
            tests.push(Test {
                name: format!("{}/{group}/{name}", path.file_stem().unwrap().display()),
                schemas: if is_bare { vec![empty_schema.into()] } else { schemas.clone() },
                instance,
                is_valid: expected.unwrap().attribute("validity") == Some("valid"),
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

#[test]
fn w3c_suite() {
    let Some(archive) = shared("suites/xsdtests.tar.xz") else { return };
    let folder = tempfile::tempdir().unwrap();
    assert!(
        Command::new("tar")
            .arg("-xf")
            .arg(archive)
            .current_dir(&folder)
            .status()
            .unwrap()
            .success()
    );
    let index = folder.path().join("xsdtests/suite.xml");
    let text = std::fs::read_to_string(&index).unwrap();
    let sets =
        links(roxmltree::Document::parse(&text).unwrap().root_element(), "testSetRef", &index);
    let empty_schema = folder.path().join("empty.xsd");
    std::fs::write(&empty_schema, "<schema xmlns='http://www.w3.org/2001/XMLSchema'/>").unwrap();
    let tests: Vec<_> = sets.iter().flat_map(|set| tests_of_set(set, &empty_schema)).collect();
    assert_eq!(tests.len(), 31_359);
    let results = run_all(&tests);
    compare_with_exceptions("XML Schema", results, include_str!("xsd-exceptions.tsv"));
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
            });
        }
    }
    assert_eq!(tests.len(), 89);
    compare_with_exceptions("real schema sets", run_all(&tests), "");
}
