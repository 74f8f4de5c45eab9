//! Diagnostics that must name the real cause, and content that an unread schema leaves undecided.

use crate::schema_support::{Validation, validate};

/// Validates a value against the simple type whose `xs:simpleType` has this content.
fn value(simple_type: &str, text: &str) -> Validation {
    let definitions =
        format!("<xs:element name='v'><xs:simpleType>{simple_type}</xs:simpleType></xs:element>");
    validate(&[("s.xsd", "", &definitions)], &format!("<v>{text}</v>"), &[])
}

fn restricted(base: &str, facet: &str, limit: &str) -> String {
    format!("<xs:restriction base='xs:{base}'><xs:{facet} value='{limit}'/></xs:restriction>")
}

#[test]
fn values_are_explained() {
    #[rustfmt::skip]
    let cases = [
        ("token", "pattern", r"[A-Z]{2} \d+", " AB  1x", "`x` at position 6 does not fit"),
        ("string", "pattern", r"\d{4}", "123", "it ends too early"),
        ("string", "pattern", r"\d+", "1\u{200B}2", "U+200B (zero width space) at position 2"),
        ("int", "minInclusive", "0", "1\u{A0}", "U+00A0 (no-break space)"),
        ("string", "enumeration", "on", "\u{FEFF}on", "U+FEFF (byte order mark)"),
        ("hexBinary", "maxLength", "9", "0G", "`G` at position 2"),
        ("base64Binary", "maxLength", "9", "QQ==QQ==", "`=` at position 3"),
        ("dateTime", "minInclusive", "2020-01-01T00:00:00Z", "2020-01-01T03:00:00", "has no time zone"),
        ("date", "maxInclusive", "2020-01-01", "2020-01-01Z", "that bound has no time zone"),
        ("time", "enumeration", "12:00:00Z", "12:00:00", "the value has no time zone"),
        ("duration", "maxInclusive", "P1M", "P30D", "cannot be compared"),
    ];
    for (base, facet, limit, text, reason) in cases {
        value(&restricted(base, facet, limit), text).expect_one(text, "invalid", reason);
    }
}

#[test]
fn a_union_says_why_each_member_fails() {
    let members = [
        restricted("int", "maxInclusive", "5"),
        restricted("string", "pattern", "^7$"),
        restricted("token", "enumeration", "none"),
    ];
    let members = members.map(|it| format!("<xs:simpleType>{it}</xs:simpleType>")).concat();
    let validation = value(&format!("<xs:union memberTypes='xs:date'>{members}</xs:union>"), "7");
    for reason in
        ["not a valid `xs:date`", "at most 5", "pattern `^7$`", "it is not `none`", "`^` and `$`"]
    {
        validation.expect_one("union", "invalid", reason);
    }
}

#[test]
fn a_bad_character_in_long_base64_is_shown_where_it_is() {
    for line_end in ["\n", "\r\n"] {
        let text = format!("QUJD{line_end}").repeat(5000) + "QU*D";
        value("<xs:restriction base='xs:base64Binary'/>", &text).expect_one(
            "base64",
            "invalid",
            "\"line\":5001",
        );
    }
}

#[test]
fn namespace_help_uses_the_prefix_of_the_root() {
    let schema = ("s.xsd", "targetNamespace='urn:new'", "<xs:element name='a'/>");
    validate(&[schema], "<t:a xmlns:t='urn:old'/>", &[])
        .expect_one("prefix", "invalid", "xmlns:t=");
}

#[test]
fn a_stray_wrapper_is_one_error() {
    let definitions = "<xs:element name='r'><xs:complexType><xs:sequence>
        <xs:element name='item' maxOccurs='unbounded'/><xs:element name='total'/><xs:element name='end'/>
        </xs:sequence></xs:complexType></xs:element>";
    for (wrapper, items) in [("items", 2), ("body", 1), ("body", 40)] {
        let instance =
            format!("<r><{wrapper}>{}<total/></{wrapper}><end/></r>", "<item/>".repeat(items));
        validate(&[("s.xsd", "", definitions)], &instance, &[]).expect_one(
            wrapper,
            "invalid",
            "belong directly in `r`",
        );
    }
}

#[test]
fn content_that_needs_an_unread_import_is_undecided() {
    let schema = |location: &str| {
        format!(
            "<xs:import namespace='urn:ext' schemaLocation='{location}'/>
             <xs:element name='head' type='xs:int'/>
             <xs:element name='lax'/>
             <xs:element name='strict'><xs:complexType><xs:sequence><xs:any minOccurs='0'/></xs:sequence><xs:anyAttribute/></xs:complexType></xs:element>
             <xs:element name='group'><xs:complexType><xs:sequence><xs:element ref='head'/></xs:sequence></xs:complexType></xs:element>
             <xs:element name='closed'><xs:complexType><xs:sequence><xs:element name='own'/></xs:sequence></xs:complexType></xs:element>"
        )
    };
    let namespaces = "xmlns:e='urn:ext' xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance'";
    for (instance, if_unread, if_absent) in [
        ("<lax @><e:a/><e:b/></lax>", "undecided", "valid"),
        ("<lax @ e:a=''/>", "undecided", "valid"),
        ("<strict @><e:a/></strict>", "undecided", "invalid"),
        ("<strict @ e:a=''/>", "undecided", "invalid"),
        ("<group @><e:a/></group>", "undecided", "invalid"),
        ("<head @ xsi:type='e:Small'>1</head>", "undecided", "invalid"),
        ("<e:a @/>", "undecided", "invalid"),
        ("<closed @><e:a/></closed>", "invalid", "invalid"),
        ("<head @>1</head>", "valid", "valid"),
    ] {
        for (location, verdict) in
            [("https://example.org/ext.xsd", if_unread), ("absent.xsd", if_absent)]
        {
            let validation = validate(
                &[("s.xsd", "", &schema(location))],
                &instance.replace('@', namespaces),
                &[],
            );
            assert_eq!(validation.verdict, verdict, "{location} {instance}: {validation:?}");
        }
    }
}
