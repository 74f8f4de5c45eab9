//! A folder to work in, and short ways to write models and to read reports.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use smlif::{ModelReport, Options, PackOptions, Verdict};

pub(crate) const SML: &str = r#"xmlns:sml="http://www.w3.org/ns/sml""#;

pub(crate) fn fixture(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures").join(path)
}

/// A schema in no namespace, with the prefixes `sml`, `f` and `sch`, and the type `Ref`.
pub(crate) fn schema(body: &str) -> String {
    format!(
        r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" {SML}
             xmlns:f="http://www.w3.org/ns/sml-function" xmlns:sch="http://purl.oclc.org/dsdl/schematron">
           <xs:complexType name="Ref">
             <xs:sequence><xs:any processContents="lax" minOccurs="0" maxOccurs="unbounded"/></xs:sequence>
             <xs:anyAttribute processContents="lax"/>
           </xs:complexType>
           {body}
         </xs:schema>"#
    )
}

/// A schema with nothing but what is given.
pub(crate) fn bare_schema(attributes: &str, body: &str) -> String {
    format!(
        r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" {attributes}>{body}</xs:schema>"#
    )
}

/// Rules with one assertion.
pub(crate) fn rules(context: &str, test: &str) -> String {
    format!(
        r#"<schema xmlns="http://purl.oclc.org/dsdl/schematron">
             <ns prefix="f" uri="http://www.w3.org/ns/sml-function"/>
             <pattern><rule context="{context}"><assert test="{test}">Broken.</assert></rule></pattern>
           </schema>"#
    )
}

