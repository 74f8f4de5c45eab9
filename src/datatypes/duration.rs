//! Durations (Part 2, 3.2.6): months and seconds, which are only partly ordered.

use std::borrow::Cow;
use std::cmp::Ordering;

use super::LexicalError;
use super::datetime::{Cursor, SECONDS_A_DAY, day_number, number};

/// The years and months from which two durations must agree to be ordered (3.2.6.2).
const STARTS: [(i128, i128); 4] = [(1696, 9), (1697, 2), (1903, 3), (1903, 7)];

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Duration<'v> {
    is_negative: bool,
    months: i128,
    seconds: i128,
    /// The digits after the point, without trailing zeros.
    fraction: Cow<'v, str>,
}

impl<'v> Duration<'v> {
    pub(crate) fn parse(text: &'v str) -> Result<Self, LexicalError> {
        let mut cursor = Cursor(text);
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

    /// The second at which it ends, from the first of a month.
    fn end(&self, (year, month): (i128, i128)) -> i128 {
        let sign = if self.is_negative { -1 } else { 1 };
        let months = year * 12 + month - 1 + sign * self.months;
        let day = day_number(months.div_euclid(12), months.rem_euclid(12) as u32 + 1, 1);
        day * SECONDS_A_DAY + sign * self.seconds
    }

    pub(crate) fn into_owned(self) -> Duration<'static> {
        let Self { is_negative, months, seconds, fraction } = self;
        Duration { is_negative, months, seconds, fraction: fraction.into_owned().into() }
    }
}

/// The number before a designator, or 0 if that designator is not next.
fn part(cursor: &mut Cursor<'_>, designator: u8) -> Result<i128, LexicalError> {
    let mut ahead = Cursor(cursor.0);
    match ahead.digits() {
        Ok(digits) if ahead.eat(designator) => {
            *cursor = ahead;
            number(digits)
        }
        _ => Ok(0),
    }
}
