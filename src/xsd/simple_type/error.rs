//! Why a text is not a value of a type, and how to tell the user.

use super::built_in;
use super::{BoundSide, Measure, Variety};
use crate::datatypes::{LexicalError, Primitive};
use crate::diagnostic::text::{count, nearest, quote};
use crate::diagnostic::{Code, Diagnostic, codes};
use crate::util::limits;
use crate::xml::Node;
use crate::xsd::component::TypeId;
use crate::xsd::schema::Schema;
use crate::xsd::wording::{DiagnosticExt, either};

/// So that a flood of errors stays cheap, an enumeration is searched for a near miss only this far,
const VALUES_READ: usize = 2000;
/// and only so many of the values that start like the wrong one, or end like it, are measured.
const VALUES_MEASURED: usize = 50;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::xsd) enum ValueErrorKind {
    /// Not in the lexical space of the built-in type.
    Malformed,
    /// The right shape, for a date or time that does not exist.
    Impossible(&'static str),
    UndeclaredPrefix,
    UndeclaredEntity,
    /// With what was measured.
    Measure(Measure, usize),
    Bound(BoundSide),
    Enumeration,
    /// With the index of the derivation step.
    Pattern(usize),
    TimeZone(super::TimeZoneRule),
    NoMember,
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

/// Small and without text, since a union makes one for each member that it passes over.
#[derive(Clone, Copy, Debug)]
pub(in crate::xsd) struct ValueError {
    /// The type that has the broken facet.
    type_id: TypeId,
    kind: ValueErrorKind,
    /// Which item of a list it is about.
    item: Option<u32>,
}

/// What goes into a diagnostic.
struct ValueMessage<'d> {
    code: Code,
    /// Follows "which".
    reason: String,
    facet: Option<Node<'d>>,
    help: Option<String>,
}

impl<'d> ValueMessage<'d> {
    fn new(code: Code, reason: impl Into<String>) -> Self {
        Self { code, reason: reason.into(), facet: None, help: None }
    }

    fn with_related_opt(self, facet: Option<Node<'d>>) -> Self {
        Self { facet, ..self }
    }

    fn with_help_opt(self, help: Option<impl Into<String>>) -> Self {
        Self { help: help.map(Into::into), ..self }
    }
}

impl ValueError {
    pub(super) fn new(type_id: TypeId, kind: ValueErrorKind) -> Self {
        Self { type_id, kind, item: None }
    }

    pub(super) fn in_item(self, index: usize) -> Self {
        Self { item: Some(index as u32), ..self }
    }

    pub(in crate::xsd) fn is_limit(self) -> bool {
        matches!(self.kind, ValueErrorKind::PatternLimit(_) | ValueErrorKind::CalendarLimit)
    }

    /// "`subject` has the value `text`, which ...", not yet located. It cites the broken facet, or
    /// else `declaration`.
    pub(in crate::xsd) fn diagnose(
        self,
        schema: &Schema<'_>,
        subject: &str,
        text: &str,
        declaration: Option<Node<'_>>,
    ) -> Diagnostic {
        let item = self.item.and_then(|index| text.split_ascii_whitespace().nth(index as usize));
        let keeps_spaces =
            schema.simple_type(self.type_id).white_space.value != super::WhiteSpace::Collapse;
        let shown = item.unwrap_or(if keeps_spaces { text } else { text.trim_ascii() });
        let explained = self.explain(schema, shown);
        let reason = &explained.reason;
        let message = match item {
            Some(_) => format!("{subject} has the item {}, which {reason}", quote(shown)),
            None if shown.is_empty() => format!("{subject} has an empty value, which {reason}"),
            None => format!("{subject} has the value {}, which {reason}", quote(shown)),
        };
        let help = match shown.trim_ascii() {
            trimmed
                if trimmed != shown
                    && !trimmed.is_empty()
                    && declaration
                        .is_some_and(|it| schema.check_text(self.type_id, trimmed, it).is_ok()) =>
            {
                Some("white space counts in this type: remove it from around the value".to_owned())
            }
            _ => explained.help,
        };
        let diagnostic = Diagnostic::new(explained.code, message).with_help_opt(help);
        match explained.facet {
            Some(facet) => diagnostic.with_related(facet.location(), "the facet is set here"),
            None => diagnostic.with_related_opt(declaration, "declared here"),
        }
    }

    /// As [`Self::diagnose`], for a value that stands in an attribute of a schema.
    pub(in crate::xsd) fn diagnose_in_schema(
        self,
        schema: &Schema<'_>,
        code: Code,
        subject: &str,
        attribute: Node<'_>,
    ) -> Diagnostic {
        let found = self.diagnose(schema, subject, attribute.value(), None);
        let code = if self.is_limit() { found.code } else { code };
        Diagnostic { code, effect: code.effect, ..found }.at(attribute.value_location())
    }

    fn explain<'d>(self, schema: &Schema<'d>, text: &str) -> ValueMessage<'d> {
        use codes::xsd::{CVC_DATATYPE_VALID, CVC_PATTERN_VALID, CVC_SIMPLE_TYPE};
        let facets = &schema.simple_type(self.type_id).facets;
        let ancestor = schema.type_and_bases(self.type_id).find(|id| id.index() < built_in::COUNT);
        let ancestor = ancestor.unwrap_or(self.type_id);
        let not_valid = || format!("is not a valid `xs:{}`", built_in::local_name(ancestor));
        let patterns = |step: usize| &facets.patterns[step].sources;
        match self.kind {
            ValueErrorKind::Malformed => ValueMessage::new(CVC_DATATYPE_VALID, not_valid())
                .with_help_opt(schema.type_and_bases(ancestor).find_map(built_in::advice)),
            ValueErrorKind::Impossible(why) => {
                ValueMessage::new(CVC_DATATYPE_VALID, format!("{}: {why}", not_valid()))
            }
            ValueErrorKind::UndeclaredPrefix => {
                let prefix = text.split(':').next().unwrap_or(text);
                ValueMessage::new(CVC_DATATYPE_VALID, "has a prefix that is not declared")
                    .with_help_opt(Some(format!("declare it with `xmlns:{prefix}=\"…\"`")))
            }
            ValueErrorKind::UndeclaredEntity => {
                ValueMessage::new(CVC_SIMPLE_TYPE, "is not an unparsed entity of the document")
                    .with_help_opt(Some(
                        "declare it in the DTD, with `<!ENTITY … SYSTEM \"…\" NDATA …>`",
                    ))
            }
            ValueErrorKind::Measure(kind, actual) => self.explain_measure(schema, kind, actual),
            ValueErrorKind::Bound(side) => self.explain_bound(schema, side, ancestor),
            ValueErrorKind::Enumeration => {
                let sources = facets.enumeration.as_ref().map_or(&[][..], |it| &it.sources);
                let values = sources.iter().map(|source| source.value());
                let reason = format!("is not {}", either(values.clone().map(quote)));
                ValueMessage::new(codes::xsd::CVC_ENUMERATION_VALID, reason)
                    .with_related_opt(sources.first().copied())
                    .with_help_opt(suggest(text, values))
            }
            ValueErrorKind::Pattern(step) => {
                let written = either(patterns(step).iter().map(|source| quote(source.value())));
                let is_anchored =
                    |it: &Node<'_>| it.value().starts_with('^') || it.value().ends_with('$');
                ValueMessage::new(
                    CVC_PATTERN_VALID,
                    format!("does not match the pattern {written}"),
                )
                .with_related_opt(patterns(step).first().copied())
                .with_help_opt(patterns(step).iter().any(is_anchored).then_some(
                    "in a schema's pattern `^` and `$` stand for themselves, and the whole value \
                         must match: remove them from the pattern",
                ))
            }
            ValueErrorKind::TimeZone(rule) => {
                let reason = match rule {
                    super::TimeZoneRule::Required => {
                        "has no time zone, but `explicitTimezone` requires one"
                    }
                    _ => "has a time zone, but `explicitTimezone` prohibits one",
                };
                ValueMessage::new(codes::xsd::CVC_EXPLICIT_TIMEZONE_VALID, reason)
                    .with_related_opt(facets.time_zone.and_then(|facet| facet.source))
            }
            ValueErrorKind::NoMember => self.explain_union(schema, text),
            ValueErrorKind::PatternLimit(step) => ValueMessage::new(
                codes::limit::SCHEMA,
                "cannot be checked: the pattern's repeats are too large",
            )
            .with_related_opt(patterns(step).first().copied())
            .with_help_opt(Some("use `*` or `+` in the pattern, and a `maxLength` facet")),
            ValueErrorKind::CalendarLimit => {
                let limit = limits::CALENDAR_DIGITS;
                ValueMessage::new(
                    codes::limit::SCHEMA,
                    format!("has a number of more than {limit} digits"),
                )
            }
        }
    }

    fn explain_measure<'d>(
        self,
        schema: &Schema<'d>,
        kind: Measure,
        actual: usize,
    ) -> ValueMessage<'d> {
        let simple = schema.simple_type(self.type_id);
        let unit = match (kind, simple.primitive()) {
            (Measure::TotalDigits, _) => "digit",
            (Measure::FractionDigits, _) => "fraction digit",
            (_, None) => "item",
            (_, Some(Primitive::HexBinary | Primitive::Base64Binary)) => "octet",
            _ => "character",
        };
        let (code, relation) = match kind {
            Measure::Length => (codes::xsd::CVC_LENGTH_VALID, "requires exactly"),
            Measure::MinLength => (codes::xsd::CVC_MIN_LENGTH_VALID, "requires at least"),
            Measure::MaxLength => (codes::xsd::CVC_MAX_LENGTH_VALID, "allows at most"),
            Measure::TotalDigits => (codes::xsd::CVC_TOTAL_DIGITS_VALID, "allows at most"),
            Measure::FractionDigits => (codes::xsd::CVC_FRACTION_DIGITS_VALID, "allows at most"),
        };
        let facet = simple.facets.measure(kind);
        let (name, limit) = (kind.as_str(), facet.map_or(0, |facet| facet.value));
        ValueMessage::new(code, format!("has {}; `{name}` {relation} {limit}", count(actual, unit)))
            .with_related_opt(facet.and_then(|facet| facet.source))
    }

    fn explain_bound<'d>(
        self,
        schema: &Schema<'d>,
        side: BoundSide,
        ancestor: TypeId,
    ) -> ValueMessage<'d> {
        let Some(facet) = schema.simple_type(self.type_id).facets.bound(side) else {
            return ValueMessage::new(codes::xsd::CVC_DATATYPE_VALID, "is out of range");
        };
        let (code, relation) = match (side, facet.value.is_inclusive) {
            (BoundSide::Min, true) => (codes::xsd::CVC_MIN_INCLUSIVE_VALID, "at least"),
            (BoundSide::Min, false) => (codes::xsd::CVC_MIN_EXCLUSIVE_VALID, "greater than"),
            (BoundSide::Max, true) => (codes::xsd::CVC_MAX_INCLUSIVE_VALID, "at most"),
            (BoundSide::Max, false) => (codes::xsd::CVC_MAX_EXCLUSIVE_VALID, "less than"),
        };
        let (name, limit) = (facet.value.name(), facet.value.written);
        let origin = match facet.source {
            Some(_) => format!("`{name}`"),
            None => format!("`{name}` of `xs:{}`", built_in::local_name(ancestor)),
        };
        ValueMessage::new(code, format!("must be {relation} {limit} ({origin})"))
            .with_related_opt(facet.source)
    }

    fn explain_union<'d>(self, schema: &Schema<'d>, text: &str) -> ValueMessage<'d> {
        let (mut kinds, mut values) = (Vec::new(), Vec::new());
        let mut pending = vec![self.type_id];
        while let Some(id) = pending.pop() {
            let simple = schema.simple_type(id);
            match (&simple.facets.enumeration, &simple.variety) {
                (Some(it), _) => values.extend(it.sources.iter().map(|source| source.value())),
                (None, Variety::Union(members)) => pending.extend(members.iter().rev()),
                (None, Variety::List(_)) if schema.type_definition(id).name.is_none() => {
                    kinds.push("a list".to_owned());
                }
                (None, _) => {
                    let named = schema
                        .type_and_bases(id)
                        .find(|&it| schema.type_definition(it).name.is_some());
                    let article = if named == Some(id) { "a value" } else { "a restricted value" };
                    kinds.push(format!(
                        "{article} of {}",
                        schema.describe_type(named.unwrap_or(id))
                    ));
                }
            }
        }
        let expected = either(kinds.into_iter().chain(values.iter().map(|value| quote(value))));
        ValueMessage::new(
            codes::xsd::CVC_DATATYPE_VALID,
            format!("fits no member of its union: expected {expected}"),
        )
        .with_help_opt(suggest(text, values.into_iter()))
    }
}

fn suggest<'v>(text: &str, values: impl Iterator<Item = &'v str> + Clone) -> Option<String> {
    let values = values.take(VALUES_READ);
    let recased = values.clone().find(|value| value.eq_ignore_ascii_case(text));
    let edges = |text: &str| {
        [text.bytes().next(), text.bytes().next_back()]
            .map(|it| it.map(|it| it.to_ascii_lowercase()))
    };
    let [first, last] = edges(text);
    let alike = values.filter(|value| edges(value)[0] == first || edges(value)[1] == last);
    // Any two codes of a letter or two are near each other.
    let respelt = || nearest(text, alike.take(VALUES_MEASURED)).filter(|_| text.len() > 2);
    recased.or_else(respelt).map(|value| format!("did you mean {}?", quote(value)))
}
