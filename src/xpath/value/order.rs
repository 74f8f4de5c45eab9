//! Equality and order of atomic values (XPath 3.1, 3.7), and keys to hash them by.

use std::cmp::Ordering;
use std::sync::Arc;

use foldhash::HashMap;
use smallvec::SmallVec;

use super::atomic::{Atomic, QName};
use super::collation::Collation;
use super::text::Text;
use crate::datatypes::{AtomicType, DurationValue, ExactDecimal};
use crate::xpath::syntax::ast::Comparison;
use crate::xpath::{ErrorCode, EvalError, EvalResult};

/// How two values of comparable types relate.
enum Relation {
    Ordered(Ordering),
    /// One of the numbers is NaN.
    NotANumber,
    /// The type has equality but no order.
    Unordered {
        is_equal: bool,
    },
}

/// A hashable form of an atomic value.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum AtomicKey<'d> {
    Text(Text<'d>),
    Boolean(bool),
    /// The bits of the nearest double.
    Approximate(u64),
    Exact(ExactDecimal),
    Instant {
        of: AtomicType,
        is_local: bool,
        seconds: i64,
        nanoseconds: u32,
    },
    Duration(DurationValue),
    Binary(Arc<[u8]>, AtomicType),
    Name(Arc<QName>),
}

impl<'d> Atomic<'d> {
    /// Returns `None` if the types cannot be compared. An untyped value counts as a string.
    #[inline]
    fn relate(&self, other: &Self, collation: Collation) -> Option<Relation> {
        use AtomicType::{Date, DateTime, Time};
        Some(Relation::Ordered(match (self, other) {
            (Self::Text(a, _), Self::Text(b, _)) => collation.compare(a, b),
            (Self::Decimal(a, _), Self::Decimal(b, _)) => a.cmp(b),
            (Self::Boolean(a), Self::Boolean(b)) => a.cmp(b),
            (Self::DateTime(a, own), Self::DateTime(b, theirs))
                if own.primitive() == theirs.primitive() =>
            {
                if !matches!(own.primitive(), Date | DateTime | Time) {
                    return Some(Relation::Unordered { is_equal: a.instant() == b.instant() });
                }
                a.instant().cmp(&b.instant())
            }
            (Self::Duration(a, own), Self::Duration(b, theirs)) => {
                if own != theirs || *own == AtomicType::Duration {
                    return Some(Relation::Unordered { is_equal: a == b });
                }
                (a.months, a.nanoseconds()).cmp(&(b.months, b.nanoseconds()))
            }
            (Self::Binary(a, own), Self::Binary(b, theirs)) if own == theirs => a.cmp(b),
            (Self::QName(a, own), Self::QName(b, theirs)) if own == theirs => {
                return Some(Relation::Unordered {
                    is_equal: a.local == b.local && a.namespace == b.namespace,
                });
            }
            _ => {
                let is_double = matches!(self, Self::Double(_)) || matches!(other, Self::Double(_));
                let order = self.as_real()?(is_double).partial_cmp(&other.as_real()?(is_double));
                return Some(order.map_or(Relation::NotANumber, Relation::Ordered));
            }
        }))
    }

    #[cold]
    fn incomparable(&self, other: &Self) -> Box<EvalError> {
        ErrorCode::XPTY0004.error(format!(
            "{} cannot be compared with {}",
            self.describe(),
            other.describe()
        ))
    }

    /// Applies a value comparison, such as `eq`.
    #[inline]
    pub(crate) fn compare(&self, operator: Comparison, other: &Self) -> EvalResult<bool> {
        match self.relate(other, Collation::Codepoint) {
            Some(Relation::Ordered(order)) => Ok(operator.accepts(order)),
            Some(Relation::NotANumber) => Ok(operator == Comparison::NotEqual),
            Some(Relation::Unordered { is_equal }) if operator.is_equality() => {
                Ok(is_equal == (operator == Comparison::Equal))
            }
            _ => Err(self.incomparable(other)),
        }
    }

    /// Compares one pair of a general comparison, in which an untyped value takes the other's type.
    #[inline]
    pub(crate) fn compare_generally(
        &self,
        operator: Comparison,
        other: &Self,
        prefixes: super::cast::Prefixes<'_>,
    ) -> EvalResult<bool> {
        let like =
            |untyped: &Self, typed: &Self| untyped.cast_with(typed.comparison_type(), prefixes);
        match (self, other) {
            (Self::Text(..), Self::Text(..)) => self.compare(operator, other),
            _ if self.is_untyped() => like(self, other)?.compare(operator, other),
            _ if other.is_untyped() => self.compare(operator, &like(other, self)?),
            _ => self.compare(operator, other),
        }
    }

