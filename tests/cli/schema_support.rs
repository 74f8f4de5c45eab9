//! Runs `validate` on a few schema documents and one instance, all given as text.

use assert_cmd::cargo::cargo_bin_cmd;

const NAMESPACES: &str = "xmlns:xs='http://www.w3.org/2001/XMLSchema' \
    xmlns:vc='http://www.w3.org/2007/XMLSchema-versioning'";

#[derive(Debug)]
pub(crate) struct Validation {
    pub(crate) verdict: String,
    /// The codes of the errors, without the warnings.
    pub(crate) codes: Vec<String>,
    /// The errors as JSON.
    pub(crate) errors: String,
}

/// Each schema document is a file name, the attributes of its root and its content. The first is
/// the one that the instance is validated against.
pub(crate) fn validate(
    schemas: &[(&str, &str, &str)],
    instance: &str,
    arguments: &[&str],
) -> Validation {
    let folder = tempfile::tempdir().unwrap();
    for (name, attributes, content) in schemas {
        let text = format!("<xs:schema {NAMESPACES} {attributes}>{content}</xs:schema>");
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    std::fs::write(folder.path().join("doc.xml"), instance).unwrap();
    let mut command = cargo_bin_cmd!("smlif");
    command.current_dir(&folder).args([
        "validate",
        "doc.xml",
        "--format",
        "json",
        "--schema",
        schemas[0].0,
    ]);
    let report: serde_json::Value =
        serde_json::from_slice(&command.args(arguments).output().unwrap().stdout).unwrap();
    let model = &report["models"][0];
    let errors: Vec<_> = model["diagnostics"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|it| it["severity"] == "error")
        .collect();
    Validation {
        verdict: model["verdict"].as_str().unwrap().to_owned(),
        codes: errors.iter().map(|it| it["code"].as_str().unwrap().to_owned()).collect(),
        errors: serde_json::to_string(&errors).unwrap(),
    }
}

impl Validation {
    #[track_caller]
    pub(crate) fn expect(&self, name: &str, verdict: &str, codes: &[&str]) {
        assert!(self.verdict == verdict && self.codes == codes, "{name}: {self:?}");
    }

    /// Expects exactly one error, whose JSON contains `text`.
    #[track_caller]
    pub(crate) fn expect_one(&self, name: &str, verdict: &str, text: &str) {
        let is_right =
            self.verdict == verdict && self.codes.len() == 1 && self.errors.contains(text);
        assert!(is_right, "{name}: {self:?}");
    }
}
