//! `format-number()` (Functions and Operators 3.1, 4.7). Its pictures differ from XSLT 1.0's.

use super::integer::DigitPattern;
use crate::datatypes::{ExactDecimal, Rounding};
use crate::diagnostic::text::quote;
use crate::xpath::{Atomic, DecimalFormat, ErrorCode, EvalResult};

/// The part of a picture for the numbers of one sign.
struct NumberPicture<'p> {
    prefix: &'p str,
    suffix: &'p str,
    /// The power of ten by which a percent or per-mille sign scales the number.
    scale: i32,
    whole: DigitPattern,
    /// The fraction's pattern, read from right to left, so that it mirrors the whole part's.
    fraction: DigitPattern,
    /// The number of digits before the point in a mantissa.
    mantissa_digits: usize,
    exponent_digits: usize,
}

fn is_digit(character: char, symbols: &DecimalFormat) -> bool {
    u32::from(character).checked_sub(symbols.zero_digit.into()).is_some_and(|it| it < 10)
}

/// Reads one side of a mantissa, starting at the decimal separator.
fn digit_pattern(
    side: impl Iterator<Item = char>,
    symbols: &DecimalFormat,
) -> Result<DigitPattern, &'static str> {
    let mut pattern = DigitPattern {
        zero: symbols.zero_digit,
        mandatory: 0,
        optional: 0,
        separators: Vec::new(),
    };
    for character in side {
        if character == symbols.digit {
            pattern.optional += 1;
        } else if is_digit(character, symbols) && pattern.optional == 0 {
            pattern.mandatory += 1;
        } else if is_digit(character, symbols) {
            return Err("has an optional digit between the point and a required one");
        } else if character != symbols.grouping_separator {
            return Err("has a stray character among its digits");
        } else if pattern.len() == pattern.separators.last().map_or(0, |(at, _)| *at) {
            return Err("has a grouping separator that is not between digits");
        } else {
            pattern.separators.push((pattern.len(), character));
        }
    }
    Ok(pattern)
}

impl<'p> NumberPicture<'p> {
    fn parse(text: &'p str, symbols: &DecimalFormat) -> Result<Self, &'static str> {
        let is_active = |it: char| {
            is_digit(it, symbols)
                || [symbols.digit, symbols.decimal_separator, symbols.grouping_separator]
                    .contains(&it)
        };
        let rest = text.trim_start_matches(|it| !is_active(it));
        let body = rest.trim_end_matches(|it| !is_active(it));
        let (prefix, suffix) = (&text[..text.len() - rest.len()], &rest[body.len()..]);
        let (mantissa, exponent) =
            body.split_once(symbols.exponent_separator).unwrap_or((body, ""));
        let (whole, fraction) =
            mantissa.split_once(symbols.decimal_separator).unwrap_or((mantissa, ""));
        let (mut whole, mut fraction) = (
            digit_pattern(whole.chars().rev(), symbols)?,
            digit_pattern(fraction.chars(), symbols)?,
        );
        let scale = match (
            text.matches(symbols.percent).count(),
            text.matches(symbols.per_mille).count(),
        ) {
            (0, 0) => 0,
            (1, 0) if exponent.is_empty() => 2,
            (0, 1) if exponent.is_empty() => 3,
            _ => return Err("has more than one percent sign, per-mille sign or exponent"),
        };
        if whole.len() + fraction.len() == 0 || !exponent.chars().all(|it| is_digit(it, symbols)) {
            return Err("has no digit, or an exponent that is not digits");
        }
        // The adjustments of 4.7.4 make sure that some digit is written.
        let mantissa_digits = whole.mandatory;
        if whole.mandatory + fraction.len() == 0 {
            *(if exponent.is_empty() { &mut whole.mandatory } else { &mut fraction.mandatory }) = 1;
            whole.optional -= usize::from(exponent.is_empty());
        }
        if !exponent.is_empty() && whole.mandatory == 0 && whole.optional > 0 {
            (whole.mandatory, whole.optional) = (1, whole.optional - 1);
        }
        if whole.mandatory + fraction.mandatory == 0 {
            (fraction.mandatory, fraction.optional) = (1, fraction.optional.saturating_sub(1));
        }
        Ok(Self {
            prefix,
            suffix,
            scale,
            whole,
            fraction,
            mantissa_digits,
            exponent_digits: exponent.chars().count(),
        })
    }

    fn format_magnitude(&self, number: &ExactDecimal, symbols: &DecimalFormat) -> Option<String> {
        let mut exponent = 0;
        if self.exponent_digits > 0 && !number.is_zero() {
            let significant =
                number.to_string().replace('.', "").trim_start_matches('0').len() as i64;
            exponent = significant - number.scale() - self.mantissa_digits as i64;
        }
        let digits = number
            .shifted(-exponent)?
            .round(self.fraction.len() as i64, Rounding::HalfEven)
            .to_string();
        let (whole, fraction) = digits.split_once('.').unwrap_or((&digits, ""));
        let mut text = self.whole.format(whole.trim_start_matches('0'));
        let fraction =
            self.fraction.format_in_groups(&String::from_iter(fraction.chars().rev()), None);
        text.extend(
            (!fraction.is_empty())
                .then_some(symbols.decimal_separator)
                .into_iter()
                .chain(fraction.chars().rev()),
        );
        if self.exponent_digits > 0 {
            text.extend(
                [symbols.exponent_separator]
                    .into_iter()
                    .chain((exponent < 0).then_some(symbols.minus_sign)),
            );
            let pattern = DigitPattern {
                zero: symbols.zero_digit,
                mandatory: self.exponent_digits,
                optional: 0,
                separators: Vec::new(),
            };
            text.push_str(&pattern.format(&exponent.abs().to_string()));
        }
        Some(text)
    }
}

pub(super) fn format(
    number: &Atomic<'_>,
    picture: &str,
    symbols: &DecimalFormat,
) -> EvalResult<String> {
    let wrong =
        |why: &str| ErrorCode::FODF1310.error(format!("the picture {} {why}", quote(picture)));
    let parts = picture
        .split(symbols.pattern_separator)
        .map(|it| NumberPicture::parse(it, symbols))
        .collect::<Result<Vec<_>, _>>()
        .map_err(wrong)?;
    let is_negative = number.to_f64().is_some_and(f64::is_sign_negative);
    let (part, sign) = match &parts[..] {
        [_, negative] if is_negative => (negative, None),
        [positive] | [positive, _] => (positive, is_negative.then_some(symbols.minus_sign)),
        _ => return Err(wrong("has more than two parts")),
    };
    // A float or double counts as the shortest decimal that stands for it.
    let magnitude = match number {
        _ if number.is_nan() => return Ok(symbols.not_a_number.clone()),
        Atomic::Decimal(number, _) => number.abs().shifted(part.scale.into()),
        Atomic::Float(number) => {
            ExactDecimal::parse(&(number.abs() * 10_f32.powi(part.scale)).to_string())
        }
        other => other
            .to_f64()
            .and_then(|it| ExactDecimal::parse(&(it.abs() * 10_f64.powi(part.scale)).to_string())),
    };
    let body = match magnitude {
        Some(magnitude) => part
            .format_magnitude(&magnitude, symbols)
            .ok_or_else(|| wrong("has too many digits"))?,
        None => symbols.infinity.clone(),
    };
    Ok(format!("{}{}{body}{}", String::from_iter(sign), part.prefix, part.suffix))
}
