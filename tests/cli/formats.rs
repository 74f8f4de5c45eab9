//! XML 1.1, gzip, zip and WSDL, and what the tests of DTDs and XInclude share with them.

use std::fs;
use std::io::Write;

use serde_json::Value;

/// A temporary folder with a model in its `m/`.
pub(crate) struct Workspace {
    folder: tempfile::TempDir,
    files: Vec<(String, Vec<u8>)>,
}

impl Workspace {
    /// In the text of each file, `XS` and `XI` stand for the declarations of those prefixes.
    pub(crate) fn new(files: &[(&str, &str)]) -> Self {
        let empty = Self { folder: tempfile::tempdir().unwrap(), files: Vec::new() };
        files.iter().fold(empty, |workspace, (name, text)| {
            let text = text.replace("XS", "xmlns:xs='http://www.w3.org/2001/XMLSchema'");
            workspace
                .with(name, text.replace("XI", "xmlns:xi='http://www.w3.org/2001/XInclude'").into())
        })
    }

    fn with(mut self, name: &str, bytes: Vec<u8>) -> Self {
        let path = self.folder.path().join("m").join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, &bytes).unwrap();
        self.files.push((name.to_owned(), bytes));
        self
    }

    /// Returns standard output and standard error.
    pub(crate) fn run(&self, arguments: &str) -> String {
        let mut smlif = assert_cmd::cargo::cargo_bin_cmd!("smlif");
        let output = smlif.current_dir(&self.folder).args(arguments.split(' ')).output().unwrap();
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
    }

    fn model(&self, arguments: &str) -> Value {
        let report = self.run(&format!("validate {arguments} --format json"));
        serde_json::from_str::<Value>(&report).expect(&report)["models"][0].take()
    }

    /// Returns the verdict, and each diagnostic's code, file and line.
    pub(crate) fn validate(&self, arguments: &str) -> String {
        let model = self.model(arguments);
        let diagnostics = model["diagnostics"].as_array().unwrap().iter();
        let each = diagnostics.map(|it| format!(", {} {}:{}", it["code"], it["file"], it["line"]));
        (model["verdict"].to_string() + &String::from_iter(each)).replace('"', "")
    }

    /// Does the same, and checks that the package and the unpacked folder have the same verdict and
    /// codes with no flags, and that each unpacked file in `kept` has its bytes.
    #[track_caller]
    pub(crate) fn validate_and_pack(&self, arguments: &str, kept: &[&str]) -> String {
        let summary = |arguments: &str| {
            let model = self.model(arguments);
            let mut codes = Vec::from_iter(
                model["diagnostics"].as_array().unwrap().iter().map(|it| it["code"].to_string()),
            );
            codes.sort();
            (model["verdict"].clone(), model["checked_instances"].clone(), codes)
        };
        let log = self.run(&format!("pack {arguments} --no-validate -o p.xml"))
            + &self.run("unpack p.xml -o u");
        assert_eq!(summary("p.xml"), summary(arguments), "{log}");
        assert_eq!(summary("u"), summary(arguments), "{log}");
        for (name, bytes) in self.files.iter().filter(|(name, _)| kept.contains(&name.as_str())) {
            assert_eq!(
                fs::read(self.folder.path().join("u").join(name)).ok().as_ref(),
                Some(bytes),
                "{name}"
            );
        }
        fs::remove_dir_all(self.folder.path().join("u")).unwrap();
        self.validate(arguments)
    }
}

const NUMBER: &str = "<xs:schema XS><xs:element name='n' type='xs:int'/></xs:schema>";

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn xml_1_1_is_read_by_its_own_rules_and_survives_packing() {
    let text = "<?xml version='1.1'?><t xmlns:p='u'>\u{85}<t xmlns:p=''>&#1;</t></t>";
    let schema = "<xs:schema XS><xs:element name='t'/></xs:schema>";
    let plain = "<?xml version='1.1'?><t>&#2;</t>";
    let workspace = Workspace::new(&[("a.xml", text), ("b.xml", plain), ("s.xsd", schema)]);
    assert_eq!(workspace.validate_and_pack("m", &["a.xml", "b.xml"]), "valid");
}

