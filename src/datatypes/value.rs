//! Values. They borrow from the text, so checking one allocates nothing.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use super::datetime::DateTime;
use super::decimal::Decimal;
use super::duration::Duration;
use crate::xml::Namespace;

/// `==` is equality in the value space (Part 2, 4.2.1): values of different primitive types differ.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Value<'v> {
    String(Cow<'v, str>),
    Uri(Cow<'v, str>),
    Boolean(bool),
    Decimal(Decimal<'v>),
    Float(Real),
    Double(Real),
    Duration(Duration<'v>),
    DateTime(DateTime<'v>),
    Binary(Binary<'v>),
    QName(Namespace, Cow<'v, str>),
    Notation(Namespace, Cow<'v, str>),
    List(Vec<Value<'v>>),
}

/// The bits of a floating-point number, with one zero and one NaN, which equals itself (3.2.4).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Real(u64);

impl Real {
    pub(crate) fn new(number: f64) -> Self {
        Self(if number.is_nan() { f64::NAN } else { number + 0.0 }.to_bits())
    }

    fn compare(self, other: Self) -> Option<Ordering> {
        let order = f64::from_bits(self.0).partial_cmp(&f64::from_bits(other.0));
        order.or((self == other).then_some(Ordering::Equal))
    }
}

/// Octets, still in the hexadecimal or base64 that they were written in.
#[derive(Clone, Debug)]
pub(crate) struct Binary<'v> {
    pub(crate) is_hex: bool,
    pub(crate) text: Cow<'v, str>,
}

impl Binary<'_> {
    /// The same for equal values, because the lexical space of base64 has no stray bits.
    fn digits(&self) -> impl Iterator<Item = u8> {
        let digits = self.text.bytes().filter(|&byte| byte > b' ' && byte != b'=');
        digits.map(|byte| if self.is_hex { byte.to_ascii_uppercase() } else { byte })
    }

    fn octets(&self) -> usize {
        if self.is_hex { self.text.len() / 2 } else { self.digits().count() * 3 / 4 }
    }
}

impl PartialEq for Binary<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.is_hex == other.is_hex && self.digits().eq(other.digits())
    }
}

impl Eq for Binary<'_> {}

impl Hash for Binary<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.digits().for_each(|digit| state.write_u8(digit));
    }
}

impl Value<'_> {
    /// `None` if the two are incomparable.
    #[inline]
    pub(crate) fn compare(&self, other: &Value<'_>) -> Option<Ordering> {
        match (self, other) {
            (Self::Decimal(own), Value::Decimal(theirs)) => Some(own.compare(theirs)),
            (Self::Float(own), Value::Float(theirs))
            | (Self::Double(own), Value::Double(theirs)) => own.compare(*theirs),
            (Self::Duration(own), Value::Duration(theirs)) => own.compare(theirs),
            (Self::DateTime(own), Value::DateTime(theirs)) => own.compare(theirs),
            _ => None,
        }
    }

    /// What the length facets measure of an atomic value. Any length of a QName will do (4.3.1.3).
    #[inline]
    pub(crate) fn length(&self) -> Option<usize> {
        match self {
            Self::String(text) | Self::Uri(text) if text.is_ascii() => Some(text.len()),
            Self::String(text) | Self::Uri(text) => Some(text.chars().count()),
            Self::Binary(binary) => Some(binary.octets()),
            _ => None,
        }
    }

    pub(crate) fn into_owned(self) -> Value<'static> {
        let own = |text: Cow<'_, str>| Cow::Owned(text.into_owned());
        match self {
            Self::String(text) => Value::String(own(text)),
            Self::Uri(text) => Value::Uri(own(text)),
            Self::Boolean(truth) => Value::Boolean(truth),
            Self::Decimal(number) => Value::Decimal(number.into_owned()),
            Self::Float(number) => Value::Float(number),
            Self::Double(number) => Value::Double(number),
            Self::Duration(duration) => Value::Duration(duration.into_owned()),
            Self::DateTime(moment) => Value::DateTime(moment.into_owned()),
            Self::Binary(Binary { is_hex, text }) => {
                Value::Binary(Binary { is_hex, text: own(text) })
            }
            Self::QName(namespace, local) => Value::QName(namespace, own(local)),
            Self::Notation(namespace, local) => Value::Notation(namespace, own(local)),
            Self::List(items) => Value::List(items.into_iter().map(Value::into_owned).collect()),
        }
    }
}
