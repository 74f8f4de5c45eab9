//! Exact decimal arithmetic. Numbers of up to 18 digits use machine integers, and longer ones use
//! `bigdecimal`. An operation returns `None` if its result has too many digits; it never rounds
//! unless it is a division.

use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

use bigdecimal::num_bigint::BigInt;
use bigdecimal::{BigDecimal, FromPrimitive, Pow, RoundingMode, Signed, ToPrimitive};

use super::Decimal;
use crate::util::limits::DECIMAL_DIGITS;

/// The most digits after the point that a small number can have.
const SMALL_SCALE: u32 = 18;

/// The fewest digits after the point that an inexact quotient keeps.
const QUOTIENT_SCALE: i64 = 18;

/// A decimal number. Equal numbers have equal representations.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ExactDecimal(Digits);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Digits {
    /// The number `units / 10^scale`, with no trailing zero after the point.
    Small {
        units: i64,
        scale: u32,
    },
    Big(Arc<BigDecimal>),
}

/// Which way a number is rounded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rounding {
    Floor,
    Ceiling,
    TowardZero,
    /// To the nearest, and halves toward positive infinity.
    HalfUp,
    HalfEven,
}

impl From<i64> for ExactDecimal {
    #[inline]
    fn from(units: i64) -> Self {
        Self(Digits::Small { units, scale: 0 })
    }
}

impl ExactDecimal {
    /// Returns `units / 10^scale`.
    #[inline]
    pub(crate) fn scaled(units: i128, mut scale: u32) -> Self {
        if let Ok(mut units) = i64::try_from(units) {
            while scale > 0 && units % 10 == 0 {
                (units, scale) = (units / 10, scale - 1);
            }
            if scale <= SMALL_SCALE {
                return Self(Digits::Small { units, scale });
            }
            return Self::normalized(BigDecimal::new(units.into(), scale.into()));
        }
        Self::normalized(BigDecimal::new(units.into(), scale.into()))
    }

    fn normalized(number: BigDecimal) -> Self {
        let number = number.normalized();
        let scale = number.fractional_digit_count().max(0);
        let number = number.with_scale(scale);
        match (number.as_bigint_and_scale().0.to_i64(), u32::try_from(scale)) {
            (Some(units), Ok(scale @ ..=SMALL_SCALE)) => Self(Digits::Small { units, scale }),
            _ => Self(Digits::Big(number.into())),
        }
    }

    fn checked(number: BigDecimal) -> Option<Self> {
        let length = number.digits().max(number.fractional_digit_count().unsigned_abs());
        (length <= DECIMAL_DIGITS as u64).then(|| Self::normalized(number))
    }

    #[inline]
    pub(crate) fn from_lexical(number: &Decimal<'_>) -> Option<Self> {
        let sign = if number.is_negative { -1 } else { 1 };
        let digits = number.digits.bytes().filter(u8::is_ascii_digit).map(|it| it - b'0');
        let scale = number.fraction_digits();
        if number.total_digits() <= SMALL_SCALE as usize {
            let units = sign * digits.fold(0, |sum, digit| sum * 10 + i64::from(digit));
            return Some(Self(Digits::Small { units, scale: scale as u32 }));
        }
        if number.total_digits() > DECIMAL_DIGITS {
            return None;
        }
        let digits = Vec::from_iter(digits);
        let units = BigInt::from_radix_be(bigdecimal::num_bigint::Sign::Plus, &digits, 10)?;
        Self::checked(BigDecimal::new(units * sign, scale as i64))
    }

    pub(crate) fn parse(text: &str) -> Option<Self> {
        Self::from_lexical(&Decimal::parse(text)?)
    }

    /// Returns the exact value of a finite double.
    pub(crate) fn from_f64(number: f64) -> Option<Self> {
        if number.fract() == 0.0 && number.abs() < 1e18 {
            return Some((number as i64).into());
        }
        Self::checked(BigDecimal::from_f64(number)?)
    }

    fn big(&self) -> BigDecimal {
        match &self.0 {
            Digits::Small { units, scale } => BigDecimal::new((*units).into(), (*scale).into()),
            Digits::Big(number) => BigDecimal::clone(number),
        }
    }