    /// Returns the type to which an untyped value is cast when it is compared with this one.
    #[inline]
    pub(crate) fn comparison_type(&self) -> AtomicType {
        match self {
            Self::Text(..) => AtomicType::String,
            Self::Duration(_, of) => *of,
            _ if self.is_numeric() => AtomicType::Double,
            _ => self.atomic_type().primitive(),
        }
    }

    /// Returns whether `eq` holds. Values that cannot be compared are not equal.
    pub(crate) fn equals(&self, other: &Self, collation: Collation) -> bool {
        matches!(
            self.relate(other, collation),
            Some(Relation::Ordered(Ordering::Equal) | Relation::Unordered { is_equal: true })
        )
    }

    /// Like [`Self::equals`], but NaN equals itself.
    pub(crate) fn is_deep_equal(&self, other: &Self, collation: Collation) -> bool {
        self.equals(other, collation) || self.is_nan() && other.is_nan()
    }

    /// Returns the order in which values are sorted, with NaN first.
    pub(crate) fn sort_order(&self, other: &Self, collation: Collation) -> EvalResult<Ordering> {
        match self.relate(other, collation) {
            Some(Relation::Ordered(order)) => Ok(order),
            Some(Relation::NotANumber) => Ok(other.is_nan().cmp(&self.is_nan())),
            _ => Err(self.incomparable(other)),
        }
    }

    /// Returns a key that equal values share, unless one of them is a float. Numbers that differ
    /// only beyond the precision of a double share it too.
    pub(crate) fn equality_key(&self) -> AtomicKey<'d> {
        let approximate = |number: f64| {
            AtomicKey::Approximate(if number.is_nan() { f64::NAN } else { number + 0.0 }.to_bits())
        };
        match self {
            Self::Text(text, _) => AtomicKey::Text(text.clone()),
            Self::Boolean(truth) => AtomicKey::Boolean(*truth),
            Self::Decimal(number, _) => approximate(number.to_f64()),
            Self::Float(number) => approximate((*number).into()),
            Self::Double(number) => approximate(*number),
            Self::DateTime(value, of) => AtomicKey::Instant {
                of: of.primitive(),
                is_local: false,
                seconds: value.instant().div_euclid(crate::datatypes::NANOSECONDS_A_SECOND) as i64,
                nanoseconds: value.nanoseconds,
            },
            Self::Duration(value, _) => AtomicKey::Duration(*value),
            Self::Binary(octets, of) => AtomicKey::Binary(octets.clone(), *of),
            Self::QName(name, _) => AtomicKey::Name(QName::new("", &name.namespace, &name.local)),
        }
    }

    /// Returns the key by which a map tells values apart (Functions and Operators 3.1, 17.1.1).
    pub(crate) fn map_key(&self) -> AtomicKey<'d> {
        let exact = match self {
            Self::Decimal(number, _) => Some(number.clone()),
            other => other.to_f64().and_then(ExactDecimal::from_f64),
        };
        let mut key = exact.map_or_else(|| self.equality_key(), AtomicKey::Exact);
        if let (AtomicKey::Instant { is_local, .. }, Self::DateTime(value, _)) = (&mut key, self) {
            *is_local = value.zone.is_none();
        }
        key
    }
}

/// Numbers distinct values in the order of their first appearance, as `distinct-values()` tells
/// them apart.
pub(crate) struct AtomicSet<'d> {
    collation: Collation,
    values: Vec<Atomic<'d>>,
    groups: HashMap<AtomicKey<'d>, SmallVec<[usize; 2]>>,
    /// Whether numbers are hashed as floats, which is needed once there is a float among them.
    has_float: bool,
}

impl<'d> AtomicSet<'d> {
    pub(crate) fn new(collation: Collation) -> Self {
        Self { collation, values: Vec::new(), groups: HashMap::default(), has_float: false }
    }

    /// Returns the number of the value's group, and whether the value is the first in it.
    pub(crate) fn insert(&mut self, value: Atomic<'d>) -> (usize, bool) {
        if matches!(value, Atomic::Float(_)) && !std::mem::replace(&mut self.has_float, true) {
            self.groups.clear();
            for number in 0..self.values.len() {
                self.groups.entry(self.key(&self.values[number])).or_default().push(number);
            }
        }
        let group = self.groups.entry(self.key(&value)).or_default();
        if let Some(&known) =
            group.iter().find(|&&it| self.values[it].is_deep_equal(&value, self.collation))
        {
            return (known, false);
        }
        group.push(self.values.len());
        self.values.push(value);
        (self.values.len() - 1, true)
    }

    pub(crate) fn into_values(self) -> Vec<Atomic<'d>> {
        self.values
    }

    fn key(&self, value: &Atomic<'d>) -> AtomicKey<'d> {
        match (value, value.to_f64()) {
            (Atomic::Text(text, _), _) => AtomicKey::Text(text.map(|it| self.collation.key(it))),
            (_, Some(number)) if self.has_float => Atomic::Float(number as f32).equality_key(),
            _ => value.equality_key(),
        }
    }
}
