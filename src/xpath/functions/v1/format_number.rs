//! `format-number()` (XSLT 1.0, 12.3), whose patterns are those of Java's `DecimalFormat`.

use crate::diagnostic::text::quote;

/// The symbols of an `xsl:decimal-format`.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct DecimalFormat {
    pub(crate) decimal_separator: char,
    pub(crate) grouping_separator: char,
    pub(crate) infinity: String,
    pub(crate) minus_sign: char,
    pub(crate) not_a_number: String,
    pub(crate) percent: char,
    pub(crate) per_mille: char,
    pub(crate) zero_digit: char,
    pub(crate) digit: char,
    pub(crate) pattern_separator: char,
    /// Only XPath 3.1 has exponents in its pictures.
    pub(crate) exponent_separator: char,
}

impl Default for DecimalFormat {
    fn default() -> Self {
        Self {
            decimal_separator: '.',
            grouping_separator: ',',
            infinity: "Infinity".into(),
            minus_sign: '-',
            not_a_number: "NaN".into(),
            percent: '%',
            per_mille: '‰',
            zero_digit: '0',
            digit: '#',
            pattern_separator: ';',
            exponent_separator: 'e',
        }
    }
}

/// A format pattern. Only the prefix and the suffix of its part for negative numbers are used.
pub(crate) struct Picture {
    positive: SubPicture,
    negative: Option<SubPicture>,
}

#[derive(Default)]
struct SubPicture {
    prefix: String,
    suffix: String,
    multiplier: Option<f64>,
    has_digits: bool,
    fewest_whole: usize,
    /// Digits after the last grouping separator.
    group: Option<usize>,
    has_point: bool,
    fewest_fraction: usize,
    most_fraction: usize,
}

impl Picture {
    pub(crate) fn parse(pattern: &str, symbols: &DecimalFormat) -> Result<Self, String> {
        let wrong = |why: &str| format!("the format pattern {} {why}", quote(pattern));
        let (mut positive, mut negative) = (SubPicture::default(), None::<SubPicture>);
        let mut is_quoted = false;
        let mut characters = pattern.chars().peekable();
        while let Some(c) = characters.next() {
            if c == '\'' && characters.next_if_eq(&'\'').is_none() {
                is_quoted = !is_quoted;
            } else if !is_quoted && c == symbols.pattern_separator {
                if negative.replace(SubPicture::default()).is_some() {
                    return Err(wrong("has more than two parts"));
                }
            } else {
                let part = negative.as_mut().unwrap_or(&mut positive);
                if is_quoted { part.add_text(c) } else { part.add(c, symbols).map_err(wrong)? }
            }
        }
        if !positive.has_digits {
            return Err(wrong("has no digit"));
        }
        Ok(Self {
            positive,
            negative: negative.filter(|it| it.has_digits || !it.prefix.is_empty()),
        })
    }

    pub(crate) fn format(&self, number: f64, symbols: &DecimalFormat) -> String {
        if number.is_nan() {
            return symbols.not_a_number.clone();
        }
        let mut text = String::new();
        let affixes = match &self.negative {
            Some(negative) if number < 0.0 => negative,
            _ => {
                text.extend((number < 0.0).then_some(symbols.minus_sign));
                &self.positive
            }
        };
        text.push_str(&affixes.prefix);
        match number.abs() * self.positive.multiplier.unwrap_or(1.0) {
            f64::INFINITY => text.push_str(&symbols.infinity),
            magnitude => self.positive.write_digits(magnitude, symbols, &mut text),
        }
        text + &affixes.suffix
    }
}

impl SubPicture {
    fn has_number(&self) -> bool {
        self.has_digits || self.has_point || self.group.is_some()
    }

    fn add_text(&mut self, c: char) {
        if self.has_number() { self.suffix.push(c) } else { self.prefix.push(c) }
    }

