//! Parses text as an atomic value: white space, and the lexical spaces of the built-in types.

use std::borrow::Cow;

use super::datetime::DateTime;
use super::decimal::Decimal;
use super::duration::Duration;
use super::uri::is_uri_reference;
use super::value::{Binary, Real, Value};
use super::{LexicalError, XsdVersion};
use crate::xml::{self, Namespace};

/// The prefixes and unparsed entities that a value may name.
pub(crate) trait NameScope: Copy {
    /// Returns the namespace of a prefix. The empty prefix stands for the default namespace.
    fn namespace_of(self, prefix: &str) -> Option<Namespace>;

    fn has_unparsed_entity(self, name: &str) -> bool;
}

/// A value in a document can name what is declared at its node.
impl NameScope for xml::Node<'_> {
    fn namespace_of(self, prefix: &str) -> Option<Namespace> {
        self.lookup_prefix(prefix)
    }

    fn has_unparsed_entity(self, name: &str) -> bool {
        self.document().unparsed_entity(name).is_some()
    }
}

/// The values of the `whiteSpace` facet, from the weakest to the strongest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum WhiteSpace {
    Preserve,
    Replace,
    Collapse,
}

impl WhiteSpace {
    /// Normalizes text. It allocates only if white space inside the text has to change.
    #[inline]
    pub(crate) fn normalize(self, text: &str) -> Cow<'_, str> {
        // In XML, the only characters below the space are white space.
        let has_any =
            |text: &str, below: u8| text.bytes().fold(false, |any, byte| any | (byte < below));
        match self {
            Self::Replace if has_any(text, b' ') => text.replace(xml::is_space, " ").into(),
            Self::Collapse if has_any(text, b' ' + 1) => xml::normalize_space(text.into()),
            _ => text.into(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Primitive {
    String,
    Boolean,
    Decimal,
    Float,
    Double,
    Duration,
    DateTime,
    Time,
    Date,
    GYearMonth,
    GYear,
    GMonthDay,
    GDay,
    GMonth,
    HexBinary,
    Base64Binary,
    AnyUri,
    QName,
    Notation,
}

/// The restriction that a built-in derived type adds to its primitive type, where the specification
/// states it as a pattern or in prose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    Plain,
    Integer,
    Language,
    NmToken,
    Name,
    NcName,
    Id,
    IdRef,
    Entity,
    /// A `dateTime` with a time zone.
    DateTimeStamp,
    /// A `duration` without years and months.
    DayTimeDuration,
    /// A `duration` with only years and months.
    YearMonthDuration,
}

impl Primitive {
    pub(crate) fn is_ordered(self) -> bool {
        !self.has_length() && self != Self::Boolean
    }

    pub(crate) fn has_length(self) -> bool {
        use Primitive::{AnyUri, Base64Binary, HexBinary, Notation, QName, String};
        matches!(self, String | HexBinary | Base64Binary | AnyUri | QName | Notation)
    }

    /// Parses text whose white space is already normalized.
    #[inline]
    pub(crate) fn parse_in<'v>(
        self,
        version: XsdVersion,
        form: Form,
        text: &'v str,
        context: impl NameScope,
    ) -> Result<Value<'v>, LexicalError> {
        let binary = |is_hex| Value::Binary(Binary { is_hex, text: text.into() });
        match self {
            Self::String => form.check(text, context)?.then(|| Value::String(text.into())),
            Self::Boolean => parse_boolean(text).map(Value::Boolean),
            Self::Decimal if form == Form::Integer => {
                Decimal::parse_integer(text).map(Value::Decimal)
            }
            Self::Decimal => Decimal::parse(text).map(Value::Decimal),
            Self::Float => parse_real::<f32>(text, version).map(Real::new).map(Value::Float),
            Self::Double => parse_real::<f64>(text, version).map(Real::new).map(Value::Double),
            Self::Duration => Some(Value::Duration(Duration::parse(form, text)?)),
            Self::HexBinary => is_hex(text).then(|| binary(true)),
            Self::Base64Binary => is_base64(text).then(|| binary(false)),
            // XML Schema 1.1 allows any string (3.3.17.2).
            Self::AnyUri => (version == XsdVersion::V1_1 || is_uri_reference(text))
                .then(|| Value::Uri(text.into())),
            Self::QName => Some(parse_qname(text, context, Value::QName)?),
            Self::Notation => Some(parse_qname(text, context, Value::Notation)?),
            _ => match DateTime::parse(self, text, version)? {
                value if form == Form::DateTimeStamp && !value.has_time_zone() => {
                    return Err(LexicalError::Impossible("it needs a time zone"));
                }
                value => Some(Value::DateTime(value)),
            },
        }
        .ok_or(LexicalError::Malformed)
    }
}

