//! `format-dateTime()`, `format-date()` and `format-time()` (Functions and Operators 3.1, 9.8).

use super::integer::{DigitPattern, spell, zero_of};
use super::words::{MONTHS, WEEKDAYS, ordinal_suffix};
use crate::datatypes::{CivilDate, Timestamp};
use crate::xml::{is_space, split_qname};
use crate::xpath::functions::v3::call::check_length;
use crate::xpath::functions::v3::prelude::*;

/// The calendars that 9.8.4.8 names.
const CALENDARS: &str =
    "AD AH AME AM AP AS BE CB CE CL CS EE FE ISO JE KE KY ME MS NS OS RS SE SH SS TE VE VS";

/// A width beyond this is taken to be a mistake, and not padded to.
const WIDEST: usize = 1 << 16;

/// What stands between square brackets.
struct Marker<'p> {
    component: char,
    token: &'p str,
    is_ordinal: bool,
    is_traditional: bool,
    least: Option<usize>,
    most: Option<usize>,
}

pub(super) fn format<'d>(call: &Call<'_, 'd>) -> EvalResult<Sequence<'d>> {
    let Some(Atomic::DateTime(value, of)) = call.atomic(0) else { return Ok(Sequence::default()) };
    let (language, calendar) = (call.text(2), call.text(3).trim_start_matches("Q{}"));
    let is_qualified = calendar.starts_with("Q{")
        || split_qname(calendar).is_some_and(|(prefix, _)| !prefix.is_empty());
    if !calendar.is_empty() && !is_qualified && !CALENDARS.split(' ').any(|it| it == calendar) {
        return ErrorCode::FOFD1340.fail(format!("there is no calendar {}", quote(calendar)));
    }
    // A fallback must show in the result.
    let mut text = String::new();
    text.extend(
        (!matches!(language.split('-').next(), Some("" | "en"))).then_some("[Language: en]"),
    );
    text.extend((!matches!(calendar, "" | "AD" | "CE" | "ISO")).then_some("[Calendar: AD]"));
    let mut rest = &**call.text(1);
    let malformed = || {
        ErrorCode::FOFD1340
            .error(format!("{} is not a picture for a date or time", quote(call.text(1))))
    };
    while let Some(at) = rest.find(['[', ']']) {
        text.push_str(&rest[..at]);
        rest = &rest[at..];
        if rest.starts_with("[[") || rest.starts_with("]]") {
            text.push_str(&rest[..1]);
            rest = &rest[2..];
            continue;
        }
        let (inside, after) =
            rest.strip_prefix('[').and_then(|it| it.split_once(']')).ok_or_else(malformed)?;
        let inside = inside.replace(is_space, "");
        text.push_str(
            &Marker::parse(&inside).ok_or_else(malformed)?.format(*value, of.primitive())?,
        );
        check_length(&text)?;
        rest = after;
    }
    string(text + rest)
}

impl<'p> Marker<'p> {
    fn parse(text: &'p str) -> Option<Self> {
        let component = text.chars().next().filter(|&it| "YMDdFWwHhPmsfZzCE".contains(it))?;
        let (modifiers, width) = text[1..].rsplit_once(',').unwrap_or((&text[1..], "*"));
        let bound = |text: &str| {
            if text == "*" {
                Some(None)
            } else {
                text.parse()
                    .ok()
                    .filter(|it| (1..=WIDEST).contains(it) && !text.starts_with('+'))
                    .map(Some)
            }
        };
        let (least, most) = width.split_once('-').unwrap_or((width, "*"));
        let (least, most) = (bound(least)?, bound(most)?);
        let token = modifiers
            .strip_suffix(['a', 't', 'c', 'o'])
            .filter(|it| !it.is_empty() || modifiers != "a")
            .unwrap_or(modifiers);
        let (is_ordinal, is_traditional) =
            (&modifiers[token.len()..] == "o", &modifiers[token.len()..] == "t");
        least.zip(most).is_none_or(|(least, most)| least <= most).then_some(Self {
            component,
            token,
            is_ordinal,
            is_traditional,
            least,
            most,
        })
    }

    fn format(&self, value: Timestamp, of: AtomicType) -> EvalResult<String> {
        let lacking = if of == AtomicType::Date {
            "HhPmsf"
        } else if of == AtomicType::Time {
            "YMDdFWwE"
        } else {
            ""
        };
        if lacking.contains(self.component) {
            return ErrorCode::FOFD1350
                .fail(format!("an {of} has no component `{}`", self.component));
        }
        let (date, (hour, minute, second)) = (value.date(), value.time());
        let day = date.day_number() as i64;
        let weekday = (day + 2).rem_euclid(7);
        // A week belongs to the month and the year of its Thursday.
        let thursday = CivilDate::from_day_number(day - weekday + 3);
        let day_of_year = |it: CivilDate| {
            (it.day_number() - CivilDate { month: 1, day: 1, ..it }.day_number()) as u64
        };
        let is_named = matches!(self.token, "n" | "N" | "Nn");
        let number = match self.component {
            'M' if is_named => return Ok(self.name(MONTHS[date.month as usize - 1], "n")),
            'F' if is_named || self.token.is_empty() => {
                return Ok(self.name(WEEKDAYS[weekday as usize], "Nn"));
            }
            'P' => return Ok(self.name(if hour < 12 { "Am" } else { "Pm" }, "n")),
            'C' => return Ok(self.name("AD", "N")),
            'E' => return Ok(self.name(if date.year > 0 { "AD" } else { "BC" }, "N")),
            'Z' | 'z' => {
                return value
                    .zone
                    .map_or(Ok(if self.token == "Z" { "J" } else { "" }.into()), |it| {
                        self.zone(it)
                    });
            }
            'f' => return self.fraction(value.nanoseconds),
            'Y' => date.year.unsigned_abs(),
            'M' => date.month.into(),
            'D' => date.day.into(),
            'd' => day_of_year(date) + 1,
            'F' => weekday as u64 + 1,
            'W' => day_of_year(thursday) / 7 + 1,
            'w' => u64::from(thursday.day - 1) / 7 + 1,
            'H' => hour.into(),
            'h' => u64::from(hour + 11) % 12 + 1,
            'm' => minute.into(),
            _ => second.into(),
        };
        self.number(number)
    }

