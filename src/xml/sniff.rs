//! Tells from the first bytes of a file whether it is XML, and reads its root's start tag.

use super::decode::decode_start;
use super::{Document, Name, error_hints, is_space, parser};
use crate::diagnostic::Source;

/// What the first bytes of a file show.
pub(crate) enum FileStart {
    /// Binary data, or text such as PHP, HTML or Markdown, even if XML comes later in it.
    NotXml,
    /// The bytes end before the root's start tag does. Try again with more.
    Incomplete,
    /// The file starts like XML, but has an error before the end of the root's start tag. The
    /// root's name is given if it was reached; an undeclared prefix means no namespace.
    Malformed(Option<Name>),
    /// The prolog and the root element, with its attributes and without its content. The internal
    /// DTD subset has been applied.
    Root(Document),
}

impl FileStart {
    /// Reads the first bytes of a file, which may be compressed with gzip. `is_whole` says that
    /// the file has no more. About 1,000 bytes are enough for most files.
    pub(crate) fn of(head: &[u8], is_whole: bool) -> Self {
        let (text, is_whole) = decode_start(head, is_whole);
        // Space before the XML declaration is an error for the parser to report.
        let text = text.trim_start_matches(is_space);
        if text.is_empty() && !is_whole {
            return Self::Incomplete;
        }
        if !text.starts_with('<') {
            return Self::NotXml;
        }
        let source = Source::new("".into(), text.to_owned(), None);
        let error = match parser::parse_start(&source).map(Document::new) {
            Ok(document) => {
                let root = document.root_element();
                let is_html = root.local_name().eq_ignore_ascii_case("html")
                    && root.namespace_uri().is_empty();
                let is_other = is_html || has_script(&text[..root.offset()]);
                return if is_other { Self::NotXml } else { Self::Root(document) };
            }
            Err(error) => error,
        };
        if has_script(&text[..text.ceil_char_boundary(error.offset + "<?php".len())]) {
            Self::NotXml
        } else if error.is_truncation && !is_whole {
            Self::Incomplete
        } else if error_hints::is_html(text) {
            Self::NotXml
        } else if error.root.is_some() || text.starts_with("<?xml") || text.starts_with("<!DOCTYPE")
        {
            Self::Malformed(error.root)
        } else {
            Self::NotXml
        }
    }

    /// Returns the root element's name, if it is known.
    pub(crate) fn root_name(&self) -> Option<Name> {
        match self {
            Self::Root(document) => Some(document.root_element().name().make_permanent()),
            Self::Malformed(name) => *name,
            Self::NotXml | Self::Incomplete => None,
        }
    }
}

/// Whether a prolog has the code of a PHP, JSP or ASP template outside its comments.
fn has_script(prolog: &str) -> bool {
    let outside = prolog.split("<!--").enumerate().map(|(index, part)| match index {
        0 => part,
        _ => part.split_once("-->").map_or("", |(_, after)| after),
    });
    let mut markup = outside.flat_map(|part| part.split('<').skip(1));
    markup.any(|rest| ["?php", "?PHP", "?=", "%"].iter().any(|start| rest.starts_with(start)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn describe(bytes: impl AsRef<[u8]>, is_whole: bool) -> String {
        match FileStart::of(bytes.as_ref(), is_whole) {
            FileStart::NotXml => "other".into(),
            FileStart::Incomplete => "incomplete".into(),
            FileStart::Malformed(name) => format!("malformed {name:?}"),
            FileStart::Root(document) => {
                let root = document.root_element();
                format!(
                    "{} {:?}",
                    root.name(),
                    Vec::from_iter(root.attributes().map(|it| it.value()))
                )
            }
        }
    }

    #[test]
    fn xml_is_told_from_text_that_contains_it() {
        for (text, expected) in [
            ("<p:a xmlns:p='u' b='&lt;'>& \u{1}", r#"{u}a ["<"]"#),
            ("\n<?xml version='1.0'?><!-- <?php --><a/><b/>", "a []"),
            ("<!DOCTYPE a [<!ATTLIST a xmlns CDATA 'u'>]><a>", "{u}a []"),
            ("<!DOCTYPE a SYSTEM 'x'><a b='&e;'>", r#"a [""]"#),
            (
                "<html xmlns='http://www.w3.org/1999/xhtml'>",
                "{http://www.w3.org/1999/xhtml}html []",
            ),
            ("<a xmlns='u' xsi:nil='1'>", "malformed Some({u}a)"),
            ("<a b=1 xmlns='u'>", "malformed Some(a)"),
            ("<?xml version='1.0'?>text", "malformed None"),
            ("<?php echo 1; ?><a/>", "other"),
            ("<?php $x = '<a/>';", "other"),
            ("<?xml version='1.0'?><?= $a ?><a/>", "other"),
            ("<%@ page %><a/>", "other"),
            ("<!doctype html><html>", "other"),
            ("<!-- c --><html lang='en'>", "other"),
            ("<!-- c -->\n# Title\n<a/>", "other"),
            ("<!ELEMENT a ANY>", "other"),
            ("text <a/>", "other"),
            ("", "other"),
        ] {
            assert_eq!(describe(text, true), expected, "{text}");
        }
    }

    #[test]
    fn every_start_of_a_document_asks_for_more() {
        let text = "<?xml version='1.0' encoding='UTF-8'?><!-- é --><?p d?>\
            <!DOCTYPE a [<!ENTITY e 'x'>]><é:a xmlns:é='u' b='&e;&#65;'/>";
        let wide =
            Vec::from_iter(format!("\u{FEFF}{}", text).encode_utf16().flat_map(u16::to_le_bytes));
        for bytes in [text.as_bytes(), &wide] {
            for length in 4..bytes.len() {
                assert_eq!(describe(&bytes[..length], false), "incomplete", "{length}");
            }
            assert_eq!(describe(bytes, false), r#"{u}a ["xA"]"#);
        }
    }
}
