//! The dates and durations of EXSLT, whose functions accept several of XML Schema's types each.

use std::fmt;

use crate::xml::trim;

pub(super) const SECONDS_PER_DAY: f64 = 86_400.0;

/// A value of any of XML Schema's date and time types. The fields that its type lacks are `None`.
#[derive(Clone, Copy, Default)]
pub(super) struct PartialDate {
    pub(super) year: Option<i64>,
    pub(super) month: Option<i64>,
    pub(super) day: Option<i64>,
    /// The seconds since midnight.
    pub(super) time: Option<f64>,
    /// The minutes east of UTC.
    pub(super) zone: Option<i64>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct ExsltDuration {
    pub(super) months: i64,
    pub(super) seconds: f64,
}

/// Parses an unsigned integer with a number of digits in a range.
fn digits(text: &str, lengths: std::ops::RangeInclusive<usize>) -> Option<i64> {
    text.parse()
        .ok()
        .filter(|_| lengths.contains(&text.len()) && text.bytes().all(|it| it.is_ascii_digit()))
}

fn unsigned_decimal(text: &str) -> Option<f64> {
    text.parse().ok().filter(|_| text.bytes().all(|it| it.is_ascii_digit() || it == b'.'))
}

pub(super) fn is_leap_year(year: i64) -> bool {
    year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)
}

fn days_in_month(year: i64, month: i64) -> i64 {
    match month {
        2 => 28 + i64::from(is_leap_year(year)),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

/// Returns the number of days from 1 January 1970 to a date.
pub(super) fn epoch_day(year: i64, month: i64, day: i64) -> i64 {
    let leap_days = |year: i64| year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
    let earlier_months: i64 = (1..month).map(|it| days_in_month(year, it)).sum();
    365 * (year - 1970) + leap_days(year - 1) - leap_days(1969) + earlier_months + day - 1
}

impl PartialDate {
    pub(super) fn parse(text: &str) -> Option<Self> {
        let (text, zone) = split_zone(trim(text))?;
        let (date, time) = match text.split_once('T') {
            Some((date, time)) => (date, Some(parse_time(time)?)),
            None if text.contains(':') => {
                return Some(Self { time: Some(parse_time(text)?), zone, ..Self::default() });
            }
            None => (text, None),
        };
        let two = |text| digits(text, 2..=2).map(Some);
        let unsigned = date.strip_prefix('-').filter(|it| !it.starts_with('-'));
        let signed =
            |text| Some(Some(digits(text, 4..=9)? * if unsigned.is_some() { -1 } else { 1 }));
        let (year, month, day) = match unsigned.unwrap_or(date).split('-').collect::<Vec<_>>()[..] {
            ["", "", "", day] => (None, None, two(day)?),
            ["", "", month] => (None, two(month)?, None),
            ["", "", month, day] => (None, two(month)?, two(day)?),
            [year] => (signed(year)?, None, None),
            [year, month] => (signed(year)?, two(month)?, None),
            [year, month, day] => (signed(year)?, two(month)?, two(day)?),
            _ => return None,
        };
        let last_day = days_in_month(year.unwrap_or(0), month.unwrap_or(1));
        let is_valid = month.is_none_or(|it| (1..=12).contains(&it))
            && day.is_none_or(|it| (1..=last_day).contains(&it))
            && (time.is_none() || year.and(day).is_some());
        is_valid.then_some(Self { year, month, day, time, zone })
    }

    /// Returns the date and time that is some seconds after the start of 1970, in the same zone.
    pub(super) fn from_seconds(seconds: f64, zone: Option<i64>) -> Option<Self> {
        let days = Some(seconds.div_euclid(SECONDS_PER_DAY)).filter(|it| it.abs() < 1e11)? as i64;
        let estimate = 1970 + (days as f64 / 365.2425) as i64;
        let year = (estimate - 2..=estimate + 2).rfind(|&it| epoch_day(it, 1, 1) <= days)?;
        let month = (1..=12).rfind(|&it| epoch_day(year, it, 1) <= days)?;
        let (day, time) =
            (days - epoch_day(year, month, 1) + 1, seconds.rem_euclid(SECONDS_PER_DAY));
        Some(Self { year: Some(year), month: Some(month), day: Some(day), time: Some(time), zone })
    }

    /// Returns the days since the start of 1970, if the value has a whole date.
    pub(super) fn days(self) -> Option<i64> {
        Some(epoch_day(self.year?, self.month?, self.day?))
    }

    /// Returns the seconds from the start of 1970 to the start of the value, ignoring its zone.
    fn local_seconds(self) -> Option<f64> {
        let days = epoch_day(self.year?, self.month.unwrap_or(1), self.day.unwrap_or(1));
        Some(days as f64 * SECONDS_PER_DAY + self.time.unwrap_or(0.0))
    }

    /// A value without a zone is taken to be in UTC.
    pub(super) fn seconds(self) -> Option<f64> {
        Some(self.local_seconds()? - self.zone.unwrap_or(0) as f64 * 60.0)
    }

    /// Adds a duration as XML Schema's appendix E does. The result has more fields if it needs them.
    pub(super) fn add(self, duration: ExsltDuration) -> Option<Self> {
        let months = self.year? * 12 + self.month.unwrap_or(1) - 1 + duration.months;
        let (year, month) = (months.div_euclid(12), months.rem_euclid(12) + 1);
        let day = self.day.unwrap_or(1).min(days_in_month(year, month));
        let moved = Self { year: Some(year), month: Some(month), day: Some(day), ..self };
        let sum = Self::from_seconds(moved.local_seconds()? + duration.seconds, self.zone)?;
        let time = sum.time.filter(|&it| self.time.is_some() || it != 0.0);
        let day = sum.day.filter(|&it| time.is_some() || self.day.is_some() || it != 1);
        let month = sum.month.filter(|&it| day.is_some() || self.month.is_some() || it != 1);
        Some(Self { month, day, time, ..sum })
    }
}

fn split_zone(text: &str) -> Option<(&str, Option<i64>)> {
    if let Some(rest) = text.strip_suffix('Z') {
        return Some((rest, Some(0)));
    }
    let Some((rest, zone)) = text.len().checked_sub(6).and_then(|at| text.split_at_checked(at))
    else {
        return Some((text, None));
    };
    match zone.strip_prefix(['+', '-']).and_then(|it| it.split_once(':')) {
        Some((hours, minutes)) => {
            let minutes =
                digits(hours, 2..=2)? * 60 + digits(minutes, 2..=2).filter(|&it| it < 60)?;
            (minutes <= 14 * 60)
                .then_some((rest, Some(if zone.starts_with('-') { -minutes } else { minutes })))
        }
        None => Some((text, None)),
    }
}

fn parse_time(text: &str) -> Option<f64> {
    let [hour, minute, second] = text.split(':').collect::<Vec<_>>()[..] else { return None };
    digits(second.split('.').next()?, 2..=2)?;
    let (hour, minute, second) =
        (digits(hour, 2..=2)?, digits(minute, 2..=2)?, unsigned_decimal(second)?);
    (hour < 24 && minute < 60 && second < 60.0).then(|| (hour * 3600 + minute * 60) as f64 + second)
}

/// Rounds away the error that binary arithmetic leaves in a fraction of a second.
pub(super) fn to_microseconds(seconds: f64) -> f64 {
    (seconds * 1e6).round() / 1e6
}

/// Only a value that has a year, or only a time, can be displayed.
impl fmt::Display for PartialDate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(year) = self.year {
            write!(f, "{}{:04}", if year < 0 { "-" } else { "" }, year.abs())?;
        }
        [self.month, self.day].into_iter().flatten().try_for_each(|it| write!(f, "-{it:02}"))?;
        if let Some(time) = self.time {
            let (minutes, second) = ((time / 60.0) as i64, to_microseconds(time % 60.0));
            let (separator, zero) =
                (if self.year.is_some() { "T" } else { "" }, if second < 10.0 { "0" } else { "" });
            write!(f, "{separator}{:02}:{:02}:{zero}{second}", minutes / 60, minutes % 60)?;
        }
        match self.zone {
            None => Ok(()),
            Some(0) => f.write_str("Z"),
            Some(zone) => write!(
                f,
                "{}{:02}:{:02}",
                if zone < 0 { '-' } else { '+' },
                zone.abs() / 60,
                zone.abs() % 60
            ),
        }
    }
}