#[test]
fn gzip_files_are_read_in_folders_and_survive_packing() {
    let workspace = Workspace::new(&[("s.xsd", NUMBER)])
        .with("a.xml.gz", gzip(b"\n<n>x</n>"))
        .with("b.gz", gzip(b"<n>y</n>"))
        .with("notes.gz.txt", gzip(b"text"));
    assert_eq!(
        workspace.validate_and_pack("m", &["a.xml.gz", "b.gz"]),
        "invalid, xsd/cvc-datatype-valid m/a.xml.gz:2, xsd/cvc-datatype-valid m/b.gz:1"
    );
}

#[test]
fn a_damaged_gzip_file_and_a_zip_file_are_told_what_they_are() {
    let cut = gzip(b"<n>1</n>")[..15].to_vec();
    let workspace = Workspace::new(&[]).with("cut.xml.gz", cut).with("a.zip", b"PK\x03\x04".into());
    assert!(workspace.run("validate m/cut.xml.gz").contains("the gzip file is cut short"));
    assert!(workspace.run("validate m/a.zip").contains("a ZIP archive"));
}

#[test]
fn gzip_cannot_expand_without_limit() {
    let spaces = gzip(&vec![b' '; 1 << 20]);
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
    std::io::copy(&mut flate2::read::GzDecoder::new(&spaces[..]), &mut encoder).unwrap();
    let bytes = [gzip(b"<n>"), encoder.finish().unwrap().repeat(300)].concat();
    let workspace = Workspace::new(&[]).with("a.xml.gz", bytes);
    assert_eq!(workspace.validate("m/a.xml.gz"), "undecided, limit/xml m/a.xml.gz:1");
}

const WSDL: &str = "<definitions xmlns='http://schemas.xmlsoap.org/wsdl/' XS xmlns:t='urn:t'>
  <import location='more/types.wsdl'/>
  <types><xs:schema targetNamespace='urn:a'>
    <xs:import namespace='urn:t'/>
    <xs:element name='a' type='t:count'/>
  </xs:schema></types>
</definitions>";
const IMPORTED: &str =
    "<description xmlns='http://www.w3.org/ns/wsdl' XS><import location='../s.wsdl'/>
  <types><xs:schema targetNamespace='urn:t'><xs:include schemaLocation='t.xsd'/></xs:schema></types>
</description>";
const COUNT: &str = "<xs:schema XS><xs:simpleType name='count'><xs:restriction base='xs:int'/></xs:simpleType></xs:schema>";

#[test]
fn a_wsdl_file_brings_its_schemas_and_those_that_it_imports() {
    let files = [
        ("s.wsdl", WSDL),
        ("more/types.wsdl", IMPORTED),
        ("more/t.xsd", COUNT),
        ("good.xml", "<a xmlns='urn:a'>1</a>"),
        ("bad.xml", "<a xmlns='urn:a'>x</a>"),
    ];
    let workspace = Workspace::new(&files);
    assert_eq!(
        workspace
            .validate_and_pack("m/good.xml m/bad.xml --schema m/s.wsdl", &files.map(|it| it.0)),
        "invalid, xsd/cvc-datatype-valid m/bad.xml:1"
    );
    let misspelt = WSDL.replace("t:count", "t:cuont");
    let workspace = Workspace::new(&[&files[1..], &[("s.wsdl", &*misspelt)]].concat());
    assert_eq!(
        workspace.validate("m/good.xml --schema m/s.wsdl"),
        "nonconforming, xsd/src-resolve m/s.wsdl:5"
    );
}

#[test]
fn a_wsdl_file_without_its_schemas_passes_nothing() {
    let empty = "<definitions xmlns='http://schemas.xmlsoap.org/wsdl/'/>";
    let workspace = Workspace::new(&[("e.wsdl", empty), ("a.xml", "<a/>")]);
    assert_eq!(
        workspace.validate("m/a.xml --schema m/e.wsdl"),
        "undecided, io/unreadable m/e.wsdl:1"
    );
}
