//! Functions on numbers, and aggregates (Functions and Operators 3.1, section 4 and 14.4).

use std::cmp::Ordering;

use super::prelude::*;
use crate::datatypes::{ExactDecimal, Rounding};
use crate::xpath::syntax::ast::ArithmeticOperator;
use crate::xpath::value::arithmetic::base_of;
use crate::xpath::value::cast::parse_double;

pub(super) fn define(table: &mut FunctionTable) {
    table
        .add("number", [ATOMIC_OPT], DOUBLE, |call| {
            let number = call.atomic(0).and_then(|value| match value {
                Atomic::Text(text, of) if *of != AtomicType::AnyUri => parse_double(text),
                Atomic::Boolean(truth) => Some(f64::from(*truth)),
                other => other.to_f64(),
            });
            Ok(Atomic::Double(number.unwrap_or(f64::NAN)).into())
        })
        .on_context();
    table.add("abs", [NUMERIC_OPT], NUMERIC_OPT, |call| {
        Ok(match call.atomic(0) {
            Some(Atomic::Decimal(number, of)) => Some(Atomic::Decimal(number.abs(), base_of(*of))),
            Some(Atomic::Float(number)) => Some(Atomic::Float(number.abs())),
            _ => call.double(0).map(|it| Atomic::Double(it.abs())),
        }
        .into())
    });
    table.add("floor", [NUMERIC_OPT], NUMERIC_OPT, |call| round(call, Rounding::Floor));
    table.add("ceiling", [NUMERIC_OPT], NUMERIC_OPT, |call| round(call, Rounding::Ceiling));
    table
        .add("round", [NUMERIC_OPT, INTEGER], NUMERIC_OPT, |call| round(call, Rounding::HalfUp))
        .optional(1);
    table
        .add("round-half-to-even", [NUMERIC_OPT, INTEGER], NUMERIC_OPT, |call| {
            round(call, Rounding::HalfEven)
        })
        .optional(1);
    table
        .add("sum", [ATOMICS, ATOMIC_OPT], ATOMIC_OPT, |call| {
            Ok(sum(call)?.map_or_else(
                || call.arguments.get(1).cloned().unwrap_or_else(|| Atomic::integer(0).into()),
                Into::into,
            ))
        })
        .optional(1);
    table.add("avg", [ATOMICS], ATOMIC_OPT, |call| {
        let count = Atomic::integer(call.arguments[0].len() as i64);
        sum(call)?
            .map(|it| it.calculate(ArithmeticOperator::Divide, &count))
            .transpose()
            .map(Into::into)
    });
    table
        .add("min", [ATOMICS, STRING], ATOMIC_OPT, |call| extreme(call, Ordering::Less))
        .optional(1);
    table
        .add("max", [ATOMICS, STRING], ATOMIC_OPT, |call| extreme(call, Ordering::Greater))
        .optional(1);
    define_math(table);
}

fn define_math(table: &mut FunctionTable) {
    const DOUBLE_OPT: SequenceType = optional(AtomicType::Double);
    macro_rules! unary {
        ($($name:literal $function:expr,)*) => {
            $(table.add($name, [DOUBLE_OPT], DOUBLE_OPT, |call| Ok(call.double(0).map($function).map(Atomic::Double).into()));)*
        };
    }
    unary! {
        "math:exp" f64::exp, "math:exp10" |it| 10_f64.powf(it), "math:log" f64::ln, "math:log10" f64::log10, "math:sqrt" f64::sqrt,
        "math:sin" f64::sin, "math:cos" f64::cos, "math:tan" f64::tan, "math:asin" f64::asin, "math:acos" f64::acos, "math:atan" f64::atan,
    }
    table.add("math:pi", [], DOUBLE, |_| Ok(Atomic::Double(std::f64::consts::PI).into()));
    table.add("math:pow", [DOUBLE_OPT, ItemType::Numeric.one()], DOUBLE_OPT, |call| {
        Ok(call.double(0).zip(call.double(1)).map(|(x, y)| Atomic::Double(x.powf(y))).into())
    });
    table.add("math:atan2", [DOUBLE, DOUBLE], DOUBLE, |call| {
        Ok(call.double(0).zip(call.double(1)).map(|(y, x)| Atomic::Double(y.atan2(x))).into())
    });
}

fn round<'d>(call: &Call<'_, 'd>, rounding: Rounding) -> EvalResult<Sequence<'d>> {
    let digits = call.integer(1);
    let exact = |number: f64| ExactDecimal::from_f64(number).map(|it| it.round(digits, rounding));
    let round_real = |number: f64| match rounding {
        Rounding::Floor => number.floor(),
        Rounding::Ceiling => number.ceil(),
        Rounding::HalfUp if digits == 0 => crate::xpath::value::number::round(number),
        _ => exact(number).map_or(number, |it| it.to_f64().copysign(number)),
    };
    Ok(match call.atomic(0) {
        Some(Atomic::Decimal(number, of)) => {
            Some(Atomic::Decimal(number.round(digits, rounding), base_of(*of)))
        }
        Some(Atomic::Float(number)) => Some(Atomic::Float(round_real((*number).into()) as f32)),
        _ => call.double(0).map(|it| Atomic::Double(round_real(it))),
    }
    .into())
}

fn sum<'d>(call: &Call<'_, 'd>) -> EvalResult<Option<Atomic<'d>>> {
    let mut total: Option<Atomic<'d>> = None;
    for value in call.arguments[0].atomics() {
        call.evaluator.spend(1)?;
        let value = value.into_operand()?;
        let of = value.comparison_type();
        let is_summable = matches!(
            of,
            AtomicType::Double | AtomicType::DayTimeDuration | AtomicType::YearMonthDuration
        );
        if !is_summable || total.as_ref().is_some_and(|it| it.comparison_type() != of) {
            return ErrorCode::FORG0006
                .fail(format!("{} cannot be added up here", value.describe()));
        }
        total = Some(match total {
            Some(total) => total.calculate(ArithmeticOperator::Add, &value)?,
            None => value,
        });
    }
    Ok(total)
}

fn extreme<'d>(call: &Call<'_, 'd>, wanted: Ordering) -> EvalResult<Sequence<'d>> {
    let collation = call.collation(1)?;
    let (mut best, mut common): (Option<Atomic<'d>>, _) = (None, AtomicType::Any);
    for value in call.arguments[0].atomics() {
        call.evaluator.spend(1)?;
        let value = value.into_operand()?;
        let rival = best.as_ref().unwrap_or(&value);
        let order = value.sort_order(rival, collation).map_err(|_| {
            ErrorCode::FORG0006.error(format!(
                "{} and {} have no order",
                rival.describe(),
                value.describe()
            ))
        })?;
        // The result is promoted to the type that all values can be compared as.
        common = match (common, value.atomic_type().primitive()) {
            (AtomicType::Double, _) => AtomicType::Double,
            (_, of @ (AtomicType::Double | AtomicType::Float | AtomicType::String)) => of,
            _ => common,
        };
        if best.is_none() || value.is_nan() || order == wanted && !rival.is_nan() {
            best = Some(value);
        }
    }
    best.map(|it| if it.atomic_type().derives_from(common) { Ok(it) } else { it.cast(common) })
        .transpose()
        .map(Into::into)
}
