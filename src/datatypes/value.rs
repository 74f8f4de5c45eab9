//! The values of simple types. They borrow from the text, so checking one allocates nothing.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use super::datetime::DateTime;
use super::decimal::Decimal;
use super::duration::Duration;
use super::{Primitive, XsdVersion};
use crate::xml::Namespace;

/// `==` is equality in the value space (Part 2, 4.2.1): values of different primitive types differ.
/// In the terms of XML Schema 1.1 it is "equal or identical", which is what enumerations, fixed
/// values and keys ask for: the two zeros are equal, and NaN is identical to itself.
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
    /// Returns the digits. Equal values have the same digits, because base64 allows no stray bits.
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

/// Ends a part of a key. UTF-8 never contains this byte.
const END: u8 = 0xFF;

pub(super) fn append_text(text: &str, out: &mut impl Extend<u8>) {
    out.extend(text.bytes());
    out.extend([END]);
}

/// Appends a count of bytes, then only as many bytes as the number needs.
pub(super) fn append_number(number: i128, out: &mut impl Extend<u8>) {
    let length = 16 - number.leading_zeros() as u8 / 8;
    out.extend([length].into_iter().chain(number.to_le_bytes().into_iter().take(length.into())));
}

impl Value<'_> {
    /// Returns the order of two values, or `None` if they are incomparable.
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

    /// Like [`Self::compare`], but in XML Schema 1.1 NaN is not comparable with itself (3.3.4.1).
    #[inline]
    pub(crate) fn compare_in(&self, version: XsdVersion, other: &Value<'_>) -> Option<Ordering> {
        let is_nan =
            matches!(self, Self::Float(it) | Self::Double(it) if *it == Real::new(f64::NAN));
        if is_nan && version == XsdVersion::V1_1 { None } else { self.compare(other) }
    }

    /// Returns whether a date or time has a time zone, or `None` for any other value.
    pub(crate) fn has_time_zone(&self) -> Option<bool> {
        match self {
            Self::DateTime(value) => Some(value.has_time_zone()),
            _ => None,
        }
    }

    /// Appends self-delimiting bytes that are the same for two values exactly when `==` holds.
    pub(crate) fn append_key(&self, out: &mut impl Extend<u8>) {
        const LIST: u8 = 0x80;
        let tag = match self {
            Self::String(_) => Primitive::String as u8,
            Self::Uri(_) => Primitive::AnyUri as u8,
            Self::Boolean(_) => Primitive::Boolean as u8,
            Self::Decimal(_) => Primitive::Decimal as u8,
            Self::Float(_) => Primitive::Float as u8,
            Self::Double(_) => Primitive::Double as u8,
            Self::Duration(_) => Primitive::Duration as u8,
            Self::DateTime(_) => Primitive::DateTime as u8,
            Self::Binary(binary) if binary.is_hex => Primitive::HexBinary as u8,
            Self::Binary(_) => Primitive::Base64Binary as u8,
            Self::QName(..) => Primitive::QName as u8,
            Self::Notation(..) => Primitive::Notation as u8,
            Self::List(_) => LIST,
        };
        out.extend([tag]);
        match self {
            Self::String(text) | Self::Uri(text) => append_text(text, out),
            Self::Boolean(truth) => out.extend([u8::from(*truth)]),
            Self::Decimal(number) => number.append_key(out),
            Self::Float(number) | Self::Double(number) => out.extend(number.0.to_le_bytes()),
            Self::Duration(duration) => duration.append_key(out),
            Self::DateTime(value) => value.append_key(out),
            Self::Binary(binary) => out.extend(binary.digits().chain([END])),
            Self::QName(namespace, local) | Self::Notation(namespace, local) => {
                append_text(namespace.as_str(), out);
                append_text(local, out);
            }
            Self::List(items) => {
                items.iter().for_each(|item| item.append_key(out));
                out.extend([END]);
            }
        }
    }

    /// Returns the length that the facets measure. A QName has none, because it satisfies every
    /// length facet (4.3.1.3).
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
            Self::DateTime(value) => Value::DateTime(value.into_owned()),
            Self::Binary(Binary { is_hex, text }) => {
                Value::Binary(Binary { is_hex, text: own(text) })
            }
            Self::QName(namespace, local) => Value::QName(namespace, own(local)),
            Self::Notation(namespace, local) => Value::Notation(namespace, own(local)),
            Self::List(items) => Value::List(items.into_iter().map(Value::into_owned).collect()),
        }
    }
}
