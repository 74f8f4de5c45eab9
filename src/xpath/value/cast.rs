//! Casting (Functions and Operators 3.1, section 19).

use std::borrow::Cow;

use base64::Engine;

use super::atomic::{Atomic, QName};
use super::text::Text;
use crate::datatypes::{
    self, AtomicType, Decimal, DurationValue, ExactDecimal, LexicalError, NameScope, Rounding,
    Timestamp, XsdVersion, parse_real,
};
use crate::diagnostic::text::quote;
use crate::xml::{Namespace, split_qname, trim};
use crate::xpath::{ErrorCode, EvalError, EvalResult};

/// Looks up the namespace of a prefix. The empty prefix stands for the default namespace.
pub(crate) type Prefixes<'p> = &'p dyn Fn(&str) -> Option<Namespace>;

/// The scope of values that name no prefix and no entity.
#[derive(Clone, Copy)]
struct EmptyScope;

impl NameScope for EmptyScope {
    fn namespace_of(self, _: &str) -> Option<Namespace> {
        None
    }

    fn has_unparsed_entity(self, _: &str) -> bool {
        false
    }
}

/// Parses the lexical form of an `xs:double`.
#[inline]
pub(crate) fn parse_double(text: &str) -> Option<f64> {
    parse_real::<f64>(trim(text), XsdVersion::V1_1)
}

impl<'d> Atomic<'d> {
    /// Returns the value that a lexical form has in a type.
    pub(crate) fn parse(
        text: &str,
        target: AtomicType,
        prefixes: Prefixes<'_>,
    ) -> EvalResult<Atomic<'static>> {
        Atomic::from_text(&text.into(), target, prefixes).map(Atomic::into_owned)
    }

    /// Casts where no prefix is declared.
    #[inline]
    pub(crate) fn cast(&self, target: AtomicType) -> EvalResult<Self> {
        self.cast_with(target, &|_| None)
    }

    pub(crate) fn cast_with(&self, target: AtomicType, prefixes: Prefixes<'_>) -> EvalResult<Self> {
        use AtomicType as T;
        let (source, primitive) = (self.atomic_type(), target.primitive());
        let cast = match (self, primitive) {
            _ if source == target => Some(self.clone()),
            (Self::Text(text, _), _) if source != T::AnyUri => {
                return Self::from_text(text, target, prefixes);
            }
            (_, T::String | T::Untyped) => {
                return Self::from_text(&self.to_text(), target, prefixes);
            }
            (Self::Boolean(truth), T::Decimal | T::Float | T::Double) => {
                return Self::integer((*truth).into()).cast(target);
            }
            (Self::Decimal(number, _), T::Decimal) => return self.restricted(number, target),
            (Self::Decimal(number, _), T::Boolean) => Some(Self::Boolean(!number.is_zero())),
            (Self::Decimal(number, _), T::Float) => Some(Self::Float(number.to_f32())),
            (Self::Float(_) | Self::Double(_), T::Decimal) => {
                let number = self.to_f64().and_then(ExactDecimal::from_f64);
                let number = number.ok_or_else(|| self.invalid(ErrorCode::FOCA0002, target, ""))?;
                return self.restricted(&number, target);
            }
            (_, T::Boolean) => self.to_f64().map(|it| Self::Boolean(it != 0.0 && !it.is_nan())),
            (_, T::Float) => self.to_f64().map(|it| Self::Float(it as f32)),
            (_, T::Double) => self.to_f64().map(Self::Double),
            (Self::Duration(value, _), T::Duration) => {
                Some(Self::Duration(value.project(target), target))
            }
            (Self::DateTime(value, _), _) if can_project(source.primitive(), primitive) => {
                if target == T::DateTimeStamp && value.zone.is_none() {
                    return Err(self.invalid(ErrorCode::FORG0001, target, "it needs a time zone"));
                }
                value.project(target).map(|it| Self::DateTime(it, target))
            }
            (Self::Binary(octets, _), T::HexBinary | T::Base64Binary) => {
                Some(Self::Binary(octets.clone(), target))
            }
            (Self::QName(name, _), T::QName | T::Notation) => {
                Some(Self::QName(name.clone(), target))
            }
            _ => None,
        };
        cast.ok_or_else(|| self.invalid(ErrorCode::XPTY0004, target, ""))
    }

    /// Returns a number as a value of `xs:decimal` or of a type derived from it.
    #[inline]
    fn restricted(&self, number: &ExactDecimal, target: AtomicType) -> EvalResult<Self> {
        if target == AtomicType::Decimal {
            return Ok(Self::Decimal(number.clone(), target));
        }
        let number = number.round(0, Rounding::TowardZero);
        if target.bounds().contains(&number.saturating_i128()) {
            Ok(Self::Decimal(number, target))
        } else {
            Err(self.invalid(ErrorCode::FORG0001, target, "it is out of range"))
        }
    }

    #[cold]
    fn invalid(&self, code: ErrorCode, target: AtomicType, reason: &str) -> Box<EvalError> {
        let colon = if reason.is_empty() { "" } else { ": " };
        code.error(format!("{} cannot be converted to {target}{colon}{reason}", self.describe()))
    }

    fn from_text(
        written: &Text<'d>,
        target: AtomicType,
        prefixes: Prefixes<'_>,
    ) -> EvalResult<Self> {
        use AtomicType as T;
        let source = || Self::untyped(written.clone());
        let malformed = || source().invalid(ErrorCode::FORG0001, target, "");
        let too_large = |code| source().invalid(code, target, "it is too large");
        let trimmed = trim(written);
        match target.primitive() {
            _ if matches!(target, T::String | T::Untyped) => {
                return Ok(Self::Text(written.clone(), target));
            }
            T::Double => return parse_double(trimmed).map(Self::Double).ok_or_else(malformed),
            T::Float => {
                let number = parse_real::<f32>(trimmed, XsdVersion::V1_1).ok_or_else(malformed)?;
                return Ok(Self::Float(number as f32));
            }
            T::Decimal => {
                let parse =
                    if target == T::Decimal { Decimal::parse } else { Decimal::parse_integer };
                let number = ExactDecimal::from_lexical(&parse(trimmed).ok_or_else(malformed)?);
                return source()
                    .restricted(&number.ok_or_else(|| too_large(ErrorCode::FOCA0006))?, target);
            }
            T::QName | T::Notation => {
                let (prefix, local) = split_qname(trimmed).ok_or_else(malformed)?;
                return Ok(Self::QName(resolve_qname(prefix, local, prefixes)?, target));
            }
            _ => {}
        }
        let text = written.map(|text| target.white_space().normalize(text));
        let (primitive, form) = target.syntax();
        let overflow = || {
            too_large(if target.primitive() == T::Duration {
                ErrorCode::FODT0002
            } else {
                ErrorCode::FODT0001
            })
        };
        let value =
            primitive.parse_in(XsdVersion::V1_1, form, &text, EmptyScope).map_err(|error| {
                match error {
                    LexicalError::Impossible(reason) => {
                        source().invalid(ErrorCode::FORG0001, target, reason)
                    }
                    LexicalError::CalendarLimit => overflow(),
                    _ => malformed(),
                }
            })?;
        Ok(match &value {
            datatypes::Value::Boolean(truth) => Self::Boolean(*truth),
            datatypes::Value::DateTime(value) => {
                Self::DateTime(Timestamp::from_lexical(value).ok_or_else(overflow)?, target)
            }
            datatypes::Value::Duration(value) => {
                Self::Duration(DurationValue::from_lexical(value).ok_or_else(overflow)?, target)
            }
            datatypes::Value::Binary(_) => {
                Self::Binary(decode(&text, target).ok_or_else(malformed)?.into(), target)
            }
            _ => Self::Text(text.clone(), target),
        })
    }
}

