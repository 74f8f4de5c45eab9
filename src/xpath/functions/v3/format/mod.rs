//! The functions that format numbers and dates, and the one that parses the dates of the Internet.
//! Words are English, and the calendar is the Gregorian one.

mod date;
mod decimal;
mod ietf_date;
mod integer;
mod words;

use super::prelude::*;
use crate::xml::{Name, trim};
use crate::xpath::DecimalFormat;

pub(super) fn define(table: &mut FunctionTable) {
    table
        .add("format-integer", [INTEGER_OPT, STRING, STRING_OPT], STRING, |call| {
            match call.atomic(0) {
                Some(Atomic::Decimal(number, _)) => string(integer::format(number, call.text(1))?),
                _ => string(""),
            }
        })
        .optional(1);
    table
        .add("format-number", [NUMERIC_OPT, STRING, STRING_OPT], STRING, |call| {
            let name = call
                .optional_text(2)
                .map(|_| super::xslt::expand(call, 2, ErrorCode::FODF1280))
                .transpose()?;
            let default = DecimalFormat::default();
            let symbols = call
                .evaluator
                .declarations
                .decimal_format(name.unwrap_or(Name::NONE))
                .or(name.is_none().then_some(&default));
            let symbols = symbols.ok_or_else(|| {
                ErrorCode::FODF1280
                    .error(format!("no decimal format is named {}", quote(trim(call.text(2)))))
            })?;
            string(decimal::format(
                call.atomic(0).unwrap_or(&Atomic::Double(f64::NAN)),
                call.text(1),
                symbols,
            )?)
        })
        .optional(1)
        .using_site();
    for (name, of) in [
        ("format-dateTime", AtomicType::DateTime),
        ("format-date", AtomicType::Date),
        ("format-time", AtomicType::Time),
    ] {
        table.add(name, [optional(of), STRING], STRING_OPT, date::format);
        table.add(
            name,
            [optional(of), STRING, STRING_OPT, STRING_OPT, STRING_OPT],
            STRING_OPT,
            date::format,
        );
    }
    table.add("parse-ietf-date", [STRING_OPT], optional(AtomicType::DateTime), |call| {
        let parse = |text: &str| {
            ietf_date::parse(text).ok_or_else(|| {
                ErrorCode::FORG0010
                    .error(format!("{} is not a date as HTTP and mail write them", quote(text)))
            })
        };
        call.optional_text(0).map(|it| parse(it)).transpose().map(Into::into)
    });
}