    /// Returns two small numbers in the same unit, and the scale of that unit.
    #[inline]
    fn aligned(&self, other: &Self) -> Option<(i128, i128, u32)> {
        let (Digits::Small { units: a, scale: m }, Digits::Small { units: b, scale: n }) =
            (&self.0, &other.0)
        else {
            return None;
        };
        let scale = *m.max(n);
        let widen = |units: i64, own: u32| i128::from(units) * i128::from(10_i64.pow(scale - own));
        Some((widen(*a, *m), widen(*b, *n), scale))
    }

    pub(crate) fn is_zero(&self) -> bool {
        matches!(self.0, Digits::Small { units: 0, .. })
    }

    pub(crate) fn is_negative(&self) -> bool {
        match &self.0 {
            Digits::Small { units, .. } => *units < 0,
            Digits::Big(number) => number.is_negative(),
        }
    }

    /// Returns about how much memory the number takes on the heap.
    pub(crate) fn heap_bytes(&self) -> usize {
        match &self.0 {
            Digits::Small { .. } => 0,
            Digits::Big(number) => 64 + number.as_bigint_and_scale().0.bits() as usize / 8,
        }
    }

    /// Returns the number of digits after the point.
    pub(crate) fn scale(&self) -> i64 {
        match &self.0 {
            Digits::Small { scale, .. } => (*scale).into(),
            Digits::Big(number) => number.fractional_digit_count(),
        }
    }

    /// Returns the number if it is whole and fits.
    #[inline]
    pub(crate) fn to_i64(&self) -> Option<i64> {
        match self.0 {
            Digits::Small { units, scale: 0 } => Some(units),
            _ => None,
        }
    }

    /// Returns the whole part, or the nearest `i128` to it.
    pub(crate) fn saturating_i128(&self) -> i128 {
        match &self.0 {
            Digits::Small { units, scale } => (units / 10_i64.pow(*scale)).into(),
            Digits::Big(number) => {
                number.to_i128().unwrap_or(if number.is_negative() { i128::MIN } else { i128::MAX })
            }
        }
    }

    /// Returns the nearest double.
    #[inline]
    pub(crate) fn to_f64(&self) -> f64 {
        match self.0 {
            Digits::Small { units, scale: 0 } => units as f64,
            // Both operands are exact, so the quotient is rounded correctly.
            Digits::Small { units, scale } if units.unsigned_abs() < 1 << 53 => {
                units as f64 / 10_i64.pow(scale) as f64
            }
            _ => self.to_string().parse().unwrap_or(f64::NAN),
        }
    }

    pub(crate) fn to_f32(&self) -> f32 {
        self.to_string().parse().unwrap_or(f32::NAN)
    }

    pub(crate) fn negated(&self) -> Self {
        match &self.0 {
            Digits::Small { units, scale } => Self::scaled(-i128::from(*units), *scale),
            Digits::Big(number) => Self::normalized(-&**number),
        }
    }

    pub(crate) fn abs(&self) -> Self {
        if self.is_negative() { self.negated() } else { self.clone() }
    }

    #[inline]
    pub(crate) fn add(&self, other: &Self) -> Option<Self> {
        match self.aligned(other) {
            Some((a, b, scale)) => Some(Self::scaled(a + b, scale)),
            None => Self::checked(self.big() + other.big()),
        }
    }

    pub(crate) fn multiply(&self, other: &Self) -> Option<Self> {
        match (&self.0, &other.0) {
            (Digits::Small { units: a, scale: m }, Digits::Small { units: b, scale: n }) => {
                Some(Self::scaled(i128::from(*a) * i128::from(*b), m + n))
            }
            _ => Self::checked(self.big() * other.big()),
        }
    }

