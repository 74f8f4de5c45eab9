use super::parse_text;

fn code(text: &str) -> &'static str {
    parse_text("d", text).map_or_else(|error| error.code(), |_| "none")
}

fn numbered(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect()
}

#[test]
fn depth_attributes_and_namespaces_in_scope_are_bounded() {
    let nested = |depth| "<a>".repeat(depth) + &"</a>".repeat(depth);
    assert_eq!(code(&nested(crate::util::limits::DEPTH)), "none");
    assert_eq!(code(&nested(crate::util::limits::DEPTH + 1)), "limit/xml");
    assert_eq!(code(&format!("<a{}/>", numbered(60_000, |n| format!(" a{n}=''")))), "limit/xml");
    assert_eq!(code(&numbered(10_000, |n| format!("<a xmlns:p{n}='u'>"))), "limit/xml");
}

#[test]
fn many_namespaces_side_by_side_are_fine() {
    assert_eq!(
        code(&format!("<a>{}</a>", numbered(70_000, |n| format!("<b xmlns='u{n}'/>")))),
        "none"
    );
}

#[test]
fn one_file_under_many_names_is_expansion_too() {
    let subset = numbered(2_000, |n| format!("<!ENTITY e{n} SYSTEM 'f'>"));
    let text = format!("<!DOCTYPE a [{subset}]><a>{}</a>", numbered(2_000, |n| format!("&e{n};")));
    assert!(super::read_with(text, &[("f", &"x".repeat(100_000))]).contains("limit/entity"));
}

#[test]
fn expansion_is_bounded() {
    let levels =
        numbered(12, |n| format!("<!ENTITY e{} '{}'>", n + 1, format!("&e{n};").repeat(10)));
    let nested = |body: &str| format!("<!DOCTYPE a [<!ENTITY e0 ''>{levels}]>{body}");
    assert_eq!(code(&nested("<a>&e3;</a>")), "none");
    assert_eq!(code(&nested("<a>&e12;</a>")), "limit/entity");
    assert_eq!(code(&nested("<a b='&e12;'/>")), "limit/entity");

    let large = "x".repeat(100_000);
    let entity = format!("<!DOCTYPE a [<!ENTITY e '{large}'>]><a>{}</a>", "&e;".repeat(50_000));
    assert_eq!(code(&entity), "limit/entity");
    let default =
        format!("<!DOCTYPE a [<!ATTLIST b c CDATA '{large}'>]><a>{}</a>", "<b/>".repeat(50_000));
    assert_eq!(code(&default), "limit/entity");
}
