//! The built-in datatypes of XML Schema Part 2: their lexical forms and their values.

mod atomic_type;
mod datetime;
mod decimal;
mod duration;
mod exact;
mod lexical;
mod timestamp;
mod uri;
mod value;

pub(crate) use atomic_type::AtomicType;

pub(crate) use decimal::Decimal;
pub(crate) use exact::{ExactDecimal, Rounding};
pub(crate) use lexical::{
    Form, NameScope, Primitive, WhiteSpace, is_language, parse_boolean, parse_real,
};
pub(crate) use timestamp::{CivilDate, DurationValue, NANOSECONDS_A_SECOND, Timestamp};
pub(crate) use uri::is_uri_reference;
pub(crate) use value::Value;

/// A version of XML Schema.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum XsdVersion {
    /// XML Schema 1.0, Second Edition.
    #[default]
    V1_0,
    /// XML Schema 1.1.
    V1_1,
}

/// Why a text is not a value of a built-in type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LexicalError {
    /// The text is not in the type's lexical space.
    Malformed,
    /// The text has the right shape, but names a date or time that does not exist.
    Impossible(&'static str),
    UndeclaredPrefix,
    UndeclaredEntity,
    /// A year or a part of a duration has too many digits.
    CalendarLimit,
}
