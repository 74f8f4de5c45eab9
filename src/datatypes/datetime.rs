//! Dates and times (Part 2, 3.2.7 to 3.2.14), as points on one time line.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use super::decimal::count_digits;
use super::lexical::Primitive;
use super::value::{append_number, append_text};
use super::{LexicalError, XsdVersion};
use crate::util::limits;

pub(crate) const SECONDS_A_DAY: i128 = 86_400;
/// The greatest distance of a time zone from UTC, in seconds.
const WIDEST_ZONE: i128 = 14 * 3600;
/// The year of a value that has none. It is a leap year, so that `--02-29` is valid.
const ANY_YEAR: i128 = 1972;

/// Two values are equal when they are the same instant, whatever their time zones.
#[derive(Clone, Debug)]
pub(crate) struct DateTime<'v> {
    primitive: Primitive,
    /// Minutes ahead of UTC.
    pub(super) zone: Option<i16>,
    /// Seconds since 1 March of the year 0, in UTC if there is a zone.
    pub(super) seconds: i128,
    /// The digits after the point, without trailing zeros.
    pub(super) fraction: Cow<'v, str>,
}

impl PartialEq for DateTime<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.instant() == other.instant()
    }
}

impl Eq for DateTime<'_> {}

impl Hash for DateTime<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.instant().hash(state);
    }
}

impl<'v> DateTime<'v> {
    pub(crate) fn parse(
        primitive: Primitive,
        text: &'v str,
        version: XsdVersion,
    ) -> Result<Self, LexicalError> {
        use Primitive::{Date, DateTime, GDay, GMonth, GMonthDay, GYear, GYearMonth, Time};
        let mut cursor = TextCursor(text);
        let year = match primitive {
            DateTime | Date | GYearMonth | GYear => cursor.year(version)?,
            Time => ANY_YEAR,
            _ => cursor.expect(b'-').map(|()| ANY_YEAR)?,
        };
        let month = match primitive {
            Time | GYear => 1,
            GDay => cursor.expect(b'-').map(|()| 1)?,
            _ => cursor.field(b'-', 1..=12, "there is no such month")?,
        };
        let day = match primitive {
            Time | GYear | GYearMonth | GMonth => 1,
            DateTime | Date | GMonthDay | GDay => {
                cursor.field(b'-', 1..=days_in_month(year, month), "the month has no such day")?
            }
            _ => return Err(LexicalError::Malformed),
        };
        let (time, fraction) = match primitive {
            DateTime => cursor.expect(b'T').and_then(|()| cursor.time())?,
            Time => cursor.time().map(|(time, fraction)| (time % SECONDS_A_DAY, fraction))?,
            _ => (0, ""),
        };
        let zone = cursor.zone()?;
        // XML Schema 1.0 has no year 0, so the years before it are 366 days later.
        let days = day_number(year, month, day)
            + if year < 0 && version == XsdVersion::V1_0 { 366 } else { 0 };
        let seconds = days * SECONDS_A_DAY + time - zone.unwrap_or(0);
        let zone = zone.map(|seconds| (seconds as i32 / 60) as i16);
        Ok(Self { primitive, zone, seconds, fraction: fraction.into() })
    }

    pub(crate) fn has_time_zone(&self) -> bool {
        self.zone.is_some()
    }

    fn instant(&self) -> (Primitive, bool, i128, &str) {
        (self.primitive, self.has_time_zone(), self.seconds, &self.fraction)
    }

    pub(super) fn append_key(&self, out: &mut impl Extend<u8>) {
        out.extend([self.primitive as u8, u8::from(self.has_time_zone())]);
        append_number(self.seconds, out);
        append_text(&self.fraction, out);
    }

    /// Compares two values. One without a time zone could be in any zone, so it is not always
    /// comparable with one that has a zone (3.2.7.4).
    pub(crate) fn compare(&self, other: &DateTime<'_>) -> Option<Ordering> {
        let shifted =
            |by: i128| (self.seconds + by, &*self.fraction).cmp(&(other.seconds, &*other.fraction));
        if self.has_time_zone() == other.has_time_zone() {
            return Some(shifted(0));
        }
        Some(shifted(WIDEST_ZONE)).filter(|&order| order == shifted(-WIDEST_ZONE))
    }

    pub(crate) fn into_owned(self) -> DateTime<'static> {
        let Self { primitive, zone, seconds, fraction } = self;
        DateTime { primitive, zone, seconds, fraction: fraction.into_owned().into() }
    }
}

/// Returns the 400-year cycle that a year is in, and its index in that cycle.
fn split_year(year: i128) -> (i128, u32) {
    // Dividing 128-bit numbers is slow, so small years use 32 bits.
    match i32::try_from(year) {
        Ok(year) => (year.div_euclid(400).into(), year.rem_euclid(400) as u32),
        Err(_) => (year.div_euclid(400), year.rem_euclid(400) as u32),
    }
}

pub(crate) fn days_in_month(year: i128, month: u32) -> u32 {
    match (month, split_year(year).1) {
        (2, year) if year % 4 == 0 && (year % 100 != 0 || year == 0) => 29,
        (2, _) => 28,
        (4 | 6 | 9 | 11, _) => 30,
        _ => 31,
    }
}

