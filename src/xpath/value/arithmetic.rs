//! Arithmetic on numbers, dates and durations (XPath 3.1, 3.5 and appendix B.2).

use std::ops;

use super::atomic::Atomic;
use crate::datatypes::{AtomicType, DurationValue, ExactDecimal, Rounding};
use crate::util::limits::DECIMAL_DIGITS;
use crate::xpath::syntax::ast::ArithmeticOperator::{self, *};
use crate::xpath::{ErrorCode, EvalError, EvalResult};

impl ArithmeticOperator {
    fn symbol(self) -> &'static str {
        match self {
            Add => "+",
            Subtract => "-",
            Multiply => "*",
            Divide => "div",
            IntegerDivide => "idiv",
            Modulo => "mod",
        }
    }

    /// Applies the operator to floating-point numbers. `idiv` is not yet truncated.
    #[inline]
    pub(crate) fn on_reals<F>(self, a: F, b: F) -> F
    where
        F: ops::Add<Output = F>
            + ops::Sub<Output = F>
            + ops::Mul<Output = F>
            + ops::Div<Output = F>
            + ops::Rem<Output = F>,
    {
        match self {
            Add => a + b,
            Subtract => a - b,
            Multiply => a * b,
            Divide | IntegerDivide => a / b,
            Modulo => a % b,
        }
    }
}

impl<'d> Atomic<'d> {
    /// Converts an untyped value to `xs:double`, as an operand of arithmetic is.
    #[inline]
    pub(crate) fn into_operand(self) -> EvalResult<Self> {
        if self.is_untyped() { self.cast(AtomicType::Double) } else { Ok(self) }
    }

    /// Applies a unary `+` or `-`.
    pub(crate) fn signed(self, is_negated: bool) -> EvalResult<Self> {
        Ok(match self.into_operand()? {
            Self::Decimal(number, of) => {
                Self::Decimal(if is_negated { number.negated() } else { number }, base_of(of))
            }
            Self::Float(number) => Self::Float(if is_negated { -number } else { number }),
            Self::Double(number) => Self::Double(if is_negated { -number } else { number }),
            other => {
                return ErrorCode::XPTY0004
                    .fail(format!("a sign needs a number, not {}", other.describe()));
            }
        })
    }

    /// Applies an operator to values that are not untyped.
    pub(crate) fn calculate(&self, operator: ArithmeticOperator, other: &Self) -> EvalResult<Self> {
        match (self, other, self.as_real().zip(other.as_real())) {
            (Self::Decimal(a, own), Self::Decimal(b, theirs), _) => {
                let is_whole = *own != AtomicType::Decimal && *theirs != AtomicType::Decimal;
                on_decimals(operator, a, b, is_whole)
            }
            (_, _, Some((a, b))) => {
                let is_double = matches!(self, Self::Double(_)) || matches!(other, Self::Double(_));
                let (a, b) = (a(is_double), b(is_double));
                let result = if is_double {
                    Self::Double(operator.on_reals(a, b))
                } else {
                    Self::Float(operator.on_reals(a as f32, b as f32))
                };
                match operator {
                    IntegerDivide if b == 0.0 => Err(division_by_zero()),
                    IntegerDivide => result.cast(AtomicType::Integer).map_err(|_| {
                        ErrorCode::FOAR0002
                            .error(format!("`idiv` cannot make an integer of {}", result.text()))
                    }),
                    _ => Ok(result),
                }
            }
            _ => self.on_calendar(operator, other).unwrap_or_else(|| {
                let (symbol, a, b) = (operator.symbol(), self.describe(), other.describe());
                ErrorCode::XPTY0004.fail(format!("`{symbol}` cannot be applied to {a} and {b}"))
            }),
        }
    }

    /// For a number, returns a function that promotes it to a double (if passed `true`) or a float.
    #[inline]
    pub(super) fn as_real(&self) -> Option<impl Fn(bool) -> f64> {
        self.is_numeric().then_some(move |is_double: bool| match self {
            Self::Decimal(number, _) if !is_double => number.to_f32().into(),
            other => other.to_f64().unwrap_or(f64::NAN),
        })
    }

