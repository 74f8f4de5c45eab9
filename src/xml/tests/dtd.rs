use super::{parse_text, read, read_with};

#[test]
fn entities_bring_markup_in_the_scope_of_their_reference() {
    let text = "<!DOCTYPE a [<!ENTITY t 'x&#13;&#38;#60;'><!ENTITY e '1<p:b c=\"&t;\">&t;</p:b>2'>]>\
        <a xmlns:p='u'>0&e;3</a>";
    assert_eq!(read(text), r#"a("01" {u}b(@c="x <" "x\r<") "23")"#);
}

#[test]
fn defaults_and_types_apply() {
    let text = "<!DOCTYPE a [<!ATTLIST a xmlns CDATA #FIXED 'u' i ID #IMPLIED d CDATA '>' \
        e (x|y) ' y '><!ATTLIST a d CDATA 'later'>]><a i='  k  ' e='x'/>";
    assert_eq!(read(text), r#"{u}a(@i="k" @e="x" @d=">")"#);
    let document = parse_text("d", text).unwrap();
    assert_eq!(document.id_attributes().map(|id| id.value()).collect::<Vec<_>>(), ["k"]);
}

#[test]
fn the_external_subset_has_parameter_entities_and_conditional_sections() {
    let dtd = "<?xml encoding='UTF-8'?><!ENTITY % on 'IGNORE'><!ENTITY % t 'NMTOKEN'>\
        <![%on;[<!ATTLIST a b %t; ' 1 '>]]><![IGNORE[<![x]]><!ATTLIST a c CDATA '2'>]]>\
        <!ENTITY e SYSTEM 'e.xml'><!ENTITY unused SYSTEM 'nowhere'>";
    let text = "<!DOCTYPE a SYSTEM 'dtd/a.dtd' [<!ENTITY % on 'INCLUDE'>]><a>&e;</a>";
    let files = [("dtd/a.dtd", dtd), ("dtd/e.xml", "x\r\ny")];
    assert_eq!(read_with(text, &files), r#"a(@b="1" "x\ny")"#);
}

#[test]
fn a_missing_dtd_is_a_warning_until_its_entities_are_needed() {
    assert_eq!(
        read("<!DOCTYPE a SYSTEM 'x'><a/>"),
        "a()\nWarning d:1:13 io/not-found the DTD was not read: absent"
    );
    assert!(read("<!DOCTYPE a SYSTEM 'x'><a>&e;</a>").starts_with("d:1:27 xml/undeclared-entity"));
    assert!(
        read("<!DOCTYPE a [<!ENTITY e SYSTEM 'x'>]><a>&e;</a>").starts_with("d:1:41 io/not-found")
    );
}

#[test]
fn declarations_after_an_unread_part_are_passed_over() {
    let text = "<!DOCTYPE a SYSTEM 'a' [<!ENTITY % p SYSTEM 'x'>%p;<!ATTLIST a b CDATA '1'>]><a/>";
    assert!(read_with(text, &[("a", "<!ELEMENT a %from-x;>")]).starts_with("a()\nWarning"));
}

#[test]
fn a_fault_is_placed_in_the_file_that_holds_it() {
    let text = "<!DOCTYPE a [<!ENTITY e SYSTEM 'e'><!ENTITY i '<b>'>]><a>&e;</a>";
    assert_eq!(
        read_with(text, &[("e", "\n &i;")]),
        "e:2:2 xml/malformed in the entity `&i;`: the entity ends before the element `b` is closed"
    );
}

#[test]
fn constraints_on_entities_hold() {
    for (subset, body, diagnostic) in [
        ("<!ENTITY e '&f;'><!ENTITY f '&e;'>", "<a>&e;</a>", "refers to itself"),
        ("<!ENTITY e '&#60;'>", "<a b='&e;'/>", "cannot contain `<`"),
        ("<!ENTITY e SYSTEM 'x'>", "<a b='&e;'/>", "is external"),
        ("<!ENTITY e SYSTEM 'x' NDATA n>", "<a>&e;</a>", "is unparsed"),
        ("<!ENTITY e '</a><a>'>", "<a>&e;</a>", "did not open"),
        ("<!ENTITY % p 'ANY'><!ELEMENT a %p;>", "<a/>", "inside a declaration"),
        ("<!ENTITY % p '<!ELEMENT a'>%p; ANY>", "<a/>", "the end of the text"),
        ("<!ELEMENT a (b,c|d)>", "<a/>", "separator"),
    ] {
        let result = read(format!("<!DOCTYPE a [{subset}]>{body}"));
        assert!(result.contains("xml/malformed") && result.contains(diagnostic), "{result}");
    }
}
