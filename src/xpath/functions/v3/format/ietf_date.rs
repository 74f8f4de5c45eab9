//! `parse-ietf-date()` (Functions and Operators 3.1, 9.9).

use std::ops::RangeInclusive;

use super::words::{MONTHS, WEEKDAYS};
use crate::datatypes::AtomicType;
use crate::xml::{is_space, trim};
use crate::xpath::Atomic;

const ZONES: [(&str, i32); 11] = [
    ("UTC", 0),
    ("UT", 0),
    ("GMT", 0),
    ("EST", -5),
    ("EDT", -4),
    ("CST", -6),
    ("CDT", -5),
    ("MST", -7),
    ("MDT", -6),
    ("PST", -8),
    ("PDT", -7),
];

pub(super) fn parse(text: &str) -> Option<Atomic<'static>> {
    let mut input = DateScanner(trim(text));
    if WEEKDAYS.iter().any(|name| input.eat(name) || input.eat(&name[..3])) {
        input.eat(",");
        input.space()?;
    }
    let (day, month, year, time);
    if let Some(number) = input.month() {
        input.separator()?;
        (month, day) = (number, input.digits(1..=2)?);
        time = input.space().and_then(|()| input.time())?;
        year = input.space().and_then(|()| input.year())?;
    } else {
        day = input.digits(1..=2)?;
        month = input.separator().and_then(|()| input.month())?;
        year = input.separator().and_then(|()| input.year())?;
        time = input.space().and_then(|()| input.time())?;
    }
    let lexical = format!("{year}-{month:02}-{day:0>2}T{time}");
    Atomic::parse(&lexical, AtomicType::DateTime, &|_| None).ok().filter(|_| input.0.is_empty())
}

/// The rest of the text.
#[derive(Clone, Copy)]
struct DateScanner<'t>(&'t str);

impl<'t> DateScanner<'t> {
    fn eat(&mut self, word: &str) -> bool {
        let found =
            self.0.split_at_checked(word.len()).filter(|(head, _)| head.eq_ignore_ascii_case(word));
        found.map(|(_, rest)| self.0 = rest).is_some()
    }

    fn space(&mut self) -> Option<()> {
        let had_space = self.0.starts_with(is_space);
        self.0 = self.0.trim_start_matches(is_space);
        had_space.then_some(())
    }

    fn separator(&mut self) -> Option<()> {
        let (had_space, had_hyphen) = (self.space(), self.eat("-"));
        self.space();
        had_space.or(had_hyphen.then_some(()))
    }

    fn digits(&mut self, count: RangeInclusive<usize>) -> Option<&'t str> {
        let (digits, rest) = self.0.split_at(self.0.bytes().take_while(u8::is_ascii_digit).count());
        self.0 = rest;
        count.contains(&digits.len()).then_some(digits)
    }

    fn month(&mut self) -> Option<usize> {
        MONTHS.iter().position(|name| self.eat(&name[..3])).map(|index| index + 1)
    }

    fn year(&mut self) -> Option<String> {
        self.digits(2..=4)
            .filter(|it| it.len() != 3)
            .map(|it| if it.len() == 2 { format!("19{it}") } else { it.into() })
    }

    fn zone_name(&mut self) -> Option<i32> {
        ZONES.iter().find(|(name, _)| self.eat(name)).map(|(_, hours)| *hours)
    }

    /// Returns the time and zone in the lexical form of XML Schema.
    fn time(&mut self) -> Option<String> {
        let hour = self.digits(1..=2)?;
        let minute = self.eat(":").then(|| self.digits(2..=2))??;
        let (mut second, mut fraction) = ("00", "0");
        if self.eat(":") {
            second = self.digits(2..=2)?;
            if self.eat(".") {
                fraction = self.digits(1..=usize::MAX)?;
            }
        }
        let mut ahead = *self;
        ahead.space();
        let zone = ahead.zone().inspect(|_| *self = ahead).unwrap_or("Z".into());
        Some(format!("{hour:0>2}:{minute}:{second}.{fraction}{zone}"))
    }

    fn zone(&mut self) -> Option<String> {
        if let Some(hours) = self.zone_name() {
            return Some(format!("{hours:+03}:00"));
        }
        let sign = ["+", "-"].into_iter().find(|it| self.eat(it))?;
        let (hours, minutes) = match self.digits(1..=4)? {
            both if both.len() > 2 => both.split_at(both.len() - 2),
            hours if self.eat(":") => (hours, self.digits(0..=2).filter(|it| it.len() != 1)?),
            hours => (hours, ""),
        };
        let mut ahead = *self;
        ahead.space();
        if ahead.eat("(") {
            ahead.space();
            ahead.zone_name()?;
            ahead.space();
            ahead.eat(")").then(|| *self = ahead)?;
        }
        Some(format!("{sign}{hours:0>2}:{minutes:0>2}"))
    }
}