    /// Returns `None` if the operator is not defined for the types.
    fn on_calendar(&self, operator: ArithmeticOperator, other: &Self) -> Option<EvalResult<Self>> {
        use AtomicType::{Date, DateTime, DayTimeDuration, Time, YearMonthDuration};
        let length = |value: &DurationValue| i128::from(value.months) + value.nanoseconds();
        let duration = |length: Option<i128>, of: AtomicType| {
            let value = length.and_then(|it| {
                if of == YearMonthDuration {
                    DurationValue::new(it, 0)
                } else {
                    DurationValue::new(0, it)
                }
            });
            value
                .map(|it| Self::Duration(it, of))
                .ok_or_else(|| ErrorCode::FODT0002.error("the duration is too long"))
        };
        Some(match (self, operator, other) {
            (Self::Duration(_, AtomicType::Duration), ..)
            | (.., Self::Duration(_, AtomicType::Duration)) => return None,
            (Self::Duration(a, of), Add, Self::Duration(b, theirs)) if of == theirs => {
                duration(Some(length(a) + length(b)), *of)
            }
            (Self::Duration(a, of), Subtract, Self::Duration(b, theirs)) if of == theirs => {
                duration(Some(length(a) - length(b)), *of)
            }
            (Self::Duration(a, of), Divide, Self::Duration(b, theirs)) if of == theirs => {
                let [a, b] = [a, b].map(|it| ExactDecimal::scaled(length(it), 0));
                on_decimals(Divide, &a, &b, false)
            }
            (Self::Duration(value, of), Multiply | Divide, factor) if factor.is_numeric() => {
                if factor.is_nan() {
                    return Some(ErrorCode::FOCA0005.fail("a duration cannot be scaled by NaN"));
                }
                duration(scale(length(value), operator, factor), *of)
            }
            (factor, Multiply, Self::Duration(..)) if factor.is_numeric() => {
                return other.on_calendar(Multiply, self);
            }
            (Self::Duration(..), Add, Self::DateTime(..)) => {
                return other.on_calendar(operator, self);
            }
            (Self::DateTime(value, of), Add | Subtract, Self::Duration(by, unit)) => {
                let of = of.primitive();
                if !matches!((of, unit), (Date | DateTime, _) | (Time, DayTimeDuration)) {
                    return None;
                }
                let sum = value.add(if operator == Subtract { by.negated() } else { *by });
                let sum = sum.and_then(|it| it.project(of)).map(|it| Self::DateTime(it, of));
                sum.ok_or_else(|| ErrorCode::FODT0001.error("the date is too far away"))
            }
            (Self::DateTime(a, of), Subtract, Self::DateTime(b, theirs))
                if of.primitive() == theirs.primitive()
                    && matches!(of.primitive(), Date | DateTime | Time) =>
            {
                duration(Some(a.instant() - b.instant()), DayTimeDuration)
            }
            _ => return None,
        })
    }
}

/// Returns the type that arithmetic on a type derived from `xs:decimal` results in.
pub(crate) fn base_of(of: AtomicType) -> AtomicType {
    if of == AtomicType::Decimal { of } else { AtomicType::Integer }
}

/// Multiplies or divides the length of a duration, and rounds it to a whole number of its units.
fn scale(length: i128, operator: ArithmeticOperator, factor: &Atomic<'_>) -> Option<i128> {
    let factor = match factor {
        Atomic::Decimal(number, _) => number.clone(),
        _ if operator == Divide && factor.to_f64()?.is_infinite() => return Some(0),
        // The shortest form is what the author wrote: 2.1 rather than 2.100000000000000088.
        _ => ExactDecimal::parse(&factor.to_f64()?.to_string())?,
    };
    let length = ExactDecimal::scaled(length, 0);
    let result = if operator == Divide { length.divide(&factor) } else { length.multiply(&factor) };
    Some(result?.round(0, Rounding::HalfUp).saturating_i128())
}

fn division_by_zero() -> Box<EvalError> {
    ErrorCode::FOAR0001.error("a number is divided by zero")
}

#[inline]
fn on_decimals<'d>(
    operator: ArithmeticOperator,
    a: &ExactDecimal,
    b: &ExactDecimal,
    is_whole: bool,
) -> EvalResult<Atomic<'d>> {
    let (result, is_whole) = match operator {
        Add => (a.add(b), is_whole),
        Subtract => (a.add(&b.negated()), is_whole),
        Multiply => (a.multiply(b), is_whole),
        _ if b.is_zero() => return Err(division_by_zero()),
        Divide => (a.divide(b), false),
        IntegerDivide => (a.divide_whole(b).map(|(quotient, _)| quotient), true),
        Modulo => (a.divide_whole(b).map(|(_, remainder)| remainder), is_whole),
    };
    let result = result.ok_or_else(|| {
        ErrorCode::FOAR0002.error(format!("the result has over {DECIMAL_DIGITS} digits"))
    })?;
    Ok(Atomic::Decimal(result, if is_whole { AtomicType::Integer } else { AtomicType::Decimal }))
}