impl Form {
    #[inline]
    fn check(self, text: &str, context: impl NameScope) -> Result<bool, LexicalError> {
        Ok(match self {
            Self::Language => is_language(text),
            Self::NmToken => !text.is_empty() && text.chars().all(xml::is_name_char),
            Self::Name => {
                text.starts_with(xml::is_name_start) && text.chars().all(xml::is_name_char)
            }
            Self::Entity if xml::is_ncname(text) => context
                .has_unparsed_entity(text)
                .then_some(true)
                .ok_or(LexicalError::UndeclaredEntity)?,
            Self::NcName | Self::Id | Self::IdRef | Self::Entity => xml::is_ncname(text),
            _ => true,
        })
    }
}

pub(crate) fn parse_boolean(text: &str) -> Option<bool> {
    match text {
        "true" | "1" => Some(true),
        "false" | "0" => Some(false),
        _ => None,
    }
}

/// Parses a `float` or a `double`, with the precision of `F`.
pub(crate) fn parse_real<F: std::str::FromStr + Into<f64>>(
    text: &str,
    version: XsdVersion,
) -> Option<f64> {
    // Rust has the same syntax for numerals as XML Schema, but accepts other words.
    let is_numeral = text.ends_with(|c: char| c.is_ascii_digit() || c == '.');
    let is_word =
        matches!(text, "INF" | "-INF" | "NaN") || version == XsdVersion::V1_1 && text == "+INF";
    (is_numeral || is_word).then(|| text.parse::<F>().ok())?.map(Into::into)
}

fn parse_qname<'v>(
    text: &'v str,
    context: impl NameScope,
    value: fn(Namespace, Cow<'v, str>) -> Value<'v>,
) -> Result<Value<'v>, LexicalError> {
    let (prefix, local) = xml::split_qname(text).ok_or(LexicalError::Malformed)?;
    Ok(value(context.namespace_of(prefix).ok_or(LexicalError::UndeclaredPrefix)?, local.into()))
}

pub(crate) fn is_language(text: &str) -> bool {
    text.split('-').enumerate().all(|(index, part)| {
        (1..=8).contains(&part.len())
            && part.bytes().all(|it| it.is_ascii_alphabetic() || index > 0 && it.is_ascii_digit())
    })
}

fn is_hex(text: &str) -> bool {
    text.len().is_multiple_of(2) && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// Returns whether text is base64. White space may be anywhere, and the bits that padding leaves
/// over must be zero (3.2.16).
fn is_base64(text: &str) -> bool {
    let body = text.trim_end_matches(|c| c == '=' || xml::is_space(c));
    let padding = text[body.len()..].matches('=').count();
    let is_digit = |byte: u8| byte.is_ascii_alphanumeric() | (byte == b'+') | (byte == b'/');
    let digits = body.bytes().filter(|&byte| is_digit(byte)).count();
    let spaces = body.bytes().filter(|&byte| byte <= b' ').count();
    digits + spaces == body.len()
        && (digits + padding).is_multiple_of(4)
        && match padding {
            0 => true,
            1 => body.ends_with(|c| "AEIMQUYcgkosw048".contains(c)),
            2 => body.ends_with(['A', 'Q', 'g', 'w']),
            _ => false,
        }
}
