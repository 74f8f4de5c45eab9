//! Functions on dates, times and durations (Functions and Operators 3.1, sections 8 and 9). The
//! implicit time zone is UTC.

use super::prelude::*;
use crate::datatypes::AtomicType::{
    Date, DateTime, DateTimeStamp, DayTimeDuration, Decimal, Duration, Time,
};
use crate::datatypes::{DurationValue, ExactDecimal, NANOSECONDS_A_SECOND, Timestamp};
use crate::xpath::EvalError;

pub(super) fn define(table: &mut FunctionTable) {
    macro_rules! components {
        ($($result:expr, $extract:expr => $($name:literal $of:ident)*;)*) => {
            $($(table.add($name, [optional($of)], $result, |call| Ok(timestamp(call, 0).and_then($extract).into()));)*)*
        };
    }
    components! {
        INTEGER_OPT, |it| whole(it.date().year) => "year-from-dateTime" DateTime "year-from-date" Date;
        INTEGER_OPT, |it| whole(it.date().month) => "month-from-dateTime" DateTime "month-from-date" Date;
        INTEGER_OPT, |it| whole(it.date().day) => "day-from-dateTime" DateTime "day-from-date" Date;
        INTEGER_OPT, |it| whole(it.time().0) => "hours-from-dateTime" DateTime "hours-from-time" Time;
        INTEGER_OPT, |it| whole(it.time().1) => "minutes-from-dateTime" DateTime "minutes-from-time" Time;
        optional(Decimal), |it| seconds(i128::from(it.time().2) * NANOSECONDS_A_SECOND + i128::from(it.nanoseconds))
            => "seconds-from-dateTime" DateTime "seconds-from-time" Time;
        optional(DayTimeDuration), |it| it.zone.map(offset)
            => "timezone-from-dateTime" DateTime "timezone-from-date" Date "timezone-from-time" Time;
    }
    const DURATION: [SequenceType; 1] = [optional(Duration)];
    table.add("years-from-duration", DURATION, INTEGER_OPT, |call| {
        of_duration(call, |it| whole(it.months / 12))
    });
    table.add("months-from-duration", DURATION, INTEGER_OPT, |call| {
        of_duration(call, |it| whole(it.months % 12))
    });
    table.add("days-from-duration", DURATION, INTEGER_OPT, |call| {
        of_duration(call, |it| whole(it.seconds / 86_400))
    });
    table.add("hours-from-duration", DURATION, INTEGER_OPT, |call| {
        of_duration(call, |it| whole(it.seconds % 86_400 / 3600))
    });
    table.add("minutes-from-duration", DURATION, INTEGER_OPT, |call| {
        of_duration(call, |it| whole(it.seconds % 3600 / 60))
    });
    table.add("seconds-from-duration", DURATION, optional(Decimal), |call| {
        of_duration(call, |it| seconds(it.nanoseconds() % (60 * NANOSECONDS_A_SECOND)))
    });
    for (name, of) in [
        ("adjust-dateTime-to-timezone", DateTime),
        ("adjust-date-to-timezone", Date),
        ("adjust-time-to-timezone", Time),
    ] {
        table
            .add(name, [optional(of), optional(DayTimeDuration)], optional(of), adjust)
            .optional(1);
    }
    table.add("dateTime", [optional(Date), optional(Time)], optional(DateTime), |call| {
        let Some((date, mut time)) = timestamp(call, 0).zip(timestamp(call, 1)) else {
            return Ok(Sequence::default());
        };
        if date.zone.zip(time.zone).is_some_and(|(a, b)| a != b) {
            return ErrorCode::FORG0008.fail("the date and the time are in different time zones");
        }
        time.zone = date.zone.or(time.zone);
        typed(time.on(date.date()), DateTime)
    });
    table.add("current-dateTime", [], one(DateTimeStamp), |call| {
        typed(call.evaluator.environment.now(), DateTimeStamp)
    });
    table.add("current-date", [], one(Date), |call| typed(call.evaluator.environment.now(), Date));
    table.add("current-time", [], one(Time), |call| typed(call.evaluator.environment.now(), Time));
    table.add("implicit-timezone", [], one(DayTimeDuration), |_| Ok(offset(0).into()));
}

pub(super) fn timestamp(call: &Call<'_, '_>, index: usize) -> Option<Timestamp> {
    if let Atomic::DateTime(value, _) = call.atomic(index)? { Some(*value) } else { None }
}

fn whole<'d>(number: impl Into<i64>) -> Option<Atomic<'d>> {
    Some(Atomic::integer(number.into()))
}

fn seconds<'d>(nanoseconds: i128) -> Option<Atomic<'d>> {
    Some(Atomic::Decimal(ExactDecimal::scaled(nanoseconds, 9), Decimal))
}

fn offset<'d>(minutes: i16) -> Atomic<'d> {
    Atomic::Duration(DurationValue::from_minutes(minutes), DayTimeDuration)
}

fn of_duration<'d>(
    call: &Call<'_, 'd>,
    extract: fn(DurationValue) -> Option<Atomic<'d>>,
) -> EvalResult<Sequence<'d>> {
    Ok(if let Some(Atomic::Duration(value, _)) = call.atomic(0) {
        extract(*value).into()
    } else {
        Sequence::default()
    })
}

fn typed<'d>(value: Option<Timestamp>, of: AtomicType) -> EvalResult<Sequence<'d>> {
    let value = value
        .and_then(|it| it.project(of))
        .ok_or_else(|| EvalError::new(ErrorCode::FODT0001, "the date is too far away"))?;
    Ok(Atomic::DateTime(value, of).into())
}

fn adjust<'d>(call: &Call<'_, 'd>) -> EvalResult<Sequence<'d>> {
    let zone = match call.atomic(1) {
        Some(Atomic::Duration(value, _))
            if value.nanoseconds() % (60 * NANOSECONDS_A_SECOND) == 0
                && value.seconds.abs() <= 14 * 3600 =>
        {
            Some((value.seconds / 60) as i16)
        }
        Some(other) => {
            return ErrorCode::FODT0003.fail(format!("{} is not a time zone", other.describe()));
        }
        None => (!call.has(1)).then_some(0),
    };
    let Some(Atomic::DateTime(value, of)) = call.atomic(0) else { return Ok(Sequence::default()) };
    typed(value.in_zone(zone), of.primitive())
}
