//! Why a text is not a value of a type, and the diagnostic that says so.

use std::ops::Range;

use super::check::list_items;
use super::culprit::Culprit;
use super::{BoundSide, Measure, TimeZoneRule};
use crate::datatypes::{LexicalError, WhiteSpace};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Code, Diagnostic, Location};
use crate::xml::{self, Node, NodeKind};
use crate::xsd::component::TypeId;
use crate::xsd::schema::Schema;
use crate::xsd::wording::{DiagnosticExt, is_invisible};

/// In a value longer than this, a diagnostic points at the wrong character instead of the value.
const LONG_VALUE: usize = 80;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::xsd) enum ValueErrorKind {
    /// The text is not in the lexical space of the built-in type.
    Malformed,
    /// The text has the right shape, but names a date or time that does not exist.
    Impossible(&'static str),
    UndeclaredPrefix,
    UndeclaredEntity,
    /// Holds the length or the number of digits that the value has.
    Measure(Measure, usize),
    Bound(BoundSide),
    Enumeration,
    /// Holds the index of the derivation step whose patterns do not match.
    Pattern(usize),
    TimeZone(TimeZoneRule),
    NoMember,
    /// Holds the index of the assertion that is false, or that raises an error.
    Assertion(usize),
    AssertionLimit(usize),
    PatternLimit(usize),
    CalendarLimit,
}

impl From<LexicalError> for ValueErrorKind {
    fn from(error: LexicalError) -> Self {
        match error {
            LexicalError::Malformed => Self::Malformed,
            LexicalError::Impossible(reason) => Self::Impossible(reason),
            LexicalError::UndeclaredPrefix => Self::UndeclaredPrefix,
            LexicalError::UndeclaredEntity => Self::UndeclaredEntity,
            LexicalError::CalendarLimit => Self::CalendarLimit,
        }
    }
}

/// Why a text is invalid. It holds no text, because a union makes one for each member that it tries.
#[derive(Clone, Copy, Debug)]
pub(in crate::xsd) struct ValueError {
    /// The type that has the broken facet.
    pub(super) type_id: TypeId,
    pub(super) kind: ValueErrorKind,
    /// The index of the invalid item, if the value is a list.
    pub(super) item: Option<u32>,
}

impl ValueError {
    pub(super) fn new(type_id: TypeId, kind: ValueErrorKind) -> Self {
        Self { type_id, kind, item: None }
    }

    pub(super) fn in_item(self, index: usize) -> Self {
        Self { item: Some(index as u32), ..self }
    }

    pub(in crate::xsd) fn is_limit(self) -> bool {
        matches!(
            self.kind,
            ValueErrorKind::PatternLimit(_)
                | ValueErrorKind::AssertionLimit(_)
                | ValueErrorKind::CalendarLimit
        )
    }

    /// Reports the `text` of an element or attribute, whose prefixes are resolved at `context`. The
    /// diagnostic cites the violated facet, or else `declaration`.
    pub(in crate::xsd) fn diagnose(
        self,
        schema: &Schema<'_>,
        (node, subject): (Node<'_>, &str),
        (text, context): (&str, Node<'_>),
        declaration: Option<Node<'_>>,
    ) -> Diagnostic {
        let item = self.item.and_then(|index| list_items(text).nth(index as usize));
        let keeps_spaces =
            schema.simple_type(self.type_id).white_space.value != WhiteSpace::Collapse;
        let shown = item.unwrap_or(if keeps_spaces { text } else { xml::trim(text) });
        let explained = self.explain(schema, shown, context);
        let reason = &explained.reason;
        let message = match item {
            Some(_) => format!("{subject} has the item {}, which {reason}", quote(shown)),
            None if shown.is_empty() => format!("{subject} has an empty value, which {reason}"),
            None => format!("{subject} has the value {}, which {reason}", quote(shown)),
        };
        let is_valid =
            |text: &str| !text.is_empty() && schema.check_text(self.type_id, text, context).is_ok();
        let invisible = Culprit::invisible(shown).filter(|_| {
            self.kind == ValueErrorKind::Malformed
                || is_valid(&shown.replace(is_invisible, ""))
                || is_valid(&shown.replace(is_invisible, " "))
        });
        let help = match invisible {
            Some(it) => Some(format!(
                "it has {}, which is hard to see: remove or replace it",
                it.describe(shown)
            )),
            None if shown.trim_ascii() != shown && is_valid(shown.trim_ascii()) => {
                Some("white space counts in this type: remove it from around the value".to_owned())
            }
            None => explained.help,
        };
        // `shown` is a slice of `text`.
        let start = shown.as_ptr().addr() - text.as_ptr().addr();
        let culprit =
            explained.culprit.or(invisible).filter(|_| text.len() > LONG_VALUE && context == node);
        let range =
            culprit.map(|it| start + it.offset..start + it.offset + it.character.len_utf8());
        let location =
            range.and_then(|range| locate(node, range)).unwrap_or_else(|| node.value_location());
        let diagnostic = Diagnostic::new(explained.code, message).at(location).with_help_opt(help);
        match explained.facet {
            Some(facet) => diagnostic.with_related(facet.location(), "the facet is set here"),
            None => diagnostic.with_related_opt(declaration, "declared here"),
        }
    }

    /// Like [`Self::diagnose`], for a value in an attribute of a schema.
    pub(in crate::xsd) fn diagnose_in_schema(
        self,
        schema: &Schema<'_>,
        code: Code,
        subject: &str,
        attribute: Node<'_>,
    ) -> Diagnostic {
        let found =
            self.diagnose(schema, (attribute, subject), (attribute.value(), attribute), None);
        let code = if self.is_limit() { found.code } else { code };
        Diagnostic { code, effect: code.effect, ..found }
    }
}

/// Returns the location of a range of bytes in the value of an attribute or the text of an element.
fn locate(node: Node<'_>, mut range: Range<usize>) -> Option<Location> {
    if !node.is_element() {
        return Some(node.location_in_value(range));
    }
    for text in node.children().filter(|child| child.kind() == NodeKind::Text) {
        match range.start.checked_sub(text.value().len()) {
            Some(start) => range = start..start + range.len(),
            None => return Some(text.location_in_value(range)),
        }
    }
    None
}