    fn add(&mut self, c: char, symbols: &DecimalFormat) -> Result<(), &'static str> {
        let is_digit = c == symbols.digit || c == symbols.zero_digit;
        let is_separator = c == symbols.decimal_separator || c == symbols.grouping_separator;
        if is_digit && !self.suffix.is_empty() {
            return Err("has text between its digits");
        } else if is_digit {
            return self.add_digit(c == symbols.zero_digit);
        } else if !is_separator || !self.suffix.is_empty() {
            let scale = [(symbols.percent, 100.0), (symbols.per_mille, 1000.0)];
            if let Some(&(_, by)) = scale.iter().find(|(sign, _)| *sign == c)
                && self.multiplier.replace(by).is_some()
            {
                return Err("has two percent or per-mille signs");
            }
            self.add_text(c);
        } else if self.has_point {
            return Err("has a separator after its decimal separator");
        } else if c == symbols.decimal_separator {
            self.has_point = true;
        } else {
            self.group = Some(0);
        }
        Ok(())
    }

    fn add_digit(&mut self, is_required: bool) -> Result<(), &'static str> {
        self.has_digits = true;
        if self.has_point {
            if is_required && self.most_fraction > self.fewest_fraction {
                return Err("has a required digit after an optional one in the fraction");
            }
            self.most_fraction += 1;
            self.fewest_fraction += usize::from(is_required);
        } else {
            if !is_required && self.fewest_whole > 0 {
                return Err("has an optional digit after a required one");
            }
            self.fewest_whole += usize::from(is_required);
            self.group = self.group.map(|size| size + 1);
        }
        Ok(())
    }

    fn write_digits(&self, magnitude: f64, symbols: &DecimalFormat, text: &mut String) {
        // The shortest form is used if it fits. Otherwise the exact value is rounded, half to even.
        let mut digits = magnitude.to_string();
        if digits.split_once('.').is_some_and(|(_, it)| it.len() > self.most_fraction) {
            digits = format!("{magnitude:.*}", self.most_fraction);
        }
        let (whole, fraction) = digits.split_once('.').unwrap_or((&digits, ""));
        let (whole, fraction) = (whole.trim_start_matches('0'), fraction.trim_end_matches('0'));
        let zeros = |has: &str, fewest: usize| "0".repeat(fewest.saturating_sub(has.len()));
        let fraction = fraction.to_owned() + &zeros(fraction, self.fewest_fraction);
        let whole = zeros(whole, self.fewest_whole.max(usize::from(fraction.is_empty()))) + whole;
        let localised = |digit: u8| {
            char::from_u32(u32::from(symbols.zero_digit) + u32::from(digit - b'0'))
                .unwrap_or(char::from(digit))
        };
        for (index, digit) in whole.bytes().enumerate() {
            let starts_group = |size: usize| (whole.len() - index).is_multiple_of(size);
            if index > 0 && self.group.is_some_and(starts_group) {
                text.push(symbols.grouping_separator);
            }
            text.push(localised(digit));
        }
        if !fraction.is_empty() || self.has_point && self.most_fraction == 0 {
            text.push(symbols.decimal_separator);
        }
        text.extend(fraction.bytes().map(localised));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formats_like_decimal_format() {
        let symbols = DecimalFormat::default();
        for (number, pattern, expected) in [
            (1234567.891, "#,##0.00", "1,234,567.89"),
            (0.5, "#.00", ".50"),
            (0.0, "#", "0"),
            (7.0, "000", "007"),
            (0.125, "0.00", "0.12"),
            (0.256, "#0.#%", "25.6%"),
            (-3.0, "0.0;(0)", "(3.0)"),
            (-3.0, "$0", "-$3"),
            (1.0, "'#'0 o''clock", "#1 o'clock"),
            (f64::NEG_INFINITY, "0", "-Infinity"),
        ] {
            assert_eq!(
                Picture::parse(pattern, &symbols).unwrap().format(number, &symbols),
                expected
            );
        }
        for pattern in ["", "0#", "0.#0", "0.0.0", "0;0;0", "0 0", "0%%"] {
            assert!(Picture::parse(pattern, &symbols).is_err(), "{pattern}");
        }
    }
}