    /// Divides to at least 18 digits after the point, and rounds halves toward zero. XPath leaves
    /// the precision to the implementation; this one is Saxon's, which rule sets are written for.
    pub(crate) fn divide(&self, other: &Self) -> Option<Self> {
        if other.is_zero() {
            return None;
        }
        if let Some((a, b, _)) = self.aligned(other)
            && let (Some(a), Ok(b)) =
                (i64::try_from(a).ok().and_then(|a| a.checked_mul(1_000_000)), i64::try_from(b))
            && a.checked_rem(b) == Some(0)
        {
            return Some(Self::scaled((a / b).into(), 6));
        }
        let (a, m) = self.big().normalized().into_bigint_and_scale();
        let (b, n) = other.big().normalized().into_bigint_and_scale();
        let scale = QUOTIENT_SCALE.max(m - n + QUOTIENT_SCALE);
        let a = a * Pow::pow(BigInt::from(10), (scale - m + n).unsigned_abs());
        let mut quotient = &a / &b;
        if (&a % &b).abs() * 2 > b.abs() {
            quotient += a.signum() * b.signum();
        }
        Self::checked(BigDecimal::new(quotient, scale))
    }

    /// Returns the quotient, truncated toward zero, and the remainder.
    pub(crate) fn divide_whole(&self, other: &Self) -> Option<(Self, Self)> {
        if other.is_zero() {
            return None;
        }
        if let Some((a, b, scale)) = self.aligned(other) {
            return Some((Self::scaled(a / b, 0), Self::scaled(a % b, scale)));
        }
        let scale = self.scale().max(other.scale());
        let [a, b] = [self, other].map(|it| it.big().with_scale(scale).into_bigint_and_scale().0);
        Self::checked((&a / &b).into()).zip(Self::checked(BigDecimal::new(a % b, scale)))
    }

    /// Rounds to a number of digits after the point, which may be negative.
    pub(crate) fn round(&self, digits: i64, rounding: Rounding) -> Self {
        if digits >= self.scale() {
            return self.clone();
        }
        if let (Digits::Small { units, scale }, Ok(digits)) = (&self.0, u32::try_from(digits)) {
            let unit = 10_i64.pow(scale - digits);
            let (floor, rest) = (units.div_euclid(unit), units.rem_euclid(unit));
            let goes_up = match rounding {
                Rounding::Floor => false,
                Rounding::Ceiling => rest > 0,
                Rounding::TowardZero => rest > 0 && *units < 0,
                Rounding::HalfUp => rest * 2 >= unit,
                Rounding::HalfEven => rest * 2 > unit || rest * 2 == unit && floor % 2 != 0,
            };
            return Self::scaled((floor + i64::from(goes_up)).into(), digits);
        }
        let mode = match rounding {
            Rounding::Floor => RoundingMode::Floor,
            Rounding::Ceiling => RoundingMode::Ceiling,
            Rounding::TowardZero => RoundingMode::Down,
            Rounding::HalfUp if self.is_negative() => RoundingMode::HalfDown,
            Rounding::HalfUp => RoundingMode::HalfUp,
            Rounding::HalfEven => RoundingMode::HalfEven,
        };
        Self::normalized(self.big().with_scale_round(digits.max(-2 * DECIMAL_DIGITS as i64), mode))
    }

    /// Multiplies by a power of ten.
    pub(crate) fn shifted(&self, power: i64) -> Option<Self> {
        let (units, scale) = self.big().into_bigint_and_scale();
        Self::checked(BigDecimal::new(units, scale.checked_sub(power)?))
    }
}

impl Ord for ExactDecimal {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.aligned(other).map_or_else(|| self.big().cmp(&other.big()), |(a, b, _)| a.cmp(&b))
    }
}

impl PartialOrd for ExactDecimal {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Writes the canonical form, in which a whole number has no point.
impl fmt::Display for ExactDecimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Digits::Small { units, scale: 0 } => write!(f, "{units}"),
            Digits::Small { units, scale } => {
                let (sign, unit) = (if *units < 0 { "-" } else { "" }, 10_u64.pow(*scale));
                let (whole, fraction) = (units.unsigned_abs() / unit, units.unsigned_abs() % unit);
                write!(f, "{sign}{whole}.{fraction:0width$}", width = *scale as usize)
            }
            Digits::Big(number) => f.write_str(&number.to_plain_string()),
        }
    }
}
