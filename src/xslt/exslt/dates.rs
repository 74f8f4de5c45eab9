//! EXSLT's date functions. An argument that is not valid yields NaN or the empty string, and one
//! that is left out stands for the current time.

use super::partial_date::{ExsltDuration, PartialDate, epoch_day, is_leap_year, to_microseconds};
use super::{ExsltCall, ExsltFunction, string};
use crate::datatypes::AtomicType;
use crate::xpath::{EvalResult, Type, Value};

#[rustfmt::skip]
const MONTHS: [&str; 12] = [
    "January", "February", "March", "April", "May", "June", "July", "August", "September",
    "October", "November", "December",
];
const DAYS: [&str; 7] =
    ["Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday"];

pub(super) const FUNCTIONS: &[ExsltFunction] = &[
    ("date-time", 0, 0, Type::String, |call| text(date(call, 0))),
    ("date", 0, 1, Type::String, |call| {
        text(
            date(call, 0)
                .filter(|it| it.days().is_some())
                .map(|it| PartialDate { time: None, ..it }),
        )
    }),
    ("time", 0, 1, Type::String, |call| {
        let date = date(call, 0).filter(|it| it.time.is_some());
        text(date.map(|it| PartialDate { time: it.time, zone: it.zone, ..PartialDate::default() }))
    }),
    ("year", 0, 1, Type::Number, |call| field(call, |it| it.year)),
    ("leap-year", 0, 1, Type::Boolean, |call| {
        Ok(Value::Boolean(date(call, 0).and_then(|it| it.year).is_some_and(is_leap_year)))
    }),
    ("month-in-year", 0, 1, Type::Number, |call| field(call, |it| it.month)),
    ("month-name", 0, 1, Type::String, |call| text(month_name(call))),
    ("month-abbreviation", 0, 1, Type::String, |call| text(month_name(call).map(|it| &it[..3]))),
    ("week-in-year", 0, 1, Type::Number, |call| field(call, week_in_year)),
    ("week-in-month", 0, 1, Type::Number, |call| {
        field(call, |it| Some((it.day? - 1 + days_since_monday(it.days()? - it.day? + 1)) / 7 + 1))
    }),
    ("day-in-year", 0, 1, Type::Number, |call| {
        field(call, |it| Some(it.days()? - epoch_day(it.year?, 1, 1) + 1))
    }),
    ("day-in-month", 0, 1, Type::Number, |call| field(call, |it| it.day)),
    ("day-of-week-in-month", 0, 1, Type::Number, |call| {
        field(call, |it| it.days().and(Some((it.day? - 1) / 7 + 1)))
    }),
    ("day-in-week", 0, 1, Type::Number, |call| {
        field(call, |it| Some(days_since_sunday(it.days()?) + 1))
    }),
    ("day-name", 0, 1, Type::String, |call| text(day_name(call))),
    ("day-abbreviation", 0, 1, Type::String, |call| text(day_name(call).map(|it| &it[..3]))),
    ("hour-in-day", 0, 1, Type::Number, |call| field(call, |it| Some(it.time? as i64 / 3600))),
    ("minute-in-hour", 0, 1, Type::Number, |call| {
        field(call, |it| Some(it.time? as i64 / 60 % 60))
    }),
    ("second-in-minute", 0, 1, Type::Number, |call| {
        number(date(call, 0).and_then(|it| it.time).map(|it| to_microseconds(it % 60.0)))
    }),
    ("add", 2, 2, Type::String, |call| {
        text(date(call, 0).zip(duration(call, 1)).and_then(|(a, b)| a.add(b)))
    }),
    ("add-duration", 2, 2, Type::String, |call| {
        text(duration(call, 0).zip(duration(call, 1)).and_then(|(a, b)| a.add(b)))
    }),
    ("sum", 1, 1, Type::String, |call| {
        let nodes = call.nodes(0)?;
        let sum = nodes.iter().try_fold(ExsltDuration::default(), |sum, it| {
            sum.add(ExsltDuration::parse(&it.text())?)
        });
        text(sum.filter(|_| !nodes.is_empty()))
    }),
    ("difference", 2, 2, Type::String, |call| {
        text(date(call, 0).zip(date(call, 1)).and_then(difference))
    }),
    ("duration", 0, 1, Type::String, |call| {
        let seconds = match call.arguments.first() {
            Some(argument) => argument.number(),
            None => date(call, 0).and_then(PartialDate::seconds).unwrap_or(f64::NAN),
        };
        text(seconds.is_finite().then_some(ExsltDuration { months: 0, seconds }))
    }),
    ("seconds", 0, 1, Type::Number, |call| {
        let of_duration = duration(call, 0).filter(|it| it.months == 0).map(|it| it.seconds);
        number(of_duration.or_else(|| date(call, 0)?.seconds()))
    }),
];

fn date(call: ExsltCall<'_, '_, '_>, index: usize) -> Option<PartialDate> {
    match call.arguments.get(index) {
        Some(argument) => PartialDate::parse(&argument.string()),
        None => {
            PartialDate::parse(&call.evaluator.environment.now()?.canonical(AtomicType::DateTime))
        }
    }
}

fn duration(call: ExsltCall<'_, '_, '_>, index: usize) -> Option<ExsltDuration> {
    ExsltDuration::parse(&call.string(index))
}

fn text<'d>(value: Option<impl ToString>) -> EvalResult<Value<'d>> {
    string(value.map(|it| it.to_string()).unwrap_or_default())
}

fn number<'d>(value: Option<f64>) -> EvalResult<Value<'d>> {
    Ok(Value::Number(value.unwrap_or(f64::NAN)))
}

fn field<'d>(
    call: ExsltCall<'_, '_, 'd>,
    read: fn(PartialDate) -> Option<i64>,
) -> EvalResult<Value<'d>> {
    number(date(call, 0).and_then(read).map(|it| it as f64))
}

fn month_name(call: ExsltCall<'_, '_, '_>) -> Option<&'static str> {
    MONTHS.get(date(call, 0)?.month? as usize - 1).copied()
}

fn day_name(call: ExsltCall<'_, '_, '_>) -> Option<&'static str> {
    DAYS.get(days_since_sunday(date(call, 0)?.days()?) as usize).copied()
}

/// The first day of 1970 was a Thursday.
fn days_since_sunday(epoch_day: i64) -> i64 {
    (epoch_day + 4).rem_euclid(7)
}

fn days_since_monday(epoch_day: i64) -> i64 {
    days_since_sunday(epoch_day - 1)
}

/// In ISO 8601, a week belongs to the year that has its Thursday.
fn week_in_year(date: PartialDate) -> Option<i64> {
    let thursday = date.days()? - days_since_monday(date.days()?) + 3;
    let mut starts = (date.year? - 1..=date.year? + 1).map(|year| epoch_day(year, 1, 1));
    Some((thursday - starts.rfind(|&it| it <= thursday)?) / 7 + 1)
}

/// Both values are first cut down to the fields that both have.
fn difference((start, end): (PartialDate, PartialDate)) -> Option<ExsltDuration> {
    let cut = |it: PartialDate, other: PartialDate| PartialDate {
        month: other.month.and(it.month),
        day: other.day.and(it.day),
        time: other.time.and(it.time),
        ..it
    };
    let (start, end) = (cut(start, end), cut(end, start));
    let months = |it: PartialDate| Some(it.year? * 12 + it.month.unwrap_or(1));
    Some(match start.day {
        None => ExsltDuration { months: months(end)? - months(start)?, seconds: 0.0 },
        Some(_) => ExsltDuration { months: 0, seconds: end.seconds()? - start.seconds()? },
    })
}
