//! Random documents, sound and damaged, against roxmltree.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{outline, parse_text};

fn their_outline(node: roxmltree::Node<'_, '_>) -> String {
    let name = |namespace: Option<&str>, local: &str| match namespace {
        None | Some("") => local.to_owned(),
        Some(namespace) => format!("{{{namespace}}}{local}"),
    };
    let attributes = node
        .attributes()
        .map(|it| format!("@{}={:?}", name(it.namespace(), it.name()), it.value()));
    let children = node.children().filter(|child| !(child.is_text() && child.text() == Some("")));
    let inside = attributes.chain(children.map(their_outline)).collect::<Vec<_>>().join(" ");
    let tag = node.tag_name();
    match node.pi() {
        Some(pi) => format!("?{}{:?}", pi.target, pi.value.unwrap_or("")),
        None if node.is_root() => inside,
        None if node.is_element() => format!("{}({inside})", name(tag.namespace(), tag.name())),
        None if node.is_text() => format!("{:?}", node.text().unwrap()),
        None => format!("!{:?}", node.text().unwrap()),
    }
}

pub(super) fn document() -> impl Strategy<Value = String> {
    let leaf = prop_oneof![
        "([a-c é𝄞>'\t\n]|\r\n|\\]x){1,20}",
        "&(lt|amp|#233|#x1D11E|e);",
        "<!\\[CDATA\\[([a<&\n]|\r\n|\\]x){0,5}\\]\\]>",
        "<!--([a<&]|-x){0,5}-->",
        "<\\?t( [a<?][a ]{0,4})?\\?>",
    ];
    let node = leaf.prop_recursive(4, 40, 6, |inner| {
        let value = "([a é>\"\t\n]|\r\n|&lt;|&#10;){0,12}";
        let attributes = prop::collection::btree_map("(p:)?(a|ab|é)", value, 0..4);
        let declaration = "( xmlns='[uv]?'| xmlns:p='[uv]')?";
        ("(p:)?(a|ab|a-b|é)", attributes, declaration, prop::collection::vec(inner, 0..6)).prop_map(
            |(name, attributes, declaration, children)| {
                let attributes: String =
                    attributes.iter().map(|(name, value)| format!("\n{name} ='{value}'")).collect();
                match children.concat().as_str() {
                    "" => format!("<{name}{attributes}{declaration}/>"),
                    content => format!("<{name}{attributes}{declaration}>{content}</{name} >"),
                }
            },
        )
    });
    prop::collection::vec(node, 0..4).prop_map(|content| {
        format!("<!DOCTYPE r [<!ENTITY e 'x<b>y</b>z'>]><r xmlns:p='w'>{}</r>", content.concat())
    })
}

/// With one character of its root element replaced or dropped.
pub(super) fn damaged() -> impl Strategy<Value = String> {
    (document(), any::<prop::sample::Index>(), "[<>&;'/=:!?a -]?").prop_map(|(text, at, damage)| {
        let body = text.find("<r ").unwrap();
        let start = text.floor_char_boundary(body + at.index(text.len() - body));
        [&text[..start], &damage, &text[text.ceil_char_boundary(start + 1)..]].concat()
    })
}

fn theirs(text: &str) -> Option<String> {
    let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
    roxmltree::Document::parse_with_options(text, options).ok().map(|it| their_outline(it.root()))
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn the_trees_are_the_same(text in document()) {
        let ours = parse_text("d", &text).map(|it| outline(it.root())).ok();
        prop_assert!(ours.is_some());
        prop_assert_eq!(ours, theirs(&text));
    }

    /// roxmltree lets some malformed documents pass, so only this direction is required.
    #[test]
    fn what_they_refuse_we_refuse(damaged in damaged()) {
        if let Ok(document) = parse_text("d", &damaged) {
            prop_assert!(theirs(&damaged).is_some());
            for node in document.all_nodes() {
                prop_assert!(node.location().span.start <= node.value_location().span.end);
            }
        }
    }
}