/// Returns the name that a prefix and a local name stand for.
pub(crate) fn resolve_qname(
    prefix: &str,
    local: &str,
    prefixes: Prefixes<'_>,
) -> EvalResult<std::sync::Arc<QName>> {
    let namespace = prefixes(prefix).or(prefix.is_empty().then_some(Namespace::NONE));
    let namespace = namespace.ok_or_else(|| {
        ErrorCode::FONS0004.error(format!("the prefix {} is not declared", quote(prefix)))
    })?;
    Ok(QName::new(prefix, namespace.as_str(), local))
}

/// Returns whether one primitive date or time type can be cast to another.
fn can_project(source: AtomicType, target: AtomicType) -> bool {
    use AtomicType::{Date, DateTime, GDay, GMonth, GMonthDay, GYear, GYearMonth, Time};
    matches!(
        (source, target),
        (DateTime, Time)
            | (DateTime | Date, DateTime | Date | GYearMonth | GYear | GMonthDay | GDay | GMonth)
    )
}

fn decode(text: &str, of: AtomicType) -> Option<Vec<u8>> {
    if of == AtomicType::HexBinary {
        return (0..text.len())
            .step_by(2)
            .map(|at| u8::from_str_radix(text.get(at..at + 2)?, 16).ok())
            .collect();
    }
    let digits: Cow<'_, str> =
        if text.contains(' ') { text.replace(' ', "").into() } else { text.into() };
    base64::engine::general_purpose::STANDARD.decode(&*digits).ok()
}
