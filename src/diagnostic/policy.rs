//! Which warnings fail a run, and which are silenced. Neither changes a verdict.

use std::str::FromStr;

use super::text::{nearest, quote};
use super::{Diagnostic, ModelReport, Severity, codes};

/// A code, a prefix of codes, or `warnings` for all of them.
#[derive(Clone, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(try_from = "String")]
pub(crate) enum CodePattern {
    Warnings,
    Prefix(String),
    Exact(String),
}

impl CodePattern {
    /// Returns how specifically the pattern names a code, or `None` if it does not match.
    fn closeness(&self, code: &str) -> Option<usize> {
        match self {
            Self::Warnings => Some(0),
            Self::Prefix(prefix) => code.starts_with(prefix.as_str()).then_some(prefix.len()),
            Self::Exact(name) => (name == code).then_some(usize::MAX),
        }
    }
}

impl FromStr for CodePattern {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let names = || codes::all().map(|code| code.name);
        if text == "warnings" {
            return Ok(Self::Warnings);
        }
        if let Some(name) = names().find(|&name| name == text) {
            return Ok(Self::Exact(name.to_owned()));
        }
        let prefix = if text.contains('/') { text.to_owned() } else { format!("{text}/") };
        if prefix.ends_with(['/', '-']) && names().any(|name| name.starts_with(&prefix)) {
            return Ok(Self::Prefix(prefix));
        }
        let families = names().filter_map(|name| name.split_inclusive('/').next());
        let suggestion = nearest(text, names().chain(families).chain(["warnings"]))
            .or_else(|| names().find(|name| !text.is_empty() && name.contains(text)));
        Err(match suggestion {
            Some(near) => format!("there is no code {}; did you mean `{near}`?", quote(text)),
            None => format!("there is no code {}; `smlif explain` lists them", quote(text)),
        })
    }
}

impl TryFrom<String> for CodePattern {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Policy {
    pub(crate) deny: Vec<CodePattern>,
    pub(crate) allow: Vec<CodePattern>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum PolicyLevel {
    Allow,
    Deny,
}

impl Policy {
    /// The most specific pattern decides, and `deny` wins a tie. `deny = warnings` leaves out
    /// lints, so that a new lint never fails a gate that passed before.
    fn level(&self, warning: &Diagnostic) -> Option<PolicyLevel> {
        let code = warning.code();
        let is_lint = codes::lint::ALL.contains(&warning.code);
        let denying = self.deny.iter().filter(|it| !is_lint || **it != CodePattern::Warnings);
        let allow = self.allow.iter().filter_map(|it| it.closeness(code)).max();
        match (allow, denying.filter_map(|it| it.closeness(code)).max()) {
            (None, None) => None,
            (allow, deny) if allow > deny => Some(PolicyLevel::Allow),
            _ => Some(PolicyLevel::Deny),
        }
    }

    /// Drops the allowed warnings and marks the denied ones. The model's own policy decides the
    /// codes that this one does not name.
    pub(crate) fn apply(&self, report: &mut ModelReport) {
        report.diagnostics.retain_mut(|diagnostic| {
            if diagnostic.severity() == Severity::Error {
                return true;
            }
            let level = self.level(diagnostic).or_else(|| report.policy.level(diagnostic));
            diagnostic.denied = level == Some(PolicyLevel::Deny);
            level != Some(PolicyLevel::Allow)
        });
    }
}
