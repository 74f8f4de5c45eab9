//! Dates, times and durations as values to compute with, to the nanosecond. Years are numbered as
//! in XML Schema 1.1, where 0 is the year before 1.

use std::fmt::Write;

use super::AtomicType;
use super::datetime::{DateTime, SECONDS_A_DAY, day_number, days_in_month};
use super::duration::Duration;

pub(crate) const NANOSECONDS_A_SECOND: i128 = 1_000_000_000;
const NANOSECONDS_A_MINUTE: i128 = 60 * NANOSECONDS_A_SECOND;
const DAY: i64 = SECONDS_A_DAY as i64;

/// A date and time on a local clock. A type without some of the fields has them from 1972-01-01
/// at midnight.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Timestamp {
    /// Seconds since 1 March of the year 0.
    seconds: i64,
    pub(crate) nanoseconds: u32,
    /// Minutes ahead of UTC.
    pub(crate) zone: Option<i16>,
}

/// A day of the proleptic Gregorian calendar.
#[derive(Clone, Copy)]
pub(crate) struct CivilDate {
    pub(crate) year: i64,
    pub(crate) month: u32,
    pub(crate) day: u32,
}

impl CivilDate {
    const REFERENCE: Self = Self { year: 1972, month: 1, day: 1 };

    /// Returns the number of days since 1 March of the year 0.
    pub(crate) fn day_number(self) -> i128 {
        day_number(self.year.into(), self.month, self.day)
    }

    pub(crate) fn from_day_number(number: i64) -> Self {
        let (cycle, day) = (number.div_euclid(146_097), number.rem_euclid(146_097));
        let year = (day - day / 1460 + day / 36_524 - day / 146_096) / 365;
        let day = (day - (365 * year + year / 4 - year / 100)) as u32;
        let from_march = (5 * day + 2) / 153;
        let month = (from_march + 2) % 12 + 1;
        Self {
            year: cycle * 400 + year + i64::from(month <= 2),
            month,
            day: day - (153 * from_march + 2) / 5 + 1,
        }
    }
}

fn nanoseconds_of(fraction: &str) -> u32 {
    fraction
        .bytes()
        .chain(std::iter::repeat(b'0'))
        .take(9)
        .fold(0, |sum, digit| sum * 10 + u32::from(digit - b'0'))
}

fn write_fraction(text: &mut String, nanoseconds: u32) {
    if nanoseconds > 0 {
        text.push_str(format!(".{nanoseconds:09}").trim_end_matches('0'));
    }
}

impl Timestamp {
    /// Returns `None` if the year is too far away, as do the other constructors.
    fn from_local(nanoseconds: i128, zone: Option<i16>) -> Option<Self> {
        let seconds = i64::try_from(nanoseconds.div_euclid(NANOSECONDS_A_SECOND)).ok();
        Some(Self {
            seconds: seconds.filter(|it| it.unsigned_abs() < 1 << 62)?,
            nanoseconds: nanoseconds.rem_euclid(NANOSECONDS_A_SECOND) as u32,
            zone,
        })
    }

    pub(crate) fn from_lexical(value: &DateTime<'_>) -> Option<Self> {
        let seconds = i64::try_from(value.seconds + i128::from(value.zone.unwrap_or(0)) * 60).ok();
        let seconds = seconds.filter(|it| it.unsigned_abs() < 1 << 62)?;
        Some(Self { seconds, nanoseconds: nanoseconds_of(&value.fraction), zone: value.zone })
    }

    pub(crate) fn from_unix(nanoseconds: i128) -> Option<Self> {
        let epoch = day_number(1970, 1, 1) * SECONDS_A_DAY * NANOSECONDS_A_SECOND;
        Self::from_local(nanoseconds.checked_add(epoch)?, Some(0))
    }

    fn local(self) -> i128 {
        i128::from(self.seconds) * NANOSECONDS_A_SECOND + i128::from(self.nanoseconds)
    }

    /// Returns the position on the time line in nanoseconds. A value without a zone is in UTC.
    #[inline]
    pub(crate) fn instant(self) -> i128 {
        self.local() - i128::from(self.zone.unwrap_or(0)) * NANOSECONDS_A_MINUTE
    }

    pub(crate) fn date(self) -> CivilDate {
        CivilDate::from_day_number(self.seconds.div_euclid(DAY))
    }

    /// Returns the hour, the minute and the second.
    pub(crate) fn time(self) -> (u32, u32, u32) {
        let second = self.seconds.rem_euclid(DAY) as u32;
        (second / 3600, second / 60 % 60, second % 60)
    }

    /// Returns the same time of day on another date.
    pub(crate) fn on(self, date: CivilDate) -> Option<Self> {
        let seconds = date.day_number() * SECONDS_A_DAY + i128::from(self.seconds.rem_euclid(DAY));
        Self::from_local(
            seconds.checked_mul(NANOSECONDS_A_SECOND)? + i128::from(self.nanoseconds),
            self.zone,
        )
    }

    /// Keeps only the fields that a type has.
    pub(crate) fn project(self, onto: AtomicType) -> Option<Self> {
        let midnight = Self { seconds: self.seconds.div_euclid(DAY) * DAY, nanoseconds: 0, ..self };
        let (CivilDate { year, month, day }, reference) = (self.date(), CivilDate::REFERENCE);
        match onto {
            AtomicType::Date => Some(midnight),
            AtomicType::Time => self.on(reference),
            AtomicType::GYearMonth => midnight.on(CivilDate { year, month, ..reference }),
            AtomicType::GYear => midnight.on(CivilDate { year, ..reference }),
            AtomicType::GMonthDay => midnight.on(CivilDate { month, day, ..reference }),
            AtomicType::GMonth => midnight.on(CivilDate { month, ..reference }),
            AtomicType::GDay => midnight.on(CivilDate { day, ..reference }),
            _ => Some(self),
        }
    }

