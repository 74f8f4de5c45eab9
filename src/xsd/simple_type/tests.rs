//! Compares datatypes with plain arithmetic, and with the specification's own examples.

use std::cmp::Ordering;

use proptest::prelude::*;

use crate::datatypes::{Form, Primitive, Value, WhiteSpace};
use crate::xml;
use crate::xsd::testing::{assess, seeded, with_schema};

fn value(primitive: Primitive, text: &str) -> Option<Value<'static>> {
    let context = xml::parse_text("context", "<a/>").unwrap();
    primitive
        .parse_in(crate::datatypes::XsdVersion::V1_0, Form::Plain, text, context.root_element())
        .ok()
        .map(Value::into_owned)
}

fn order(primitive: Primitive, one: &str, other: &str) -> Option<Ordering> {
    let [one, other] = [one, other].map(|text| value(primitive, text).expect(text));
    let order = one.compare(&other);
    assert_eq!(order.map(Ordering::reverse), other.compare(&one));
    order
}

/// Writes a number of thousandths as a decimal with redundant zeros.
fn decimal(thousandths: i64, padding: usize) -> String {
    let (sign, size) = (if thousandths < 0 { "-" } else { "+" }, thousandths.abs());
    let zeros = "0".repeat(padding);
    format!("{sign}{zeros}{}.{:03}{zeros}", size / 1000, size % 1000)
}

/// Writes the time some minutes after the start of 1896, by stepping through the calendar.
fn date_time(minutes: i64, zone: i64) -> String {
    let local = minutes + zone;
    let (mut year, mut month, mut day) = (1896, 1, local / 1440);
    loop {
        let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
        let days = [31, 28 + i64::from(is_leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][month - 1];
        if day < days {
            break;
        }
        (year, month, day) = (year + month / 12, month % 12 + 1, day - days);
    }
    let (sign, zone) = (if zone < 0 { '-' } else { '+' }, zone.abs());
    let time = format!("{:02}:{:02}:00", local / 60 % 24, local % 60);
    format!("{year}-{month:02}-{:02}T{time}{sign}{:02}:{:02}", day + 1, zone / 60, zone % 60)
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn decimals_compare_as_numbers(one in -20_000..20_000_i64, step in -1500..1500_i64, scale in 0..3_u32, padding in 0..3_usize) {
        let other = one + step / 40_i64.pow(scale);
        let [left, right] = [decimal(one, padding), decimal(other, 0)];
        prop_assert_eq!(order(Primitive::Decimal, &left, &right), Some(one.cmp(&other)));
        prop_assert_eq!(value(Primitive::Decimal, &left) == value(Primitive::Decimal, &right), one == other);
    }

    #[test]
    fn times_compare_across_zones_and_months(days in 2..40_000_i64, step in -1..=1_i64, zones in [-840..=840_i64, -840..=840_i64]) {
        let [one, other] = [date_time(days * 1440, zones[0]), date_time(days * 1440 + step, zones[1])];
        prop_assert_eq!(order(Primitive::DateTime, &one, &other), Some(0.cmp(&step)));
    }

    #[test]
    fn numbers_have_the_specified_lexical_spaces(text in "[-+]?[0-9.eE+-]{0,5}") {
        let mantissa = r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)";
        for (primitive, exponent) in [(Primitive::Decimal, ""), (Primitive::Double, "([eE][-+]?[0-9]+)?")] {
            let grammar = crate::regex::RegexAst::parse(&format!("{mantissa}{exponent}"), crate::regex::RegexDialect::Xsd10).unwrap();
            let is_in_grammar = crate::regex::FacetPattern::any_of(vec![grammar]).matches(&text);
            prop_assert_eq!(Some(value(primitive, &text).is_some()), is_in_grammar);
        }
    }

    #[test]
    fn base64_measures_its_octets(octets in prop::collection::vec(any::<u8>(), 0..12)) {
        let text = base64::Engine::encode(&base64::engine::general_purpose::STANDARD, &octets);
        let spaced: String = text.chars().flat_map(|c| [c, ' ']).collect();
        prop_assert_eq!(value(Primitive::Base64Binary, &text).unwrap().length(), Some(octets.len()));
        prop_assert_eq!(value(Primitive::Base64Binary, &text), value(Primitive::Base64Binary, spaced.trim()));
    }

    #[test]
    fn collapsing_leaves_single_spaces_between_words(text in "[a \t\né]{0,8}") {
        let words: Vec<_> = text.split([' ', '\t', '\n']).filter(|word| !word.is_empty()).collect();
        prop_assert_eq!(WhiteSpace::Collapse.normalize(&text), words.join(" "));
    }

    #[test]
    fn no_text_makes_a_parser_panic(text in "-{0,3}P?[0-9]{0,31}[-:.+TZYMDHSé0-9]{0,16}") {
        use Primitive::*;
        for primitive in [Decimal, Float, Duration, DateTime, Time, Date, GYear, GMonthDay, GDay, AnyUri, QName] {
            if let Some(value) = value(primitive, &text).filter(|_| primitive.is_ordered()) {
                prop_assert_eq!(value.compare(&value), Some(Ordering::Equal));
            }
        }
    }
}