    fn padded(&self, text: String) -> String {
        let missing = self.least.unwrap_or(0).saturating_sub(text.chars().count());
        text + &" ".repeat(missing)
    }

    fn name(&self, name: &str, default_token: &str) -> String {
        // Names that are too long get their conventional three letters, if those are enough.
        let length = match self.most {
            Some(most) if most < name.len() => most.min(self.least.unwrap_or(0).max(3)),
            _ => name.len(),
        };
        let name = &name[..if self.component == 'P' { name.len() } else { length }];
        self.padded(
            match if matches!(self.token, "n" | "N" | "Nn") { self.token } else { default_token } {
                "n" => name.to_lowercase(),
                "N" => name.to_uppercase(),
                _ => name.into(),
            },
        )
    }

    fn number(&self, mut number: u64) -> EvalResult<String> {
        let pattern = DigitPattern::parse(self.token, ErrorCode::FOFD1340)?;
        if self.component == 'Y' {
            let digits =
                self.most.or(pattern.as_ref().map(DigitPattern::len).filter(|&it| it >= 2));
            number = digits
                .and_then(|it| 10_u64.checked_pow(it as u32))
                .map_or(number, |modulus| number % modulus);
        }
        if let Some(text) = spell(number, self.token, self.is_ordinal) {
            return Ok(self.padded(text));
        }
        let mandatory = if matches!(self.component, 'm' | 's') { 2 } else { 1 };
        let mut pattern = pattern.unwrap_or(DigitPattern {
            zero: '0',
            mandatory,
            optional: 0,
            separators: Vec::new(),
        });
        let added = self.least.unwrap_or(0).saturating_sub(pattern.mandatory);
        (pattern.mandatory, pattern.optional) =
            (pattern.mandatory + added, pattern.optional.saturating_sub(added));
        let digits = number.to_string();
        Ok(pattern.format(&digits) + if self.is_ordinal { ordinal_suffix(&digits) } else { "" })
    }

    /// Formats fractional seconds, whose pattern is a mirrored one for whole numbers (9.8.4.5).
    fn fraction(&self, nanoseconds: u32) -> EvalResult<String> {
        let pattern =
            DigitPattern::parse(&String::from_iter(self.token.chars().rev()), ErrorCode::FOFD1340)?;
        let mut pattern = pattern.unwrap_or(DigitPattern {
            zero: '0',
            mandatory: 1,
            optional: 0,
            separators: Vec::new(),
        });
        let most =
            self.most.unwrap_or(if pattern.len() == 1 { usize::MAX } else { 0 }).max(pattern.len());
        pattern.mandatory = pattern.mandatory.max(self.least.unwrap_or(0));
        let digits = format!("{nanoseconds:09}");
        let digits = digits[..most.max(pattern.mandatory).min(9)].trim_end_matches('0');
        Ok(pattern
            .format_in_groups(&String::from_iter(digits.chars().rev()), None)
            .chars()
            .rev()
            .collect())
    }

    /// Formats a time zone (9.8.4.6).
    fn zone(&self, offset: i16) -> EvalResult<String> {
        let (hours, minutes) = (offset.unsigned_abs() / 60, offset.unsigned_abs() % 60);
        if self.token == "Z" && minutes == 0 && hours <= 12 {
            let letters = if offset < 0 { b"ZNOPQRSTUVWXY" } else { b"ZABCDEFGHIKLM" };
            return Ok(char::from(letters[usize::from(hours)]).into());
        }
        if self.is_traditional && offset == 0 {
            return Ok("Z".into());
        }
        let token =
            if self.token.chars().any(|it| zero_of(it).is_some()) { self.token } else { "01:01" };
        let Some(pattern) = DigitPattern::parse(token, ErrorCode::FOFD1340)? else {
            return Ok(String::new());
        };
        let whole = |number: u16, mandatory| {
            DigitPattern { mandatory, separators: Vec::new(), ..pattern }
                .format(&number.to_string())
        };
        let digits = match pattern.len() {
            1 | 2 if pattern.separators.is_empty() && minutes == 0 => {
                whole(hours, pattern.mandatory)
            }
            1 | 2 if pattern.separators.is_empty() => {
                format!("{}:{}", whole(hours, pattern.mandatory), whole(minutes, 2))
            }
            _ => pattern.format(&(hours * 100 + minutes).to_string()),
        };
        Ok(format!(
            "{}{}{digits}",
            if self.component == 'z' { "GMT" } else { "" },
            if offset < 0 { '-' } else { '+' }
        ))
    }
}