    /// Adds the months, keeping the day within its month, and then the rest.
    pub(crate) fn add(mut self, duration: DurationValue) -> Option<Self> {
        if duration.months != 0 {
            let date = self.date();
            let months =
                (date.year * 12 + i64::from(date.month) - 1).checked_add(duration.months)?;
            let (year, month) = (months.div_euclid(12), months.rem_euclid(12) as u32 + 1);
            self = self.on(CivilDate {
                year,
                month,
                day: date.day.min(days_in_month(year.into(), month)),
            })?;
        }
        Self::from_local(self.local() + duration.nanoseconds(), self.zone)
    }

    /// Returns the same instant in another zone. If either zone is absent, the clock stays.
    pub(crate) fn in_zone(self, zone: Option<i16>) -> Option<Self> {
        match self.zone.and(zone) {
            Some(minutes) => {
                Self::from_local(self.instant() + i128::from(minutes) * NANOSECONDS_A_MINUTE, zone)
            }
            None => Some(Self { zone, ..self }),
        }
    }

    /// Returns the canonical form for a type.
    pub(crate) fn canonical(self, of: AtomicType) -> String {
        let CivilDate { year, month, day } = self.date();
        let year = format!("{}{:04}", if year < 0 { "-" } else { "" }, year.abs());
        let mut text = match of.primitive() {
            AtomicType::DateTime => format!("{year}-{month:02}-{day:02}T"),
            AtomicType::Date => format!("{year}-{month:02}-{day:02}"),
            AtomicType::GYearMonth => format!("{year}-{month:02}"),
            AtomicType::GYear => year,
            AtomicType::GMonthDay => format!("--{month:02}-{day:02}"),
            AtomicType::GMonth => format!("--{month:02}"),
            AtomicType::GDay => format!("---{day:02}"),
            _ => String::new(),
        };
        if matches!(of.primitive(), AtomicType::DateTime | AtomicType::Time) {
            let (hour, minute, second) = self.time();
            let _ = write!(text, "{hour:02}:{minute:02}:{second:02}");
            write_fraction(&mut text, self.nanoseconds);
        }
        match self.zone {
            None => {}
            Some(0) => text.push('Z'),
            Some(zone) => {
                let sign = if zone < 0 { '-' } else { '+' };
                let _ = write!(text, "{sign}{:02}:{:02}", zone.abs() / 60, zone.abs() % 60);
            }
        }
        text
    }
}

/// A number of months and a number of seconds. All fields have the same sign.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct DurationValue {
    pub(crate) months: i64,
    pub(crate) seconds: i64,
    fraction: i32,
}

impl DurationValue {
    /// Returns `None` if the duration is too long.
    pub(crate) fn new(months: i128, nanoseconds: i128) -> Option<Self> {
        let narrow = |number: i128| i64::try_from(number).ok().filter(|&it| it != i64::MIN);
        Some(Self {
            months: narrow(months)?,
            seconds: narrow(nanoseconds / NANOSECONDS_A_SECOND)?,
            fraction: (nanoseconds % NANOSECONDS_A_SECOND) as i32,
        })
    }

    pub(crate) fn from_minutes(minutes: i16) -> Self {
        Self { seconds: i64::from(minutes) * 60, ..Self::default() }
    }

    pub(crate) fn from_lexical(value: &Duration<'_>) -> Option<Self> {
        let sign = if value.is_negative { -1 } else { 1 };
        let whole = value.seconds.checked_mul(NANOSECONDS_A_SECOND)?;
        Self::new(
            sign * value.months,
            sign * whole.checked_add(nanoseconds_of(&value.fraction).into())?,
        )
    }

    /// Returns the length of the part that is not months.
    pub(crate) fn nanoseconds(self) -> i128 {
        i128::from(self.seconds) * NANOSECONDS_A_SECOND + i128::from(self.fraction)
    }

    pub(crate) fn negated(self) -> Self {
        Self { months: -self.months, seconds: -self.seconds, fraction: -self.fraction }
    }

    /// Keeps only the parts that a type has.
    pub(crate) fn project(self, onto: AtomicType) -> Self {
        match onto {
            AtomicType::YearMonthDuration => Self { months: self.months, ..Self::default() },
            AtomicType::DayTimeDuration => Self { months: 0, ..self },
            _ => self,
        }
    }

    /// Returns the canonical form for a type.
    pub(crate) fn canonical(self, of: AtomicType) -> String {
        if self == Self::default() {
            return if of == AtomicType::YearMonthDuration { "P0M" } else { "PT0S" }.into();
        }
        let mut text =
            String::from(if self.months < 0 || self.nanoseconds() < 0 { "-P" } else { "P" });
        let write_parts = |text: &mut String, parts: &[(i64, char)]| {
            for (number, unit) in parts.iter().filter(|(number, _)| *number > 0) {
                let _ = write!(text, "{number}{unit}");
            }
        };
        let (months, seconds) = (self.months.abs(), self.seconds.abs());
        write_parts(&mut text, &[(months / 12, 'Y'), (months % 12, 'M'), (seconds / DAY, 'D')]);
        if seconds % DAY != 0 || self.fraction != 0 {
            text.push('T');
            write_parts(&mut text, &[(seconds % DAY / 3600, 'H'), (seconds % 3600 / 60, 'M')]);
        }
        if seconds % 60 != 0 || self.fraction != 0 {
            let _ = write!(text, "{}", seconds % 60);
            write_fraction(&mut text, self.fraction.unsigned_abs());
            text.push('S');
        }
        text
    }
}
