//! Explains each diagnostic code, with an example and its fix. `smlif explain`, the reference page
//! and SARIF's rules all come from the files in `entries/`, and a test runs every example.

mod markdown;

use std::collections::BTreeMap;
use std::sync::LazyLock;

pub(crate) use markdown::{explanation, reference_page};
use serde::Deserialize;

use crate::diagnostic::Code;

const ENTRY_FILES: &[&str] = &[
    include_str!("entries/catalog.toml"),
    include_str!("entries/if.toml"),
    include_str!("entries/io.toml"),
    include_str!("entries/dtd.toml"),
    include_str!("entries/lint.toml"),
    include_str!("entries/limit.toml"),
    include_str!("entries/sch.toml"),
    include_str!("entries/sml.toml"),
    include_str!("entries/xml.toml"),
    include_str!("entries/xsd-components.toml"),
    include_str!("entries/xsd-documents.toml"),
    include_str!("entries/xsd-instances.toml"),
];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Explanation {
    /// The clause of a standard that requires the check, if there is one.
    clause: Option<String>,
    pub(crate) meaning: String,
    /// The arguments that follow `smlif validate`.
    #[serde(default = "current_folder")]
    args: Vec<String>,
    #[serde(default)]
    files: BTreeMap<String, ExampleFile>,
    /// This is absent only if files alone cannot show an example.
    fix: Option<ExampleFix>,
}

fn current_folder() -> Vec<String> {
    vec![".".to_owned()]
}

#[derive(Deserialize)]
#[serde(untagged)]
enum ExampleFile {
    Text(String),
    /// Text with repetitions, for a file that must exceed a limit.
    Pieces(Vec<ExamplePiece>),
}

#[derive(Deserialize)]
#[serde(untagged)]
enum ExamplePiece {
    Once(String),
    Repeated { repeat: String, times: usize },
}

#[derive(Deserialize)]
#[serde(untagged, deny_unknown_fields)]
enum ExampleFix {
    Edit { file: String, replace: String, with: String },
    Rewrite { file: String, with: String },
    Arguments { args: Vec<String> },
}

pub(crate) fn entry(code: Code) -> Option<&'static Explanation> {
    static ENTRIES: LazyLock<BTreeMap<String, Explanation>> = LazyLock::new(|| {
        ENTRY_FILES.iter().filter_map(|text| parse(text).ok()).flatten().collect()
    });
    ENTRIES.get(code.name)
}

fn parse(text: &str) -> Result<BTreeMap<String, Explanation>, toml::de::Error> {
    toml::from_str(text)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diagnostic::codes;

    #[test]
    fn the_entries_are_those_of_the_codes() {
        let mut explained: Vec<_> =
            ENTRY_FILES.iter().flat_map(|text| parse(text).unwrap().into_keys()).collect();
        let mut declared: Vec<_> = codes::all().map(|code| code.name).collect();
        declared.retain(|name| {
            let index = explained.iter().position(|it| it == name);
            index.map(|index| explained.swap_remove(index)).is_none()
        });
        assert_eq!((declared, explained), (vec![], vec![]), "(codes with no entry, spare entries)");
    }
}
