//! What a program written against an earlier release relies on. `fixtures/released` lists it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::support::{Sandbox, fixture};

fn lines(name: &str) -> Vec<String> {
    let text = std::fs::read_to_string(fixture("released/0.1.0").join(name)).unwrap();
    text.lines().map(str::to_owned).collect()
}

#[test]
fn every_released_flag_and_value_is_accepted() {
    let sandbox = Sandbox::new();
    for line in lines("flags.txt") {
        // The arguments are checked in order, so `--help` is reached only if the flag is right.
        let run = sandbox.run(&format!("{line} --help"));
        assert_eq!(run.status, 0, "`{line}`: {}", run.stderr);
    }
    assert_eq!(sandbox.run("validate --format none --help").status, 2);
    assert_eq!(sandbox.run("validate --none --help").status, 2);
}

#[test]
fn every_released_code_is_still_known() {
    let sandbox = Sandbox::new();
    for code in lines("codes.txt") {
        sandbox.run(&format!("explain {code}")).assert(0, &code);
    }
}

fn collect_fields(value: &Value, path: &str, fields: &mut BTreeSet<String>) {
    let kind = match value {
        Value::Object(object) => {
            return object
                .iter()
                .for_each(|(key, it)| collect_fields(it, &format!("{path}.{key}"), fields));
        }
        Value::Array(items) => {
            return items.iter().for_each(|it| collect_fields(it, &format!("{path}[]"), fields));
        }
        Value::Null => return,
        Value::Bool(_) => "boolean",
        Value::Number(_) => "number",
        Value::String(_) => "string",
    };
    fields.insert(format!("{path} {kind}"));
}

#[test]
fn every_released_json_field_has_its_type_and_each_command_its_status() {
    let sandbox = Sandbox::new();
    sandbox.copy(&fixture(""), "fixtures");
    let mut results = BTreeMap::new();
    for line in &lines("json.tsv")[1..] {
        let [command, status, field] = line.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        let (actual, fields) = results.entry(command.to_owned()).or_insert_with(|| {
            let (run, mut fields) = (sandbox.run(command), BTreeSet::new());
            collect_fields(&serde_json::from_str(&run.stdout).unwrap(), "", &mut fields);
            (run.status.to_string(), fields)
        });
        assert_eq!(actual, status, "{command}");
        assert!(fields.contains(field), "`{command}` lacks `{field}`");
    }
}

/// Most of this test is that it compiles.
#[test]
fn the_released_rust_api_has_its_names_and_types() {
    use smlif::{
        Diagnostic, Error, Location, ModelReport, Options, PackOptions, Packed, Prefer, Related,
        Report, Severity, Unpacked, Verdict,
    };
    type Outcome<T> = Result<T, Error>;
    fn is_shareable<T: Send + Sync + std::fmt::Debug + 'static>() {}
    fn is_error<T: std::error::Error>() {}

    let _: fn(&[PathBuf], &Options) -> Outcome<Report> = smlif::validate;
    let _: fn(&[PathBuf], &Options, &PackOptions) -> Outcome<Packed> = smlif::pack;
    let _: fn(&Path, &Path, &Options) -> Outcome<Unpacked> = smlif::unpack;
    let _: fn(&Packed, &Path) -> Outcome<()> = Packed::save;
    let _: fn(Packed) -> (Option<Report>, Option<String>) = |it| (it.report, it.text);
    let _: fn(Unpacked) -> (Report, Option<usize>) = |it| (it.report, it.files);
    let _: fn(PackOptions) -> (Option<PathBuf>, bool) = |it| (it.destination, it.skip_validation);
    let _: fn(&Diagnostic) -> &'static str = Diagnostic::code;
    let _: fn(&Diagnostic) -> Severity = Diagnostic::severity;
    let _: fn(&Diagnostic) -> &str = Diagnostic::message;
    let _: fn(&Diagnostic) -> Option<&Location> = Diagnostic::location;
    let _: fn(&Diagnostic) -> &[Related] = Diagnostic::related;
    let _: fn(&Diagnostic) -> Option<&str> = Diagnostic::help;
    let _: fn(&Related) -> (&str, &Location) = |it| (it.message(), it.location());
    let _: fn(&Location) -> (&str, Option<&str>) = |it| (it.file(), it.document());
    let _: fn(&Location) -> [usize; 2] = |it| [it.line(), it.column()];
    let _: fn(Error) -> Option<(PathBuf, std::io::Error)> = |error| match error {
        Error::Write { path, cause } => Some((path, cause)),
        Error::Usage(_) | Error::Unusable(_) | Error::Unstorable(_) => None,
        _ => None,
    };
    is_shareable::<(Options, Report, Error)>();
    is_error::<Error>();

    let mut options = Options::default().clone();
    [options.schemas, options.rules, options.catalogs, options.allow_read] =
        <[Vec<PathBuf>; 4]>::default();
    [options.catalog_files, options.phase, options.lang] = <[Option<String>; 3]>::default();
    [options.ignore_catalog_instructions, options.fetch, options.honor_roles] = [false; 3];
    options.prefer = [Prefer::Public, Prefer::System][1];
    options.timeout = Some(std::time::Duration::from_secs(600));
    options.jobs = std::num::NonZeroUsize::new(1);
    let report = smlif::validate(&[fixture("inventory")], &options).unwrap();
    let ModelReport {
        source,
        verdict,
        documents,
        references,
        unresolved_references,
        skipped_files,
        diagnostics,
        ..
    } = report.models[0].clone();
    assert!(source.ends_with("inventory") && diagnostics.is_empty());
    assert_eq!([documents, references, unresolved_references, skipped_files], [12, 19, 0, 0_usize]);
    let words = [verdict, report.verdict()].map(|verdict| match verdict {
        Verdict::Valid | Verdict::Undecided | Verdict::Invalid | Verdict::Nonconforming => {
            verdict.as_str()
        }
    });
    assert_eq!(words, ["valid"; 2]);
    assert_eq!([Severity::Error, Severity::Warning].map(Severity::as_str), ["error", "warning"]);
}
