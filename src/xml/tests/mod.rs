//! The parser, from bytes to the tree.

mod builder;
mod dtd;
mod encodings;
mod error_hints;
mod limits;
mod navigation;
mod oracle;
mod parallel;
mod stream;
mod validity;
mod xinclude;

use super::*;

/// External entities by system identifier.
struct EntityFiles<'f>(&'f [(&'f str, &'f str)]);

impl Entities for EntityFiles<'_> {
    fn load(&self, request: EntityRequest<'_>) -> Result<ExternalEntity, Unavailable> {
        let absent = || Unavailable::Absent(Diagnostic::new(codes::io::NOT_FOUND, "absent").into());
        let uri = crate::util::uri::resolve(request.base.unwrap_or(""), request.system);
        let (name, text) = self.0.iter().find(|(name, _)| *name == uri).ok_or_else(absent)?;
        Ok(ExternalEntity {
            name: (*name).into(),
            base: uri,
            bytes: (*text).into(),
            warnings: vec![],
        })
    }
}

/// The tree as an [`outline`] or else the error, then a line for each diagnostic.
fn read_with(bytes: impl Into<Vec<u8>>, files: &[(&str, &str)]) -> String {
    let describe =
        |it: &Diagnostic| format!("{:?} {} {}", it.location().unwrap(), it.code(), it.message());
    let input = XmlInput {
        name: "d".into(),
        bytes: bytes.into(),
        container: None,
        entities: Some(&EntityFiles(files)),
    };
    let mut diagnostics = Vec::new();
    let result = parse(input, &mut diagnostics)
        .map_or_else(|error| describe(&error), |it| outline(it.root()));
    diagnostics.iter().fold(result, |all, diagnostic| {
        format!("{all}\n{:?} {}", diagnostic.effect, describe(diagnostic))
    })
}

fn read(bytes: impl Into<Vec<u8>>) -> String {
    read_with(bytes, &[])
}

fn outline(node: Node<'_>) -> String {
    let inside =
        || node.attributes().chain(node.children()).map(outline).collect::<Vec<_>>().join(" ");
    match node.kind() {
        NodeKind::Root => inside(),
        NodeKind::Element => format!("{}({})", node.name(), inside()),
        NodeKind::Attribute => format!("@{}={:?}", node.name(), node.value()),
        NodeKind::Text => format!("{:?}", node.value()),
        NodeKind::Comment => format!("!{:?}", node.value()),
        NodeKind::ProcessingInstruction => format!("?{}{:?}", node.name(), node.value()),
    }
}

#[test]
fn adjacent_pieces_of_text_are_one_node() {
    assert_eq!(
        read("<a>x&lt;<![CDATA[<&]]>&#x41;\r\ny\r<b/><![CDATA[]]></a>"),
        r#"a("x<<&A\ny\n" b())"#
    );
}

#[test]
fn attribute_values_are_normalised() {
    assert_eq!(read("<a b='1\r\n2\t3&#10;\"'/>"), r#"a(@b="1 2 3\n\"")"#);
}

#[test]
fn namespaces_apply_to_the_whole_tag_and_end_with_it() {
    assert_eq!(
        read("<a xmlns='u'><p:b p:c='1' c='2' xmlns:p='v'/><b xmlns=''/><xml:b/></a>"),
        r#"{u}a({v}b(@{v}c="1" @c="2") b() {http://www.w3.org/XML/1998/namespace}b())"#
    );
}

#[test]
fn a_failed_parse_leaves_no_prefix_bound_for_the_next() {
    assert!(read("<a xmlns:p='u'><p:b>").contains("xml/malformed"));
    assert!(read("<p:b/>").contains("prefix `p` is not declared"));
}

#[test]
fn catalog_instructions_count_only_early_in_the_prolog() {
    let text =
        "<?oasis-xml-catalog catalog='a&amp;b'?><!DOCTYPE a><?oasis-xml-catalog catalog='c'?><a/>";
    assert_eq!(parse_text("d", text).unwrap().catalog_instructions(), ["a&b"]);
}

#[test]
fn xml_1_1_has_more_line_ends_and_characters_and_can_undeclare_a_prefix() {
    let read = |body: &str| read(format!("<?xml version='1.1'?>{body}"));
    assert_eq!(
        read("<a\u{85}b='\u{2028}'>&#1;\r\u{85}\r\u{2028}&#x85;</a>"),
        r#"a(@b=" " "\u{1}\n\n\n\u{85}")"#
    );
    assert_eq!(read("<!DOCTYPE a [<!ENTITY e '&#1;'>]><a b='&e;'/>"), r#"a(@b="\u{1}")"#);
    assert!(
        read("<a>\u{85}\u{80}</a>")
            .starts_with("d:2:1 xml/malformed XML 1.1 allows the character U+0080 only")
    );
    assert_eq!(read("<a xmlns:p='u'><b xmlns:p=''/><p:c/></a>"), "a(b() {u}c())");
    assert!(read("<a xmlns:p='u'><p:b xmlns:p=''/></a>").contains("prefix `p` is not declared"));
}

#[test]
fn an_extent_covers_an_element_and_nothing_that_only_looks_like_a_tag() {
    let content = "<!--</b>--><b c='/>'><![CDATA[</b>]]></b><?p </b>?><b/>";
    let text = format!("<a><b c=\">'\">{content}</b ><c/></a>");
    let document = parse_text("d", &text).unwrap();
    let extents = document.root_element().children().map(|it| it.extent().unwrap());
    let written = Vec::from_iter(extents.map(|(whole, content)| (&text[whole], &text[content])));
    assert_eq!(written, [(&text[3..text.len() - 8], content), ("<c/>", "")]);
}

#[test]
fn a_part_of_a_text_is_found_behind_references_and_line_ends() {
    let document = parse_text("d", "<a>\r\n&lt;&#xE9;\r\n !<![CDATA[?]]></a>").unwrap();
    let text = document.root_element().children().next().unwrap();
    let position = |needle| {
        let at = text.value().find(needle).unwrap();
        format!("{:?}", text.location_in_value(at..at + 1))
    };
    assert_eq!([position('!'), position('?')], ["d:3:2", "d:2:1"]);
}