/// Returns the number of days since 1 March of the year 0. Starting years in March puts the leap
/// day last.
pub(crate) fn day_number(year: i128, month: u32, day: u32) -> i128 {
    let (cycle, year) = split_year(year - i128::from(month <= 2));
    let day_of_year = (153 * ((month + 9) % 12) + 2) / 5 + day - 1;
    cycle * 146_097 + i128::from(year * 365 + year / 4 - year / 100 + day_of_year)
}

/// The part of a text that has not been read yet.
pub(crate) struct TextCursor<'v>(pub(crate) &'v str);

impl<'v> TextCursor<'v> {
    /// Skips an ASCII byte if it comes next, and returns whether it did.
    #[inline]
    pub(crate) fn eat(&mut self, byte: u8) -> bool {
        let found = self.0.as_bytes().first() == Some(&byte);
        if found {
            self.0 = &self.0[1..];
        }
        found
    }

    #[inline]
    pub(crate) fn expect(&mut self, byte: u8) -> Result<(), LexicalError> {
        if self.eat(byte) { Ok(()) } else { Err(LexicalError::Malformed) }
    }

    /// Reads one or more digits.
    #[inline]
    pub(crate) fn digits(&mut self) -> Result<&'v str, LexicalError> {
        let (digits, rest) = self.0.split_at(count_digits(self.0.as_bytes()));
        self.0 = rest;
        if digits.is_empty() { Err(LexicalError::Malformed) } else { Ok(digits) }
    }

    /// Reads a point and digits if they come next, and returns the digits without trailing zeros.
    pub(crate) fn fraction(&mut self) -> Result<Option<&'v str>, LexicalError> {
        self.eat(b'.').then(|| Ok(self.digits()?.trim_end_matches('0'))).transpose()
    }

    #[inline]
    fn two_digits(&mut self) -> Result<u32, LexicalError> {
        let [tens @ b'0'..=b'9', units @ b'0'..=b'9', ..] = *self.0.as_bytes() else {
            return Err(LexicalError::Malformed);
        };
        self.0 = &self.0[2..];
        Ok(u32::from((tens - b'0') * 10 + (units - b'0')))
    }

    #[inline]
    fn field(
        &mut self,
        separator: u8,
        range: std::ops::RangeInclusive<u32>,
        message: &'static str,
    ) -> Result<u32, LexicalError> {
        self.expect(separator)?;
        Some(self.two_digits()?)
            .filter(|it| range.contains(it))
            .ok_or(LexicalError::Impossible(message))
    }

    fn year(&mut self, version: XsdVersion) -> Result<i128, LexicalError> {
        let is_negative = self.eat(b'-');
        let digits = self.digits()?;
        if digits.len() < 4 || digits.len() > 4 && digits.starts_with('0') {
            return Err(LexicalError::Malformed);
        }
        match number(digits)? {
            0 if version == XsdVersion::V1_0 => {
                Err(LexicalError::Impossible("there is no year 0000"))
            }
            year => Ok(if is_negative { -year } else { year }),
        }
    }

    fn time(&mut self) -> Result<(i128, &'v str), LexicalError> {
        let hour = self.two_digits()?;
        let minute = self.field(b':', 0..=59, "minutes go up to 59")?;
        let second = self.field(b':', 0..=59, "seconds go up to 59")?;
        let fraction = self.fraction()?.unwrap_or("");
        let time = i128::from(hour * 3600 + minute * 60 + second);
        if time > SECONDS_A_DAY || time == SECONDS_A_DAY && !fraction.is_empty() {
            return Err(LexicalError::Impossible("a day ends at 24:00:00"));
        }
        Ok((time, fraction))
    }

    /// Reads the time zone, which must end the text, and returns its seconds ahead of UTC.
    fn zone(&mut self) -> Result<Option<i128>, LexicalError> {
        const TOO_WIDE: &str = "time zones go from -14:00 to +14:00";
        if self.0.is_empty() {
            return Ok(None);
        }
        let mut offset = 0;
        if !self.eat(b'Z') {
            let sign = if self.eat(b'-') { -1 } else { self.expect(b'+').map(|()| 1)? };
            let hours = self.two_digits()?;
            offset = sign * i128::from(hours * 3600 + self.field(b':', 0..=59, TOO_WIDE)? * 60);
        }
        match self.0 {
            "" if offset.abs() > WIDEST_ZONE => Err(LexicalError::Impossible(TOO_WIDE)),
            "" => Ok(Some(offset)),
            _ => Err(LexicalError::Malformed),
        }
    }
}

/// Returns the value of a year, or of a part of a duration.
#[inline]
pub(crate) fn number(digits: &str) -> Result<i128, LexicalError> {
    if digits.len() > limits::CALENDAR_DIGITS
        && digits.trim_start_matches('0').len() > limits::CALENDAR_DIGITS
    {
        return Err(LexicalError::CalendarLimit);
    }
    Ok(digits.bytes().fold(0, |sum, digit| sum * 10 + i128::from(digit - b'0')))
}
