//! Converts numbers to and from strings, and rounds them (XPath 1.0, 4.2 and 4.4).

use crate::xml::trim;

/// Parses as `number()` does, which allows no exponent, no plus sign and no `Infinity`.
pub(crate) fn parse(text: &str) -> f64 {
    let text = trim(text);
    let digits = text.strip_prefix('-').unwrap_or(text);
    if digits.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.') {
        text.parse().unwrap_or(f64::NAN)
    } else {
        f64::NAN
    }
}

/// Formats as `string()` does, with the fewest digits that distinguish the number from every other.
pub(crate) fn format(number: f64) -> String {
    match number {
        f64::INFINITY => "Infinity".into(),
        f64::NEG_INFINITY => "-Infinity".into(),
        // Most numbers are counts and positions, and integers are quicker to format.
        _ if number.abs() < 1e15 && number as i64 as f64 == number => (number as i64).to_string(),
        _ => number.to_string(),
    }
}

/// Rounds halves up, and keeps the sign of zero.
pub(crate) fn round(number: f64) -> f64 {
    let floor = number.floor();
    (if number - floor >= 0.5 { floor + 1.0 } else { floor }).copysign(number)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parses_only_xpaths_numbers() {
        assert_eq!([" -1.5\n", "4.", ".25"].map(parse), [-1.5, 4.0, 0.25]);
        for text in ["", ".", "-", "+1", "1e3", "1.2.3", "Infinity", "- 1", "\u{a0}1"] {
            assert!(parse(text).is_nan(), "{text}");
        }
    }

    #[test]
    fn formats_without_exponent() {
        let numbers = [1e21, 1e-7, -0.0, 0.1 + 0.2, f64::NAN];
        let expected = ["1000000000000000000000", "0.0000001", "0", "0.30000000000000004", "NaN"];
        assert_eq!(numbers.map(format), expected);
        for number in [1.0, -7.0, 2.5, 1e15 - 1.0, -1e15, 2f64.powi(63)] {
            assert_eq!(format(number), number.to_string());
        }
    }

    #[test]
    fn rounds_halves_up() {
        assert_eq!([2.5, -2.5, 0.49999999999999994].map(round), [3.0, -2.0, 0.0]);
        assert!(round(-0.5).is_sign_negative());
    }
}
