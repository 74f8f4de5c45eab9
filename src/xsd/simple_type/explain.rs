//! Puts into words why a text is not a value of a type.

use super::check::list_items;
use super::culprit::Culprit;
use super::error::{ValueError, ValueErrorKind};
use super::{BoundSide, Measure, TimeZoneRule, Variety, built_in};
use crate::datatypes::{Primitive, Value};
use crate::diagnostic::text::{count, nearest, quote};
use crate::diagnostic::{Code, codes};
use crate::util::limits;
use crate::xml::Node;
use crate::xsd::component::TypeId;
use crate::xsd::schema::Schema;
use crate::xsd::wording::either;

/// The number of enumerated values that are searched for a near miss, so that many errors stay cheap.
const VALUES_READ: usize = 2000;

/// The number of those, starting or ending like the wrong value, whose distance to it is measured.
const VALUES_MEASURED: usize = 50;

/// The number of a union's members for which a message says why they refuse a value.
const MEMBERS_EXPLAINED: usize = 6;

/// The parts of a diagnostic about a value.
pub(super) struct ValueMessage<'d> {
    pub(super) code: Code,
    /// The words that follow "which".
    pub(super) reason: String,
    pub(super) facet: Option<Node<'d>>,
    pub(super) help: Option<String>,
    pub(super) culprit: Option<Culprit>,
}

impl<'d> ValueMessage<'d> {
    fn new(code: Code, reason: impl Into<String>) -> Self {
        Self { code, reason: reason.into(), facet: None, help: None, culprit: None }
    }

    fn with_related_opt(self, facet: Option<Node<'d>>) -> Self {
        Self { facet, ..self }
    }

    fn with_help_opt(self, help: Option<impl Into<String>>) -> Self {
        Self { help: help.map(Into::into), ..self }
    }
}