/// The tables of Part 2, 3.2.6.2 and 3.2.7.4.
#[test]
fn durations_and_times_are_partly_ordered() {
    use Ordering::{Equal, Greater, Less};
    for (one, other, expected) in [
        ("P1Y", "P364D", Some(Greater)),
        ("P1Y", "P365D", None),
        ("P1Y", "P367D", Some(Less)),
        ("P1M", "P27D", Some(Greater)),
        ("P1M", "P31D", None),
        ("P5M", "P154D", Some(Less)),
        ("-PT0.5S", "-PT0.25S", Some(Less)),
        ("-P0D", "PT0.0S", Some(Equal)),
        ("P1DT1H", "PT1500M", Some(Equal)),
    ] {
        assert_eq!(order(Primitive::Duration, one, other), expected, "{one} and {other}");
    }
    for (one, other, expected) in [
        ("2000-01-15T12:00:00", "2000-01-16T12:00:00Z", Some(Less)),
        ("2000-01-01T12:00:00", "1999-12-31T23:00:00Z", None),
        ("2000-01-16T00:00:00", "2000-01-16T12:00:00Z", None),
        ("1999-12-31T24:00:00", "2000-01-01T00:00:00.0", Some(Equal)),
        ("-0001-12-31T23:00:00-01:00", "0001-01-01T00:00:00Z", Some(Equal)),
    ] {
        assert_eq!(order(Primitive::DateTime, one, other), expected, "{one} and {other}");
    }
}

#[test]
fn built_in_types_take_their_edges_and_nothing_beyond() {
    for (name, good, bad) in [
        ("unsignedLong", "18446744073709551615", "18446744073709551616"),
        ("nonPositiveInteger", "+0", "0.0"),
        ("date", "2000-02-29", "1900-02-29"),
        ("gYear", "-12345", "012345"),
        ("time", "00:00:00+14:00", "00:00:00+14:01"),
        ("duration", "PT0S", "P1DT"),
        ("double", "-INF", "+INF"),
        ("base64Binary", "QQ==", "QR=="),
        ("language", "x-klingon1", "1a"),
        ("NMTOKENS", " a\n1 ", " "),
        ("QName", "xml:lang", "nowhere:lang"),
        ("anyURI", "a b/é#c", "100%"),
        ("anyURI", "http://u@[::1]:80/?a[0]", "http://host/a[0]"),
    ] {
        with_schema(&format!("<xs:element name='v' type='xs:{name}'/>"), |schema, _| {
            assert!(assess(schema, &format!("<v>{good}</v>")).is_empty(), "{name} {good}");
            assert_eq!(assess(schema, &format!("<v>{bad}</v>")).len(), 1, "{name} {bad}");
        });
    }
}
