//! Numbers as English words, Roman numerals and letters.

pub(super) const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];
pub(super) const WEEKDAYS: [&str; 7] =
    ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];

const UNITS: [&str; 20] = [
    "Zero",
    "One",
    "Two",
    "Three",
    "Four",
    "Five",
    "Six",
    "Seven",
    "Eight",
    "Nine",
    "Ten",
    "Eleven",
    "Twelve",
    "Thirteen",
    "Fourteen",
    "Fifteen",
    "Sixteen",
    "Seventeen",
    "Eighteen",
    "Nineteen",
];
const TENS: [&str; 8] =
    ["Twenty", "Thirty", "Forty", "Fifty", "Sixty", "Seventy", "Eighty", "Ninety"];
const SCALES: [(u64, &str); 7] = [
    (1_000_000_000_000_000_000, "Quintillion"),
    (1_000_000_000_000_000, "Quadrillion"),
    (1_000_000_000_000, "Trillion"),
    (1_000_000_000, "Billion"),
    (1_000_000, "Million"),
    (1000, "Thousand"),
    (100, "Hundred"),
];

/// Returns the number in words, in title case.
pub(super) fn cardinal(number: u64) -> String {
    match SCALES.iter().find(|(scale, _)| number >= *scale) {
        Some(&(scale, name)) => match (cardinal(number / scale), number % scale) {
            (head, 0) => format!("{head} {name}"),
            (head, rest) => {
                format!("{head} {name} {}{}", if rest < 100 { "and " } else { "" }, cardinal(rest))
            }
        },
        None if number < 20 => UNITS[number as usize].into(),
        None if number.is_multiple_of(10) => TENS[number as usize / 10 - 2].into(),
        None => format!("{}-{}", TENS[number as usize / 10 - 2], UNITS[number as usize % 10]),
    }
}

pub(super) fn ordinal(number: u64) -> String {
    let words = cardinal(number);
    let endings = [
        ("One", "First"),
        ("Two", "Second"),
        ("Three", "Third"),
        ("Five", "Fifth"),
        ("Eight", "Eighth"),
        ("Nine", "Ninth"),
        ("Twelve", "Twelfth"),
        ("y", "ieth"),
    ];
    endings
        .iter()
        .find_map(|(old, new)| Some(format!("{}{new}", words.strip_suffix(old)?)))
        .unwrap_or(words + "th")
}

/// Returns what follows decimal digits to make them an ordinal.
pub(super) fn ordinal_suffix(digits: &str) -> &'static str {
    match digits.as_bytes() {
        [.., b'1', _] => "th",
        [.., b'1'] => "st",
        [.., b'2'] => "nd",
        [.., b'3'] => "rd",
        _ => "th",
    }
}

pub(super) fn roman(mut number: u64) -> Option<String> {
    let numerals = [
        (1000, "M"),
        (900, "CM"),
        (500, "D"),
        (400, "CD"),
        (100, "C"),
        (90, "XC"),
        (50, "L"),
        (40, "XL"),
        (10, "X"),
        (9, "IX"),
        (5, "V"),
        (4, "IV"),
        (1, "I"),
    ];
    (1..5000).contains(&number).then(|| {
        let repeated = |(value, numeral): (u64, &str)| {
            let times = number / value;
            number %= value;
            numeral.repeat(times as usize)
        };
        numerals.map(repeated).concat()
    })
}

/// Counts A, B, … Z, AA, AB and so on.
pub(super) fn alphabetic(number: u64) -> Option<String> {
    let index = number.checked_sub(1)?;
    Some(format!(
        "{}{}",
        alphabetic(index / 26).unwrap_or_default(),
        char::from(b'A' + (index % 26) as u8)
    ))
}