impl ExsltDuration {
    pub(super) fn parse(text: &str) -> Option<Self> {
        let text = trim(text);
        let unsigned = text.strip_prefix('-').unwrap_or(text);
        let fields =
            unsigned.strip_prefix('P').filter(|it| !it.is_empty() && !it.ends_with('T'))?;
        let (date, time) = fields.split_once('T').unwrap_or((fields, ""));
        let read = |mut rest: &str, units: [char; 3]| {
            let mut values = [0.0; 3];
            for (value, unit) in values.iter_mut().zip(units) {
                if let Some((number, after)) = rest.split_once(unit) {
                    *value = unsigned_decimal(number)
                        .filter(|&it| it < 1e12 && (unit == 'S' || it.fract() == 0.0))?;
                    rest = after;
                }
            }
            rest.is_empty().then_some(values)
        };
        let ([years, months, days], [hours, minutes, seconds]) =
            (read(date, ['Y', 'M', 'D'])?, read(time, ['H', 'M', 'S'])?);
        let sign = if text.starts_with('-') { -1.0 } else { 1.0 };
        Some(Self {
            months: (sign * (years * 12.0 + months)) as i64,
            seconds: sign * (days * SECONDS_PER_DAY + hours * 3600.0 + minutes * 60.0 + seconds),
        })
    }

    /// Returns `None` if the months and the seconds of the sum have opposite signs.
    pub(super) fn add(self, other: Self) -> Option<Self> {
        let sum = Self {
            months: self.months.checked_add(other.months)?,
            seconds: self.seconds + other.seconds,
        };
        (sum.months as f64 * sum.seconds >= 0.0).then_some(sum)
    }
}

impl fmt::Display for ExsltDuration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.months == 0 && self.seconds == 0.0 {
            return f.write_str("P0D");
        }
        let (months, seconds) = (self.months.unsigned_abs() as f64, self.seconds.abs());
        let time = seconds % SECONDS_PER_DAY;
        let fields = |f: &mut fmt::Formatter<'_>, fields: [(f64, char); 3]| {
            fields
                .into_iter()
                .filter(|(value, _)| *value != 0.0)
                .try_for_each(|(value, unit)| write!(f, "{value}{unit}"))
        };
        f.write_str(if self.months < 0 || self.seconds < 0.0 { "-P" } else { "P" })?;
        fields(
            f,
            [
                ((months / 12.0).floor(), 'Y'),
                (months % 12.0, 'M'),
                ((seconds / SECONDS_PER_DAY).floor(), 'D'),
            ],
        )?;
        f.write_str(if time == 0.0 { "" } else { "T" })?;
        fields(
            f,
            [
                ((time / 3600.0).floor(), 'H'),
                ((time % 3600.0 / 60.0).floor(), 'M'),
                (to_microseconds(time % 60.0), 'S'),
            ],
        )
    }
}
