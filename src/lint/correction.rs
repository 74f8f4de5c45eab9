//! Corrects the names in an expression that miss the names that really exist.

use std::ops::Range;

use super::vocabulary::NodeName;
use crate::diagnostic::text::quote;
use crate::xml::{Name, Namespace};
use crate::xpath::written_names;

/// How a written name differs from the one that was meant, likeliest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum NameMistake {
    Namespace,
    Spelling,
    /// It names an element in place of an attribute, or the other way round.
    Kind,
}

/// A written name, and the name that was most likely meant.
#[derive(Clone, Copy)]
pub(super) struct Miss {
    pub(super) written: NodeName,
    pub(super) meant: NodeName,
    pub(super) mistake: NameMistake,
}

impl Miss {
    /// Finds the candidate that is closest to a written name. The order of the candidates does not
    /// matter.
    pub(super) fn find(
        written: NodeName,
        candidates: impl Iterator<Item = NodeName>,
    ) -> Option<Self> {
        let misses = candidates.filter_map(|meant| {
            let (own, other) = (written.name, meant.name);
            let is_same_kind = written.is_attribute == meant.is_attribute;
            let mistake = match own.local_symbol() == other.local_symbol() {
                true if is_same_kind => NameMistake::Namespace,
                true => NameMistake::Kind,
                false
                    if is_same_kind
                        && other.local_symbol().with_str(|it| is_near(own.local(), it)) =>
                {
                    NameMistake::Spelling
                }
                false => return None,
            };
            Some(Self { written, meant, mistake })
        });
        misses.min_by_key(|Self { meant: NodeName { name, .. }, mistake, .. }| {
            let is_elsewhere = name.namespace() != written.name.namespace();
            (*mistake, is_elsewhere, name.local(), name.namespace().as_str())
        })
    }

    /// Describes the difference, as a clause that can follow a colon.
    pub(super) fn describe(self) -> String {
        let (written, meant) = (self.written.name, self.meant.name);
        let describe_namespace = |namespace: Namespace| match namespace.as_str() {
            "" => "no namespace".to_owned(),
            uri => format!("the namespace {}", quote(uri)),
        };
        let local = quote(meant.local());
        match self.mistake {
            NameMistake::Namespace if written.namespace() == Namespace::NONE => {
                format!(
                    "{local} is in {}, so it needs a prefix",
                    describe_namespace(meant.namespace())
                )
            }
            NameMistake::Namespace => {
                format!(
                    "{local} is in {}, not in {}",
                    describe_namespace(meant.namespace()),
                    describe_namespace(written.namespace())
                )
            }
            NameMistake::Spelling => {
                format!("there is no {}, but there is {local}", quote(written.local()))
            }
            NameMistake::Kind if self.meant.is_attribute => format!("{local} is an attribute"),
            NameMistake::Kind => format!("{local} is an element"),
        }
    }
}

/// Returns whether one name is a slip of the keyboard away from another. Short names and numbered
/// names, such as `td` and `th` or `line1` and `line2`, are often different on purpose.
fn is_near(one: &str, other: &str) -> bool {
    let allowed = match one.len().max(other.len()) {
        0..4 => 0,
        4..10 => 1,
        _ => 2,
    };
    let digits = |name| str::chars(name).filter(char::is_ascii_digit);
    one.len().abs_diff(other.len()) <= allowed
        && one.len() < 200
        && digits(one).eq(digits(other))
        && strsim::osa_distance(&one.to_lowercase(), &other.to_lowercase()) <= allowed
}

/// An expression with its missed names replaced.
pub(super) struct Correction {
    pub(super) text: String,
    /// The original prefixes, followed by those that the new text needs.
    pub(super) prefixes: Vec<(String, Namespace)>,
    original_prefixes: usize,
    pub(super) first: Miss,
    /// Where the first missed name is in the original text.
    pub(super) span: Range<usize>,
}

impl Correction {
    /// Replaces each name for which `find_miss` finds a better one. Returns `None` if there is none.
    pub(super) fn of(
        text: &str,
        prefixes: &[(String, Namespace)],
        find_miss: impl Fn(NodeName) -> Option<Miss>,
    ) -> Option<Self> {
        let (mut corrected, mut copied, mut first) = (String::new(), 0, None);
        let mut needed = None;
        for name in written_names(text) {
            let Some(namespace) = lookup(prefixes, name.prefix) else { continue };
            let written = NodeName {
                name: Name::new(namespace, name.local),
                is_attribute: name.is_attribute,
            };
            let Some(miss) = find_miss(written) else { continue };
            let before = &text[copied..name.span.start];
            match (written.is_attribute, miss.meant.is_attribute) {
                (true, false) => corrected.push_str(before.strip_suffix('@')?),
                (false, true) => corrected.extend([before, "@"]),
                _ => corrected.push_str(before),
            }
            let prefix = prefix_for(
                needed.get_or_insert_with(|| prefixes.to_vec()),
                miss.meant.name.namespace(),
            );
            corrected.extend([
                prefix.as_str(),
                if prefix.is_empty() { "" } else { ":" },
                miss.meant.name.local(),
            ]);
            copied = name.span.end;
            first.get_or_insert((miss, name.span));
        }
        let (first, span) = first?;
        Some(Self {
            text: corrected + &text[copied..],
            prefixes: needed?,
            original_prefixes: prefixes.len(),
            first,
            span,
        })
    }

    /// Returns the fix. `declaration` spells the markup that binds a prefix to a URI.
    pub(super) fn help(&self, declaration: fn(&str, &str) -> String) -> String {
        let added = self.prefixes[self.original_prefixes..].iter();
        let added: Vec<_> =
            added.map(|(prefix, uri)| format!("`{}`", declaration(prefix, uri.as_str()))).collect();
        match added.join(" and ") {
            none if none.is_empty() => format!("write {}", quote(&self.text)),
            added => format!("add {added}, and write {}", quote(&self.text)),
        }
    }
}

pub(super) fn xmlns_declaration(prefix: &str, uri: &str) -> String {
    format!("xmlns:{prefix}=\"{uri}\"")
}

pub(super) fn lookup(prefixes: &[(String, Namespace)], prefix: &str) -> Option<Namespace> {
    match prefix {
        "" => Some(Namespace::NONE),
        "xml" => Some(Namespace::XML),
        _ => prefixes.iter().find(|(it, _)| it == prefix).map(|&(_, namespace)| namespace),
    }
}

/// Returns the prefixes in scope on a schema's element, without the default one.
pub(super) fn prefixes_at(node: crate::xml::Node<'_>) -> Vec<(String, Namespace)> {
    let in_scope =
        node.namespaces_in_scope().into_iter().map(|(it, uri)| (it.as_str().to_owned(), uri));
    in_scope.filter(|(prefix, _)| !prefix.is_empty()).collect()
}

/// Returns a prefix for a namespace, and adds a new one to the list if it has none.
pub(super) fn prefix_for(prefixes: &mut Vec<(String, Namespace)>, namespace: Namespace) -> String {
    match namespace {
        Namespace::NONE => return String::new(),
        Namespace::XML => return "xml".into(),
        _ => {}
    }
    if let Some((prefix, _)) = prefixes.iter().find(|&&(_, it)| it == namespace) {
        return prefix.clone();
    }
    let mut candidates = std::iter::once("d".to_owned()).chain((2..).map(|n| format!("d{n}")));
    let prefix = candidates.find(|it| lookup(prefixes, it).is_none()).unwrap_or_default();
    prefixes.push((prefix.clone(), namespace));
    prefix
}
