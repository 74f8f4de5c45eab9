//! Atomic values (XPath and XQuery Data Model 3.1, 2.7), and their string forms.

use std::borrow::Cow;
use std::fmt::{self, Display, LowerExp};
use std::sync::Arc;

use base64::Engine;

use super::text::Text;
use crate::datatypes::{AtomicType, DurationValue, ExactDecimal, Timestamp};
use crate::diagnostic::text::quote;

/// A value with its type. A variant that serves several types says which one it has.
#[derive(Clone)]
pub(crate) enum Atomic<'d> {
    /// A string, an `untypedAtomic` or an `anyURI`.
    Text(Text<'d>, AtomicType),
    Boolean(bool),
    Decimal(ExactDecimal, AtomicType),
    Float(f32),
    Double(f64),
    DateTime(Timestamp, AtomicType),
    Duration(DurationValue, AtomicType),
    Binary(Arc<[u8]>, AtomicType),
    /// A `QName` or a `NOTATION`.
    QName(Arc<QName>, AtomicType),
}

/// A name with its prefix. It is not interned, because expressions can compute any number of them.
#[derive(PartialEq, Eq, Hash)]
pub(crate) struct QName {
    pub(crate) prefix: Box<str>,
    pub(crate) namespace: Box<str>,
    pub(crate) local: Box<str>,
}

impl QName {
    pub(crate) fn new(prefix: &str, namespace: &str, local: &str) -> Arc<Self> {
        Arc::new(Self { prefix: prefix.into(), namespace: namespace.into(), local: local.into() })
    }
}

impl Display for QName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let colon = if self.prefix.is_empty() { "" } else { ":" };
        write!(f, "{}{colon}{}", self.prefix, self.local)
    }
}

impl<'d> Atomic<'d> {
    #[inline]
    pub(crate) fn string(text: impl Into<Text<'d>>) -> Self {
        Self::Text(text.into(), AtomicType::String)
    }

    #[inline]
    pub(crate) fn untyped(text: impl Into<Text<'d>>) -> Self {
        Self::Text(text.into(), AtomicType::Untyped)
    }

    pub(crate) fn uri(text: impl Into<Text<'d>>) -> Self {
        Self::Text(text.into(), AtomicType::AnyUri)
    }

    #[inline]
    pub(crate) fn integer(number: i64) -> Self {
        Self::Decimal(number.into(), AtomicType::Integer)
    }

    pub(crate) fn qname(name: Arc<QName>) -> Self {
        Self::QName(name, AtomicType::QName)
    }

    #[inline]
    pub(crate) fn atomic_type(&self) -> AtomicType {
        match self {
            Self::Boolean(_) => AtomicType::Boolean,
            Self::Float(_) => AtomicType::Float,
            Self::Double(_) => AtomicType::Double,
            Self::Text(_, it)
            | Self::Decimal(_, it)
            | Self::DateTime(_, it)
            | Self::Duration(_, it)
            | Self::Binary(_, it)
            | Self::QName(_, it) => *it,
        }
    }

    #[inline]
    pub(crate) fn is_untyped(&self) -> bool {
        matches!(self, Self::Text(_, AtomicType::Untyped))
    }

    #[inline]
    pub(crate) fn is_numeric(&self) -> bool {
        matches!(self, Self::Decimal(..) | Self::Float(_) | Self::Double(_))
    }

    pub(crate) fn is_nan(&self) -> bool {
        matches!(self, Self::Float(it) if it.is_nan())
            || matches!(self, Self::Double(it) if it.is_nan())
    }

    /// Returns the nearest double, if the value is a number.
    #[inline]
    pub(crate) fn to_f64(&self) -> Option<f64> {
        match self {
            Self::Decimal(number, _) => Some(number.to_f64()),
            Self::Float(number) => Some((*number).into()),
            Self::Double(number) => Some(*number),
            _ => None,
        }
    }

    /// Returns what casting to `xs:string` makes of the value.
    #[inline]
    pub(crate) fn text(&self) -> Cow<'_, str> {
        match self {
            Self::Text(text, _) => Cow::Borrowed(text),
            other => other.canonical().into(),
        }
    }

    /// Like [`Self::text`], but the result outlives the value.
    #[inline]
    pub(crate) fn to_text(&self) -> Text<'d> {
        match self {
            Self::Text(text, _) => text.clone(),
            other => other.canonical().into(),
        }
    }

    fn canonical(&self) -> String {
        match self {
            Self::Text(text, _) => String::from(&**text),
            Self::Boolean(truth) => truth.to_string(),
            Self::Decimal(number, _) => number.to_string(),
            Self::Float(number) => format_real(*number, (1e-6..1e6).contains(&number.abs())),
            Self::Double(number) => format_real(*number, (1e-6..1e6).contains(&number.abs())),
            Self::DateTime(value, of) => value.canonical(*of),
            Self::Duration(value, of) => value.canonical(*of),
            Self::Binary(octets, AtomicType::HexBinary) => {
                octets.iter().map(|octet| format!("{octet:02X}")).collect()
            }
            Self::Binary(octets, _) => base64::engine::general_purpose::STANDARD.encode(octets),
            Self::QName(name, _) => name.to_string(),
        }
    }

    pub(crate) fn into_owned(self) -> Atomic<'static> {
        match self {
            Self::Text(text, of) => Atomic::Text(text.into_owned(), of),
            Self::Boolean(truth) => Atomic::Boolean(truth),
            Self::Decimal(number, of) => Atomic::Decimal(number, of),
            Self::Float(number) => Atomic::Float(number),
            Self::Double(number) => Atomic::Double(number),
            Self::DateTime(value, of) => Atomic::DateTime(value, of),
            Self::Duration(value, of) => Atomic::Duration(value, of),
            Self::Binary(octets, of) => Atomic::Binary(octets, of),
            Self::QName(name, of) => Atomic::QName(name, of),
        }
    }

    /// Returns the value and its type, as a message shows them.
    pub(crate) fn describe(&self) -> String {
        match self {
            Self::Text(text, _) if text.is_empty() => "an empty string".into(),
            Self::Text(text, AtomicType::Untyped) => quote(text),
            other => format!("the {} {}", other.atomic_type(), quote(&other.text())),
        }
    }
}

/// Formats a float or a double (Functions and Operators 3.1, 19.1.2.2).
fn format_real<F: Copy + Display + LowerExp + Into<f64>>(number: F, is_plain: bool) -> String {
    match number.into() {
        f64::INFINITY => "INF".into(),
        f64::NEG_INFINITY => "-INF".into(),
        value if is_plain || value == 0.0 || value.is_nan() => number.to_string(),
        _ => {
            let text = format!("{number:e}");
            text.replace('e', if text.contains('.') { "E" } else { ".0E" })
        }
    }
}
