//! Durations (Part 2, 3.2.6): months and seconds, which are only partly ordered.

use std::borrow::Cow;
use std::cmp::Ordering;

use super::datetime::{SECONDS_A_DAY, TextCursor, day_number, number};
use super::value::{append_number, append_text};
use super::{Form, LexicalError};

/// One duration is less than another only if it ends earlier from each of these years and months
/// (3.2.6.2).
const STARTS: [(i128, i128); 4] = [(1696, 9), (1697, 2), (1903, 3), (1903, 7)];

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Duration<'v> {
    pub(super) is_negative: bool,
    pub(super) months: i128,
    pub(super) seconds: i128,
    /// The digits after the point, without trailing zeros.
    pub(super) fraction: Cow<'v, str>,
}

impl<'v> Duration<'v> {
    pub(crate) fn parse(form: Form, text: &'v str) -> Result<Self, LexicalError> {
        let mut cursor = TextCursor(text);
        let has_minus = cursor.eat(b'-');
        cursor.expect(b'P')?;
        let months = part(&mut cursor, b'Y')? * 12 + part(&mut cursor, b'M')?;
        let mut seconds = part(&mut cursor, b'D')? * SECONDS_A_DAY;
        let mut fraction = "";
        if cursor.eat(b'T') {
            seconds += part(&mut cursor, b'H')? * 3600 + part(&mut cursor, b'M')? * 60;
            if !cursor.0.is_empty() {
                seconds += number(cursor.digits()?)?;
                fraction = cursor.fraction()?.unwrap_or("");
                cursor.expect(b'S')?;
            }
        }
        if !cursor.0.is_empty() || text.ends_with(['P', 'T']) {
            return Err(LexicalError::Malformed);
        }
        match form {
            Form::DayTimeDuration
                if text.split('T').take(1).any(|date| date.contains(['Y', 'M'])) =>
            {
                return Err(LexicalError::Impossible("it cannot have years or months"));
            }
            Form::YearMonthDuration if text.contains(['D', 'T']) => {
                return Err(LexicalError::Impossible("it can only have years and months"));
            }
            _ => {}
        }
        let is_negative = has_minus && (months, seconds, fraction) != (0, 0, "");
        Ok(Self { is_negative, months, seconds, fraction: fraction.into() })
    }

    pub(crate) fn compare(&self, other: &Duration<'_>) -> Option<Ordering> {
        if self.is_negative != other.is_negative {
            return Some(other.is_negative.cmp(&self.is_negative));
        }
        let fractions = (*self.fraction).cmp(&other.fraction);
        let fractions = if self.is_negative { fractions.reverse() } else { fractions };
        let orders = STARTS.map(|start| self.end(start).cmp(&other.end(start)).then(fractions));
        orders.iter().all(|&order| order == orders[0]).then_some(orders[0])
    }

    /// Returns the second at which the duration ends, if it starts on the first day of a month.
    fn end(&self, (year, month): (i128, i128)) -> i128 {
        let sign = if self.is_negative { -1 } else { 1 };
        let months = year * 12 + month - 1 + sign * self.months;
        let day = day_number(months.div_euclid(12), months.rem_euclid(12) as u32 + 1, 1);
        day * SECONDS_A_DAY + sign * self.seconds
    }

    pub(super) fn append_key(&self, out: &mut impl Extend<u8>) {
        out.extend([u8::from(self.is_negative)]);
        append_number(self.months, out);
        append_number(self.seconds, out);
        append_text(&self.fraction, out);
    }

    pub(crate) fn into_owned(self) -> Duration<'static> {
        let Self { is_negative, months, seconds, fraction } = self;
        Duration { is_negative, months, seconds, fraction: fraction.into_owned().into() }
    }
}

/// Reads the number before a designator. Returns 0 if that designator does not come next.
fn part(cursor: &mut TextCursor<'_>, designator: u8) -> Result<i128, LexicalError> {
    let mut ahead = TextCursor(cursor.0);
    match ahead.digits() {
        Ok(digits) if ahead.eat(designator) => {
            *cursor = ahead;
            number(digits)
        }
        _ => Ok(0),
    }
}