pub(crate) fn reference(name: &str, uri: &str) -> String {
    format!(r#"<{name} {SML} sml:ref="true"><sml:uri>{uri}</sml:uri></{name}>"#)
}

/// A `document` of a package. `content` is its `data`, `base64Data` or `locator`.
pub(crate) fn entry(alias: &str, content: &str) -> String {
    format!(
        "<i:document><i:docinfo><i:aliases><i:alias>{alias}</i:alias></i:aliases></i:docinfo>{content}</i:document>"
    )
}

pub(crate) fn embedded(alias: &str, text: &str) -> String {
    entry(alias, &format!("<i:data>{text}</i:data>"))
}

pub(crate) fn located(alias: &str, location: &str) -> String {
    entry(alias, &format!("<i:locator><i:documentURI>{location}</i:documentURI></i:locator>"))
}

pub(crate) fn encoded(alias: &str, text: &str) -> String {
    use base64::Engine;
    entry(
        alias,
        &format!(
            "<i:base64Data>{}</i:base64Data>",
            base64::engine::general_purpose::STANDARD.encode(text)
        ),
    )
}

/// An SML-IF file whose own elements have the prefix `i`.
pub(crate) fn package(
    attributes: &str,
    bindings: &str,
    definitions: &[String],
    instances: &[String],
) -> String {
    let collection = |name: &str, all: &[String]| {
        if all.is_empty() {
            String::new()
        } else {
            format!("<i:{name}>{}</i:{name}>", all.join("\n"))
        }
    };
    format!(
        r#"<i:model xmlns:i="http://www.w3.org/ns/sml-if" {attributes}><i:identity><i:name>urn:test</i:name></i:identity>{bindings}{}{}</i:model>"#,
        collection("definitions", definitions),
        collection("instances", instances)
    )
}

pub(crate) const BASE: &str = r#"xml:base="http://example.org/m/""#;

pub(crate) struct Sandbox(tempfile::TempDir);

pub(crate) struct Run {
    pub(crate) status: i32,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Sandbox {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub(crate) fn with(files: &[(&str, &str)]) -> Self {
        let sandbox = Self::new();
        files.iter().for_each(|(name, text)| sandbox.write(name, text));
        sandbox
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub(crate) fn copy(&self, folder: &Path, to: &str) {
        files_in(folder)
            .into_iter()
            .for_each(|(name, bytes)| self.write(&format!("{to}/{name}"), bytes));
    }

    pub(crate) fn validate(&self, name: &str) -> ModelReport {
        validate(&self.path(name))
    }

    /// Packs, valid or not, into `to`, and gives the text.
    pub(crate) fn pack(&self, from: &str, to: &str) -> String {
        let mut packing = PackOptions::default();
        (packing.skip_validation, packing.destination) = (true, Some(self.path(to)));
        let packed = smlif::pack(&[self.path(from)], &Options::default(), &packing).unwrap();
        let text = packed.text.unwrap_or_else(|| panic!("{:#?}", packed.report));
        self.write(to, &text);
        text
    }

    pub(crate) fn unpack(&self, from: &str, to: &str) {
        let unpacked =
            smlif::unpack(&self.path(from), &self.path(to), &Options::default()).unwrap();
        assert!(unpacked.files.is_some(), "{:#?}", unpacked.report);
    }

    pub(crate) fn command(&self, arguments: &str) -> assert_cmd::Command {
        let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_smlif"));
        command
            .current_dir(self.0.path())
            .args(arguments.split(' '))
            .env_remove("XML_CATALOG_FILES");
        command
    }

    pub(crate) fn run(&self, arguments: &str) -> Run {
        self.command(arguments).output().unwrap().into()
    }

    /// Runs a shell command with `smlif` on the path.
    #[cfg(unix)]
    pub(crate) fn shell(&self, line: &str) -> Run {
        let bin = Path::new(env!("CARGO_BIN_EXE_smlif")).parent().unwrap().display();
        let path = format!("{bin}:{}", std::env::var("PATH").unwrap());
        let mut command = std::process::Command::new("sh");
        command
            .args(["-c", line])
            .current_dir(self.0.path())
            .env("PATH", path)
            .env_remove("XML_CATALOG_FILES");
        command.output().unwrap().into()
    }

    /// The model at `name` gives the same findings from its package, with its own files gone.
    pub(crate) fn assert_packs_faithfully(&self, name: &str) -> ModelReport {
        let (on_disk, elsewhere) = (self.validate(name), Self::new());
        elsewhere.write("package.xml", self.pack(name, "faithful/package.xml"));
        assert_eq!(findings(&elsewhere.validate("package.xml")), findings(&on_disk));
        elsewhere.unpack("package.xml", "unpacked");
        assert_eq!(findings(&elsewhere.validate("unpacked")), findings(&on_disk));
        on_disk
    }
}

impl From<std::process::Output> for Run {
    fn from(output: std::process::Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            status: output.status.code().unwrap_or(-1),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

impl Run {
    #[track_caller]
    pub(crate) fn assert(&self, status: i32, said: &str) {
        let all = format!("{}{}", self.stdout, self.stderr);
        assert!(
            self.status == status && all.contains(said),
            "wanted {status} and {said:?}, got {} and:\n{all:.3000}",
            self.status
        );
    }
}

pub(crate) fn validate(path: &Path) -> ModelReport {
    let mut report = smlif::validate(&[path.to_owned()], &Options::default()).unwrap();
    assert_eq!(report.models.len(), 1);
    report.models.remove(0)
}

/// Validates a folder of these files.
pub(crate) fn judge(files: &[(&str, &str)]) -> ModelReport {
    Sandbox::with(files).validate(".")
}

pub(crate) fn codes(report: &ModelReport) -> Vec<&'static str> {
    let mut codes: Vec<_> = report.diagnostics.iter().map(smlif::Diagnostic::code).collect();
    codes.sort_unstable();
    codes
}

#[track_caller]
pub(crate) fn assert_finds(report: &ModelReport, verdict: Verdict, wanted: &[&str]) {
    assert_eq!(
        (report.verdict, &codes(report)[..]),
        (verdict, wanted),
        "{:#?}",
        report.diagnostics
    );
}

/// What a report says, less the files and lines, which packing changes.
pub(crate) fn findings(report: &ModelReport) -> (Verdict, [usize; 3], Vec<String>) {
    let finding = |it: &smlif::Diagnostic| {
        let is_about_places = it.code().starts_with("io/") || it.code() == "sml/cycle";
        let document = it.location().and_then(|at| at.document()).filter(|_| !is_about_places);
        format!(
            "{} {} {}",
            it.code(),
            document.unwrap_or(""),
            if is_about_places { "" } else { it.message() }
        )
    };
    // A package states its bindings, so nothing is left to say about how they were chosen.
    let is_about_choosing =
        |code| ["if/nearest-binding", "io/hint", "lint/unmatched-exclude"].contains(&code);
    let kept = report.diagnostics.iter().filter(|it| !is_about_choosing(it.code()));
    let mut all: Vec<String> = kept.map(finding).collect();
    all.sort();
    (report.verdict, [report.documents, report.references, report.unresolved_references], all)
}

/// By path, with `/` between the names.
pub(crate) fn files_in(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let files = walkdir::WalkDir::new(folder)
        .into_iter()
        .map(Result::unwrap)
        .filter(|it| it.file_type().is_file());
    let name = |path: &Path| {
        path.strip_prefix(folder).unwrap().to_str().unwrap().replace(std::path::MAIN_SEPARATOR, "/")
    };
    files.map(|file| (name(file.path()), std::fs::read(file.path()).unwrap())).collect()
}

/// The rows of a table of expectations, without its heading.
pub(crate) fn table(path: &Path) -> Vec<Vec<String>> {
    let text = std::fs::read_to_string(path).unwrap();
    text.lines().skip(1).map(|line| line.split('\t').map(str::to_owned).collect()).collect()
}
