//! EXSLT's functions, with values from the examples in its definitions where it has any.

use super::{Case, rule, show};

#[track_caller]
fn assert_values(module: &str, cases: &[(&str, &str)]) {
    let case = Case { attributes: "queryBinding='exslt'", ..Case::default() };
    for (select, expected) in cases {
        let namespace = format!("<ns prefix='e' uri='http://exslt.org/{module}'/>");
        let found = case.run(&(namespace + &rule("r", &show(&format!("concat('=', {select})")))));
        assert_eq!(found, [format!("={expected}")], "{select}");
    }
}

#[test]
fn common() {
    assert_values(
        "common",
        &[
            ("count(e:node-set(h))", "2"),
            ("e:node-set('x')/self::text()", "x"),
            ("e:object-type(h)", "node-set"),
        ],
    );
}

#[test]
fn strings() {
    assert_values(
        "strings",
        &[
            ("e:tokenize('2001-06-03T11:40', '-T:')[4]", "11"),
            ("count(e:tokenize(' a  b '))", "2"),
            ("name(e:split('a, b', ', ')[2])", "token"),
            ("count(e:split('abc', ''))", "3"),
            ("e:replace('banana', h/@id, h/@up)", "cbnbnb"),
            ("e:padding(5, 'ab')", "ababa"),
            ("e:align('x', '-----', 'center')", "--x--"),
            ("e:concat(h/@id)", "ab"),
            ("e:encode-uri('a b/é', false())", "a%20b/%C3%A9"),
            ("e:decode-uri('a%20b')", "a b"),
        ],
    );
}

#[test]
fn sets() {
    assert_values(
        "sets",
        &[
            ("e:difference(h, h[1])/@id", "b"),
            ("count(e:intersection(node(), h))", "2"),
            ("count(e:distinct(h/@*))", "3"),
            ("e:has-same-node(h[1], h[2])", "false"),
            ("e:leading(h, h[2])/@id", "a"),
            ("count(e:trailing(h, comment()))", "0"),
        ],
    );
}

#[test]
fn math() {
    assert_values(
        "math",
        &[
            ("e:max(h/@id)", "NaN"),
            ("e:power(2, e:abs(-3))", "8"),
            ("e:constant('PI', 4)", "3.14"),
            ("count(e:highest(h))", "0"),
        ],
    );
}

#[test]
fn dates() {
    assert_values(
        "dates-and-times",
        &[
            ("e:date('2024-02-29T10:00:00+01:00')", "2024-02-29+01:00"),
            ("e:time('2024-02-29T10:00:05.25Z')", "10:00:05.25Z"),
            ("e:year('2023-02-29')", "NaN"),
            ("e:month-name('--03')", "March"),
            ("e:day-name('2000-01-01')", "Saturday"),
            ("e:week-in-year('2021-01-03')", "53"),
            ("e:day-in-year('2024-12-31')", "366"),
            ("e:add('2000-01-31', 'P1M')", "2000-02-29"),
            ("e:add('2000-01-12T12:13:14Z', 'P1Y3M5DT7H10M3.3S')", "2001-04-17T19:23:17.3Z"),
            ("e:add-duration('P1D', '-PT1H')", "PT23H"),
            ("e:difference('2000-01-01', '1999-12-30T12:00:00')", "-P2D"),
            ("e:difference('1999-11', '2001-01')", "P1Y2M"),
            ("e:seconds('1970-01-02T01:00:00+01:00')", "86400"),
            ("e:duration(90061)", "P1DT1H1M1S"),
            ("e:year() = substring(e:date-time(), 1, 4)", "true"),
        ],
    );
}

#[test]
fn regular_expressions() {
    assert_values(
        "regular-expressions",
        &[
            (r"e:test('Word one', '\bWORD(?= )', 'i')", "true"),
            (r"e:match('a1b22', '([a-z])(\d\d)')[3]", "22"),
            (r"count(e:match('a1b22', '\d', 'g'))", "3"),
            (r"e:replace('a1b2', '(\d)', 'g', '[$1]')", "a[1]b[2]"),
        ],
    );
}
