//! XInclude.

use super::{EntityFiles, outline};
use crate::xml::{Document, DtdValidity, EntityPurpose, parse_text};

const FILES: &[(&str, &str)] = &[
    ("a.xml", "<!--c--><a xml:lang='de'><b xml:id='k'/>\n<c/></a>"),
    ("t.txt", "1 < 2"),
    ("sub/n.xml", "<n XI><xi:include href='m.xml'/></n>"),
    ("sub/m.xml", "<!DOCTYPE m SYSTEM 'm.dtd'><m i='j'/>"),
    ("sub/m.dtd", "<!ATTLIST m i ID #IMPLIED>"),
    ("loop.xml", "<l XI><xi:include href='loop.xml'/></l>"),
    ("broken.xml", "<a>"),
];

fn expand(text: &str, files: &[(&str, &str)]) -> Result<Document, String> {
    let declare = |text: &str| text.replace("XI", "xmlns:xi='http://www.w3.org/2001/XInclude'");
    let texts = Vec::from_iter(files.iter().map(|(_, text)| declare(text)));
    let files =
        Vec::from_iter(files.iter().zip(&texts).map(|(file, text)| (file.0, text.as_str())));
    let document = parse_text("d", &declare(text)).unwrap();
    let result =
        document.with_inclusions(&EntityFiles(&files), EntityPurpose::Content, &mut Vec::new());
    result.map_err(|it| format!("{} {} {}", it.location().unwrap().file(), it.code(), it.message()))
}

fn included(content: &str) -> String {
    let result = expand(&format!("<r XI>{content}</r>"), FILES).map(|it| outline(it.root()));
    result.unwrap_or_else(|error| error).replace("{http://www.w3.org/XML/1998/namespace}", "")
}

#[test]
fn documents_elements_and_text_are_included_with_their_base_and_language() {
    for (content, expected) in [
        (
            "<xi:include href='a.xml'/>",
            r#"r(!"c" a(@lang="de" @base="a.xml" b(@id="k") "\n" c()))"#,
        ),
        ("<xi:include href='a.xml' xpointer='k'/>", r#"r(b(@id="k" @base="a.xml" @lang="de"))"#),
        (
            "<xi:include href='a.xml' xpointer='element(x) element(/1/2)'/>",
            r#"r(c(@base="a.xml" @lang="de"))"#,
        ),
        ("[<xi:include href='t.txt' parse='text'/>]", r#"r("[1 < 2]")"#),
        ("<xi:include href='sub/n.xml'/>", r#"r(n(@base="sub/n.xml" m(@i="j" @base="m.xml")))"#),
        ("<xi:include href='sub/n.xml' xpointer='j'/>", r#"r(m(@i="j" @base="sub/m.xml"))"#),
        (
            "<s xml:base='sub/'><xi:include href='m.xml'/></s>",
            r#"r(s(@base="sub/" m(@i="j" @base="m.xml")))"#,
        ),
        ("<e xml:id='e'>t</e><xi:include xpointer='e'/>", r#"r(e(@id="e" "t") e(@id="e" "t"))"#),
        ("<xi:include href='x'><xi:fallback>no <f/></xi:fallback></xi:include>", r#"r("no " f())"#),
        ("<xi:include href='a.xml' xpointer='x'><xi:fallback/></xi:include>", "r()"),
    ] {
        assert_eq!(included(content), expected);
    }
}

#[test]
fn errors_are_reported_in_the_file_that_has_them() {
    for (content, start) in [
        ("<xi:include href='x'/>", "d xml/xinclude this cannot be included: absent"),
        ("<xi:include href='loop.xml'/>", "loop.xml xml/xinclude this inclusion is a loop"),
        ("<xi:include xpointer='element(/1)'/>", "d xml/xinclude this inclusion is a loop"),
        ("<xi:include href='broken.xml'><xi:fallback/></xi:include>", "broken.xml xml/malformed"),
        ("<xi:include href='a.xml#k'/>", "d xml/xinclude `href` cannot have a fragment"),
        (
            "<xi:include href='a.xml' xpointer='xpointer(//b)'/>",
            "d xml/xinclude smlif does not support",
        ),
        ("<xi:include href='a.xml' parse='html'/>", "d xml/xinclude `parse` must be"),
        ("<xi:include/>", "d xml/xinclude an `xi:include` needs"),
        ("<xi:fallback/>", "d xml/xinclude an `xi:fallback` must be"),
    ] {
        assert!(included(content).starts_with(start), "{}", included(content));
    }
    let text_as_root = expand("<xi:include XI href='t.txt' parse='text'/>", FILES);
    assert!(text_as_root.is_err_and(|error| error.contains("exactly one element")));
}

#[test]
fn a_dtd_applies_to_the_result() {
    let text = "<!DOCTYPE r [<!ELEMENT r (b)><!ELEMENT c EMPTY><!ATTLIST r xmlns:xi CDATA #IMPLIED>]>\
        <r XI><xi:include href='a.xml' xpointer='element(/1/2)'/></r>";
    let document = expand(text, FILES).unwrap();
    let DtdValidity::Checked(errors) = document.dtd_validity() else { panic!("not checked") };
    let errors = Vec::from_iter(
        errors.iter().map(|it| format!("{:?} {}", it.location().unwrap(), it.message())),
    );
    assert_eq!(errors, ["a.xml:2:1 `c` is not allowed here: expected `b`"]);
}

#[test]
fn expansion_is_bounded() {
    let level =
        |n: usize| format!("<a XI>{}</a>", format!("<xi:include href='{}'/>", n + 1).repeat(10));
    let texts = Vec::from_iter(
        (0..12).map(|n| (n.to_string(), if n < 11 { level(n) } else { "<a/>".into() })),
    );
    let files = Vec::from_iter(texts.iter().map(|(name, text)| (name.as_str(), text.as_str())));
    assert!(expand(&level(0), &files).is_err_and(|error| error.contains("limit/entity")));
}
