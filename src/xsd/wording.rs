//! Phrases that many messages share.

use crate::diagnostic::Diagnostic;
use crate::diagnostic::text::{nearest, quote};
use crate::xml::{Name, Namespace, Node, NodeKind, Symbol};

/// The maximum number of items that a message lists.
pub(super) const LISTED: usize = 12;

/// Joins items as "a", "a or b" or "a, b or c".
pub(super) fn either(items: impl IntoIterator<Item = String>) -> String {
    join(items, "or")
}

/// Joins items as "a", "a and b" or "a, b and c".
pub(super) fn each(items: impl IntoIterator<Item = String>) -> String {
    join(items, "and")
}

fn join(items: impl IntoIterator<Item = String>, conjunction: &str) -> String {
    let mut rest = items.into_iter();
    let mut shown: Vec<String> = rest.by_ref().take(LISTED).collect();
    // If the number of items is known, those that are not shown need not be formatted.
    let known = Some(rest.size_hint().0).filter(|&least| rest.size_hint().1 == Some(least));
    let last = match known.unwrap_or_else(|| rest.count()) {
        0 => shown.pop().unwrap_or_default(),
        more => format!("{more} more"),
    };
    if shown.is_empty() { last } else { format!("{} {conjunction} {last}", shown.join(", ")) }
}

/// Returns "namespace `urn:x`" or "no namespace".
pub(super) fn namespace(namespace: Namespace) -> String {
    match namespace {
        Namespace::NONE => "no namespace".to_owned(),
        _ => format!("namespace {}", namespace.with_str(quote)),
    }
}

/// Returns a node's name as it is written, in backticks.
pub(super) fn written(node: Node<'_>) -> String {
    quote(&node.qualified_name())
}

/// Returns "element `a`" or "attribute `b`".
pub(super) fn subject(node: Node<'_>) -> String {
    let kind = if node.kind() == NodeKind::Attribute { "attribute" } else { "element" };
    format!("{kind} {}", written(node))
}

/// Returns an element's name as it would have to be written inside `context`, in backticks.
pub(super) fn element_name(name: Name, context: Node<'_>) -> String {
    if context.lookup_prefix("") == Some(name.namespace()) || name.namespace() == Namespace::NONE {
        return quote(name.local());
    }
    attribute_name(name, context)
}

/// Returns an attribute's name as it would have to be written on `context`, in backticks.
pub(super) fn attribute_name(name: Name, context: Node<'_>) -> String {
    if name.namespace() == Namespace::NONE {
        return quote(name.local());
    }
    let mut scope = context.namespaces_in_scope().into_iter();
    match scope.find(|&(prefix, bound)| prefix != Symbol::EMPTY && bound == name.namespace()) {
        Some((prefix, _)) => prefix.with_str(|prefix| format!("`{prefix}:{}`", name.local())),
        None => format!("`{name}`"),
    }
}

/// Whether a character is hard to see, or looks like an ordinary space without being one.
pub(super) fn is_invisible(c: char) -> bool {
    let is_format = matches!(c, '\u{AD}' | '\u{61C}' | '\u{180E}' | '\u{200B}'..='\u{200F}' | '\u{202A}'..='\u{202E}' | '\u{2060}'..='\u{206F}' | '\u{FE00}'..='\u{FE0F}' | '\u{FEFF}');
    !crate::xml::is_space(c) && (is_format || c.is_whitespace() || c.is_control())
}

/// Shows a character in backticks, or names it if it would not be seen.
pub(super) fn character(c: char) -> String {
    let name = match c {
        ' ' => return "a space".to_owned(),
        '\t' => return "a tab".to_owned(),
        '\n' | '\r' => return "a line end".to_owned(),
        '\u{A0}' => "no-break space",
        '\u{AD}' => "soft hyphen",
        '\u{200B}' => "zero width space",
        '\u{200C}' => "zero width non-joiner",
        '\u{200D}' => "zero width joiner",
        '\u{200E}' => "left-to-right mark",
        '\u{200F}' => "right-to-left mark",
        '\u{202F}' => "narrow no-break space",
        '\u{2060}' => "word joiner",
        '\u{3000}' => "ideographic space",
        '\u{FEFF}' => "byte order mark",
        _ if is_invisible(c) && c.is_whitespace() => "a special space",
        _ if is_invisible(c) => "an invisible character",
        _ if c.is_ascii() => return format!("`{c}`"),
        _ => return format!("`{c}` (U+{:04X})", u32::from(c)),
    };
    format!("U+{:04X} ({name})", u32::from(c))
}

/// A known name that an unknown name is close to, and how the two differ.
#[derive(Clone, Copy)]
pub(super) enum NearMiss {
    Namespace(Name),
    Spelling(Name),
}

impl NearMiss {
    /// Finds the closest candidate. The result does not depend on the order of the candidates.
    pub(super) fn find(name: Name, candidates: impl Iterator<Item = Name> + Clone) -> Option<Self> {
        let local = name.local_symbol().with_str(str::to_owned);
        Self::find_by_text(name.namespace(), &local, candidates)
    }

    /// Like [`Self::find`], for a name that need not be interned.
    pub(super) fn find_by_text(
        namespace: Namespace,
        local: &str,
        candidates: impl Iterator<Item = Name> + Clone,
    ) -> Option<Self> {
        let candidates = candidates.filter(|it| it.namespace() != namespace || it.local() != local);
        let spelt = |local: &str| {
            let same = candidates.clone().filter(|candidate| candidate.local() == local);
            same.min_by_key(|it| (it.namespace() != namespace, it.namespace().as_str()))
        };
        let respelt = || spelt(nearest(local, candidates.clone().map(Name::local))?);
        spelt(local).map(Self::Namespace).or_else(|| respelt().map(Self::Spelling))
    }

    pub(super) fn name(self) -> Name {
        match self {
            Self::Namespace(name) | Self::Spelling(name) => name,
        }
    }
}

/// What an undeclared element was probably meant to be.
#[derive(Clone)]
pub(super) enum Guess {
    Near(NearMiss),
    /// No name is near. The text lists the global elements in its namespace.
    Far(String),
    /// No name is near, and there are no global elements in its namespace.
    UnknownNamespace,
}

/// Adds the parts of a diagnostic that are not always present.
pub(super) trait DiagnosticExt {
    /// Adds a related location in a schema, unless the component is built in and has none.
    fn with_related_opt(self, source: Option<Node<'_>>, message: impl Into<String>) -> Self;

    fn with_help_opt(self, help: Option<impl Into<String>>) -> Self;
}

impl DiagnosticExt for Diagnostic {
    fn with_related_opt(self, source: Option<Node<'_>>, message: impl Into<String>) -> Self {
        match source {
            Some(source) => self.with_related(source.location(), message),
            None => self,
        }
    }

    fn with_help_opt(self, help: Option<impl Into<String>>) -> Self {
        match help {
            Some(help) => self.with_help(help),
            None => self,
        }
    }
}
