//! Finds SML identity constraints that never see a value.

use super::correction::{Correction, Miss, lookup, prefix_for, prefixes_at, xmlns_declaration};
use super::vocabulary::NodeName;
use super::{Linter, lint};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::model::FUNCTION_NAMESPACES;
use crate::sml::{KeyPaths, compile_key_path};
use crate::xml::{Name, Namespace, Node};
use crate::xpath::written_names;

/// The number of scopes on which a fix is tried.
const SAMPLES: usize = 16;

/// A selector or field that selects nothing.
struct EmptyPath<'p, 'd> {
    linter: &'p Linter<'p, 'd>,
    xpath: Node<'d>,
    /// The selector's text, if this is a field.
    selector: Option<Node<'d>>,
    scopes: &'p [Node<'d>],
}

pub(super) fn check<'d>(
    linter: &Linter<'_, 'd>,
    key: Node<'d>,
    scopes: &[Node<'d>],
) -> Option<Diagnostic> {
    let KeyPaths { selector, fields } = KeyPaths::of(key)?;
    let path = |xpath, selector| EmptyPath { linter, xpath, selector, scopes };
    // A field of an `sml:key` that selects nothing is an error, which needs no lint.
    let fields = fields.into_iter().filter(|_| key.name().local() != "key");
    let mut paths =
        std::iter::once(path(selector, None)).chain(fields.map(|it| path(it, Some(selector))));
    let empty =
        paths.find(|it| !it.selects(it.xpath.value(), &prefixes_at(it.xpath), usize::MAX))?;
    let (reason, help) =
        empty.wrong_name().or_else(|| empty.wrong_route()).or_else(|| empty.unknown_name())?;
    let what = if empty.selector.is_some() { "field" } else { "selector" };
    let name = quote(key.plain_attribute("name")?.value());
    let message =
        format!("{name} checks nothing, because its {what} never selects anything: {reason}");
    Some(lint(codes::lint::EMPTY_KEY, empty.xpath.value_location(), message, help))
}

impl<'d> EmptyPath<'_, 'd> {
    /// Returns whether a path in this one's place selects anything in the first `scopes` scopes.
    fn selects(&self, text: &str, prefixes: &[(String, Namespace)], scopes: usize) -> bool {
        let Some(path) = compile_key_path(text, &|it| lookup(prefixes, it)) else { return false };
        let selector = self.selector.and_then(KeyPaths::compile);
        let xpath = self.linter.input.xpath;
        self.scopes.iter().take(scopes).any(|&scope| {
            let starts = selector.as_ref().map_or(vec![scope], |it| it.select(scope, xpath));
            starts.into_iter().any(|start| path.selects_any(start, xpath))
        })
    }

    fn wrong_name(&self) -> Option<(String, String)> {
        let (used, declared) = (self.linter.used_names(), self.linter.declared_names());
        let find_miss = |name: NodeName| {
            let is_real = used.first(name).is_some() || declared.declares(name) == Some(true);
            Miss::find(name, used.names().filter(|_| !is_real))
        };
        let correction = Correction::of(self.xpath.value(), &prefixes_at(self.xpath), find_miss)?;
        self.selects(&correction.text, &correction.prefixes, SAMPLES)
            .then(|| (correction.first.describe(), correction.help(xmlns_declaration)))
    }

    /// Tries the path with a `deref()` added, and with the step after a `deref()` left out.
    fn wrong_route(&self) -> Option<(String, String)> {
        let text = self.xpath.value().trim();
        let mut prefixes = prefixes_at(self.xpath);
        let (declared, functions) = (prefixes.len(), Namespace::new(FUNCTION_NAMESPACES[0]));
        let prefix = prefix_for(&mut prefixes, functions);
        let declaration = match prefixes.len() > declared {
            true => format!("add `{}`, and ", xmlns_declaration(&prefix, functions.as_str())),
            false => String::new(),
        };
        let stops_early = "it stops at a reference, and does not follow it";
        if let Some(selector) = self.selector.map(Node::value).filter(|it| !it.contains('|'))
            && self.selects(&format!("{prefix}:deref(.)/{text}"), &prefixes, SAMPLES)
        {
            let fixed = quote(&format!("{prefix}:deref({})", selector.trim()));
            let reason = "the selector selects references, not their targets";
            return Some((reason.into(), format!("{declaration}write the selector as {fixed}")));
        }
        for (slash, _) in text.match_indices('/') {
            let (before, after) = (&text[..slash], &text[slash + 1..]);
            let followed = format!("{prefix}:deref({before})/{after}");
            if self.selects(&followed, &prefixes, SAMPLES) {
                return Some((
                    stops_early.into(),
                    format!("{declaration}write {}", quote(&followed)),
                ));
            }
            if before.ends_with(')')
                && self.selects(&format!("{before}/self::{after}"), &prefixes, SAMPLES)
            {
                let rest = after.find('/').map_or("", |at| &after[at..]);
                let reason = "`deref()` returns the target itself, not its document";
                return Some((
                    reason.into(),
                    format!("write {}", quote(&format!("{before}{rest}"))),
                ));
            }
        }
        None
    }

    /// A name that a schema declares may only be absent from these instances.
    fn unknown_name(&self) -> Option<(String, String)> {
        let prefixes = prefixes_at(self.xpath);
        let (used, declared) = (self.linter.used_names(), self.linter.declared_names());
        let unknown = written_names(self.xpath.value()).into_iter().find(|it| {
            lookup(&prefixes, it.prefix).is_some_and(|namespace| {
                let name = NodeName {
                    name: Name::new(namespace, it.local),
                    is_attribute: it.is_attribute,
                };
                used.first(name).is_none() && declared.declares(name) != Some(true)
            })
        })?;
        let reason =
            format!("no schema or instance has {}", quote(&self.xpath.value()[unknown.span]));
        Some((reason, "correct the name; one with no prefix is in no namespace".into()))
    }
}
