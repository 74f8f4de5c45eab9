//! Decimals of any length, kept as their digits.

use std::borrow::Cow;
use std::cmp::Ordering;

/// A decimal number. Equal values have equal fields, because leading zeros, trailing zeros and the
/// sign of zero are dropped.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Decimal<'v> {
    pub(super) is_negative: bool,
    /// The digits before the point, then the point and the digits after it if there are any.
    pub(super) digits: Cow<'v, str>,
    integer_digits: u32,
}

impl<'v> Decimal<'v> {
    #[inline]
    pub(crate) fn parse(text: &'v str) -> Option<Self> {
        let bytes = text.as_bytes();
        let sign = usize::from(matches!(bytes.first(), Some(b'+' | b'-')));
        let digits_from = |at: usize| at + count_digits(&bytes[at..]);
        let point = digits_from(sign);
        let mut end = point;
        if point < bytes.len() {
            if bytes[point] != b'.' || digits_from(point + 1) != bytes.len() {
                return None;
            }
            end = bytes
                .iter()
                .rposition(|&byte| byte != b'0')
                .filter(|&last| last > point)
                .map_or(point, |last| last + 1);
        }
        if point == sign && bytes.len() <= point + 1 {
            return None;
        }
        let start = sign + bytes[sign..point].iter().take_while(|&&byte| byte == b'0').count();
        Some(Self {
            is_negative: bytes[0] == b'-' && start < end,
            digits: Cow::Borrowed(&text[start..end]),
            integer_digits: (point - start) as u32,
        })
    }

    #[inline]
    pub(crate) fn parse_integer(text: &'v str) -> Option<Self> {
        Self::parse(text).filter(|_| !text.bytes().any(|byte| byte == b'.'))
    }

    /// Parses a `nonNegativeInteger`. A value that is too large becomes `u64::MAX - 1`.
    pub(crate) fn parse_count(text: &str) -> Option<u64> {
        let number = Decimal::parse_integer(text).filter(|number| !number.is_negative)?;
        let add =
            |sum: u64, digit: u8| sum.saturating_mul(10).saturating_add(u64::from(digit - b'0'));
        Some(number.digits.bytes().fold(0, add).min(u64::MAX - 1))
    }

    pub(crate) fn fraction_digits(&self) -> usize {
        (self.digits.len() - self.integer_digits as usize).saturating_sub(1)
    }

    pub(crate) fn total_digits(&self) -> usize {
        self.integer_digits as usize + self.fraction_digits()
    }

    pub(super) fn append_key(&self, out: &mut impl Extend<u8>) {
        out.extend(self.is_negative.then_some(b'-'));
        super::value::append_text(&self.digits, out);
    }

    pub(crate) fn into_owned(self) -> Decimal<'static> {
        let Self { is_negative, digits, integer_digits } = self;
        Decimal { is_negative, digits: digits.into_owned().into(), integer_digits }
    }

    #[inline]
    pub(crate) fn compare(&self, other: &Decimal<'_>) -> Ordering {
        let magnitude = || {
            (self.integer_digits.cmp(&other.integer_digits))
                .then_with(|| self.digits.bytes().cmp(other.digits.bytes()))
        };
        match (self.is_negative, other.is_negative) {
            (false, false) => magnitude(),
            (true, true) => magnitude().reverse(),
            (own, theirs) => theirs.cmp(&own),
        }
    }
}

/// Returns the number of digits that the bytes start with.
#[inline]
pub(crate) fn count_digits(bytes: &[u8]) -> usize {
    bytes.iter().take_while(|byte| byte.is_ascii_digit()).count()
}
