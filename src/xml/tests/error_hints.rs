use super::read;

#[test]
fn common_mistakes_are_named() {
    for (text, place, diagnostic) in [
        ("", "1:1", "the file is empty"),
        ("\n<?xml version='1.0'?><a/>", "2:1", "a blank line comes before"),
        ("<a>R & D</a>", "1:6", "a bare `&`"),
        ("<a b='?x=1&y=2'/>", "1:11", "a bare `&`"),
        ("<a>&nbsp;</a>", "1:4", "an HTML entity"),
        ("<a>&mdash;</a>", "1:4", "an HTML entity"),
        ("<a xsi:nil='true'/>", "1:4", "prefix `xsi` is not declared"),
        (
            "<!DOCTYPE html>\n<html><title>404</title><br></html>",
            "1:1",
            "HTML page (its title is `404`)",
        ),
        ("{\"a\": 1}", "1:1", "JSON"),
        ("PK\u{3}\u{4}", "1:1", "ZIP"),
        ("<a>1 < 2</a>", "1:7", "the name of an element"),
        ("<a><b></a>", "1:7", "expected `</b>`, found `</a>`"),
        ("<a></ab>", "1:4", "expected `</a>`, found `</ab>`"),
        ("<a><b>\n", "1:7", "ends before the element `b`"),
        ("<a/><b/>", "1:5", "a second root"),
        ("<a b=1/>", "1:6", "in quotes"),
        ("<a b='1' b='2'/>", "1:10", "given twice"),
        ("<a xmlns:p='u' xmlns:q='u' p:b='' q:b=''/>", "1:35", "repeats the attribute"),
        ("<a xmlns:p=''/>", "1:4", "empty namespace name"),
        ("<:a/>", "1:2", "not a name that namespaces allow"),
        ("<a><!-- -- --></a>", "1:9", "cannot contain `--`"),
        ("<a>]]></a>", "1:4", "cannot contain `]]>`"),
        ("<a>\u{1B}</a>", "1:4", "U+001B"),
        ("<a>\u{FFFF}</a>", "1:4", "U+FFFF"),
        ("<a>&#0;</a>", "1:4", "not a character"),
    ] {
        let result = read(text);
        let start = format!("d:{place} xml/malformed ");
        assert!(result.starts_with(&start) && result.contains(diagnostic), "{text}: {result}");
    }
}