impl ValueError {
    pub(super) fn explain<'d>(
        self,
        schema: &Schema<'d>,
        text: &str,
        context: Node<'_>,
    ) -> ValueMessage<'d> {
        use codes::xsd::{CVC_ASSERTION, CVC_DATATYPE_VALID, CVC_PATTERN_VALID, CVC_SIMPLE_TYPE};
        let simple = schema.simple_type(self.type_id);
        let facets = &simple.facets;
        let ancestor = schema.type_and_bases(self.type_id).find(|id| id.index() < built_in::COUNT);
        let ancestor = ancestor.unwrap_or(self.type_id);
        let not_valid = || format!("is not a valid `xs:{}`", built_in::local_name(ancestor));
        let patterns = |step: usize| &facets.patterns[step].sources;
        match self.kind {
            ValueErrorKind::Malformed => {
                let culprit = Culprit::in_binary(simple, text);
                let detail =
                    culprit.map(|it| format!(": it has {}", it.describe(text))).unwrap_or_default();
                ValueMessage {
                    culprit,
                    ..ValueMessage::new(CVC_DATATYPE_VALID, not_valid() + &detail)
                }
                .with_help_opt(schema.type_and_bases(ancestor).find_map(built_in::advice))
            }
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
            ValueErrorKind::Bound(side) => {
                let value = schema.unconstrained_value(self.type_id, text, context).ok();
                self.explain_bound(schema, side, ancestor, value)
            }
            ValueErrorKind::Enumeration => {
                let sources = facets.enumeration.as_ref().map_or(&[][..], |it| &it.sources);
                let values = sources.iter().map(|source| source.value());
                let reason = format!("is not {}", either(values.clone().map(quote)));
                ValueMessage::new(codes::xsd::CVC_ENUMERATION_VALID, reason)
                    .with_related_opt(sources.first().copied())
                    .with_help_opt(
                        self.explain_zones(schema, text, context).or_else(|| suggest(text, values)),
                    )
            }
            ValueErrorKind::Pattern(step) => {
                let written = either(patterns(step).iter().map(|source| quote(source.value())));
                let is_anchored =
                    |it: &Node<'_>| it.value().starts_with('^') || it.value().ends_with('$');
                let mismatch =
                    Culprit::in_pattern(&facets.patterns[step], simple.white_space.value, text);
                let detail = match mismatch.filter(|_| !text.is_empty()) {
                    Some(Some(culprit)) => format!(": {} does not fit", culprit.describe(text)),
                    Some(None) => ": it ends too early".to_owned(),
                    None => String::new(),
                };
                let reason = format!("does not match the pattern {written}{detail}");
                ValueMessage {
                    culprit: mismatch.flatten(),
                    ..ValueMessage::new(CVC_PATTERN_VALID, reason)
                }
                .with_related_opt(patterns(step).first().copied())
                .with_help_opt(patterns(step).iter().any(is_anchored).then_some(
                    "in a schema's pattern `^` and `$` stand for themselves, and the whole value \
                         must match: remove them from the pattern",
                ))
            }
            ValueErrorKind::TimeZone(rule) => {
                let reason = match rule {
                    TimeZoneRule::Required => {
                        "has no time zone, but `explicitTimezone` requires one"
                    }
                    _ => "has a time zone, but `explicitTimezone` prohibits one",
                };
                ValueMessage::new(codes::xsd::CVC_EXPLICIT_TIMEZONE_VALID, reason)
                    .with_related_opt(facets.time_zone.and_then(|facet| facet.source))
            }
            ValueErrorKind::Assertion(index) | ValueErrorKind::AssertionLimit(index) => {
                let (test, quoted) = (&facets.assertions[index], facets.assertions[index].quoted());
                // The assertion is run again only if it is known to end.
                let result = (!self.is_limit()).then(|| {
                    schema.test_value(test, self.type_id, (text, context), schema.compile_deadline)
                });
                let message = match result {
                    None => ValueMessage::new(
                        codes::limit::XPATH,
                        format!("cannot be checked: the assertion {quoted} exceeds a limit"),
                    ),
                    Some(Err(error)) => ValueMessage::new(
                        CVC_ASSERTION,
                        format!("fails the assertion {quoted}, which raises an error: {error}"),
                    ),
                    Some(Ok(_)) => {
                        ValueMessage::new(CVC_ASSERTION, format!("fails the assertion {quoted}"))
                    }
                };
                message.with_related_opt(Some(test.source)).with_help_opt(test.custom_message())
            }
            ValueErrorKind::NoMember => self.explain_union(schema, text, context),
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
        value: Option<Value<'_>>,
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
        let required = format!("must be {relation} {limit} ({origin})");
        let is_unordered = |value: &Value<'_>| value.compare(&facet.value.limit).is_none();
        let (reason, help) = match value.filter(is_unordered).map(|value| value.has_time_zone()) {
            Some(Some(false)) => (
                format!(
                    "has no time zone, so it could lie on either side of the bound: it {required}"
                ),
                Some("add a time zone, such as `Z` or `+01:00`"),
            ),
            Some(Some(true)) => (
                format!(
                    "{required}, but that bound has no time zone, so it could lie on either side of the value"
                ),
                Some("give both a time zone, or neither"),
            ),
            Some(None) => (format!("{required}, and cannot be compared with that bound"), None),
            None => (required, None),
        };
        ValueMessage::new(code, reason).with_related_opt(facet.source).with_help_opt(help)
    }

    /// Says so if a date or time equals no enumerated value because only one side has time zones.
    fn explain_zones(self, schema: &Schema<'_>, text: &str, context: Node<'_>) -> Option<String> {
        let has_zone =
            schema.unconstrained_value(self.type_id, text, context).ok()?.has_time_zone()?;
        let listed = &schema.simple_type(self.type_id).facets.enumeration.as_ref()?.values;
        listed.iter().all(|it| it.has_time_zone() != Some(has_zone)).then(|| {
            let lacking = if has_zone { "the listed values have" } else { "the value has" };
            format!("{lacking} no time zone, and a value with one never equals a value without")
        })
    }

    fn explain_union<'d>(
        self,
        schema: &Schema<'d>,
        text: &str,
        context: Node<'_>,
    ) -> ValueMessage<'d> {
        let code = codes::xsd::CVC_DATATYPE_VALID;
        let (mut failures, mut values, mut pending) = (Vec::new(), Vec::new(), vec![self.type_id]);
        while let Some(id) = pending.pop() {
            let simple = schema.simple_type(id);
            match (
                &simple.facets.enumeration,
                &simple.variety,
                schema.check_text(id, text, context),
            ) {
                (Some(it), _, _) if id != self.type_id => {
                    values.extend(it.sources.iter().map(|source| source.value()))
                }
                (_, Variety::Union(members), Err(Self { kind: ValueErrorKind::NoMember, .. })) => {
                    pending.extend(members.iter().rev())
                }
                (_, _, result) => failures.extend(result.err().map(|error| (id, error))),
            }
        }
        let (mut reasons, mut help) = (Vec::new(), suggest(text, values.iter().copied()));
        for &(id, error) in failures.iter().take(MEMBERS_EXPLAINED) {
            let item = error.item.and_then(|index| list_items(text).nth(index as usize));
            let explained = error.explain(schema, item.unwrap_or(text.trim_ascii()), context);
            let (subject, reason) = (
                item.map_or("it".to_owned(), |it| format!("its item {}", quote(it))),
                explained.reason,
            );
            reasons.push(
                match schema.type_definition(id).name.filter(|_| id.index() >= built_in::COUNT) {
                    Some(name) => format!("as {}, {subject} {reason}", quote(name.local())),
                    None => format!("{subject} {reason}"),
                },
            );
            // Advice on how to write one member's values would mislead if there are others.
            help = help.or(explained
                .help
                .filter(|_| error.kind != ValueErrorKind::Malformed || failures.len() == 1));
        }
        if let Some(more @ 1..) = failures.len().checked_sub(MEMBERS_EXPLAINED) {
            reasons.push(format!("it fails {}", count(more, "more member")));
        }
        reasons.extend(
            (!values.is_empty())
                .then(|| format!("it is not {}", either(values.into_iter().map(quote)))),
        );
        if reasons.is_empty() {
            return ValueMessage::new(code, "is not allowed: no value is valid for `xs:error`");
        }
        ValueMessage::new(code, format!("fits no member of its union: {}", reasons.join("; ")))
            .with_help_opt(help)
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
    // Any two codes of one or two letters are near each other, so those get no suggestion.
    let respelt = || nearest(text, alike.take(VALUES_MEASURED)).filter(|_| text.len() > 2);
    recased.or_else(respelt).map(|value| format!("did you mean {}?", quote(value)))
}
