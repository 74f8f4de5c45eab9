//! EXSLT's math functions. `random()` is left out, because results must be repeatable.

use std::f64::consts;

use super::{ExsltCall, ExsltFunction, nodes};
use crate::xpath::{EvalResult, NodeRef, Type, Value};

pub(super) const FUNCTIONS: &[ExsltFunction] = &[
    ("min", 1, 1, Type::Number, |call| extreme(call, f64::min).map(Value::Number)),
    ("max", 1, 1, Type::Number, |call| extreme(call, f64::max).map(Value::Number)),
    ("lowest", 1, 1, Type::Nodes, |call| extreme_nodes(call, f64::min)),
    ("highest", 1, 1, Type::Nodes, |call| extreme_nodes(call, f64::max)),
    ("abs", 1, 1, Type::Number, |call| unary(call, f64::abs)),
    ("sqrt", 1, 1, Type::Number, |call| unary(call, f64::sqrt)),
    ("log", 1, 1, Type::Number, |call| unary(call, f64::ln)),
    ("exp", 1, 1, Type::Number, |call| unary(call, f64::exp)),
    ("sin", 1, 1, Type::Number, |call| unary(call, f64::sin)),
    ("cos", 1, 1, Type::Number, |call| unary(call, f64::cos)),
    ("tan", 1, 1, Type::Number, |call| unary(call, f64::tan)),
    ("asin", 1, 1, Type::Number, |call| unary(call, f64::asin)),
    ("acos", 1, 1, Type::Number, |call| unary(call, f64::acos)),
    ("atan", 1, 1, Type::Number, |call| unary(call, f64::atan)),
    ("atan2", 2, 2, Type::Number, |call| Ok(Value::Number(call.number(0).atan2(call.number(1))))),
    ("power", 2, 2, Type::Number, |call| Ok(Value::Number(call.number(0).powf(call.number(1))))),
    ("constant", 2, 2, Type::Number, constant),
];

fn unary<'d>(call: ExsltCall<'_, '_, 'd>, function: fn(f64) -> f64) -> EvalResult<Value<'d>> {
    Ok(Value::Number(function(call.number(0))))
}

fn number_of(node: NodeRef<'_>) -> f64 {
    Value::String(node.text()).number()
}

/// The result is NaN if there are no nodes, or if one is not a number.
fn extreme(call: ExsltCall<'_, '_, '_>, pick: fn(f64, f64) -> f64) -> EvalResult<f64> {
    let pick = |a: f64, b: f64| if a.is_nan() || b.is_nan() { f64::NAN } else { pick(a, b) };
    Ok(call.nodes(0)?.iter().map(number_of).reduce(pick).unwrap_or(f64::NAN))
}

fn extreme_nodes<'d>(
    call: ExsltCall<'_, '_, 'd>,
    pick: fn(f64, f64) -> f64,
) -> EvalResult<Value<'d>> {
    let extreme = extreme(call, pick)?;
    nodes(call.nodes(0)?.iter().filter(|&it| number_of(it) == extreme))
}

/// The precision is a number of characters, as in libexslt.
fn constant<'d>(call: ExsltCall<'_, '_, 'd>) -> EvalResult<Value<'d>> {
    let value = match &*call.string(0) {
        "PI" => consts::PI,
        "E" => consts::E,
        // EXSLT's own text has the doubled R.
        "SQRRT2" | "SQRT2" => consts::SQRT_2,
        "LN2" => consts::LN_2,
        "LN10" => consts::LN_10,
        "LOG2E" => consts::LOG2_E,
        "SQRT1_2" => consts::FRAC_1_SQRT_2,
        _ => f64::NAN,
    };
    let digits: String = value.to_string().chars().take(call.number(1) as usize).collect();
    Ok(Value::Number(digits.parse().unwrap_or(f64::NAN)))
}
