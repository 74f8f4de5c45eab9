//! The quick ways through a tree must find what the plain ones do.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

fn element() -> impl Strategy<Value = String> {
    let text = "(\n|\r\n| |\t|         |x|&#32;|<!--c-->|<\\?a\\?>){0,3}";
    let tags = || ("[ab]", "( a='1')?( b='2')?");
    let leaf = tags().prop_map(|(name, attributes)| format!("<{name}{attributes}/>"));
    leaf.prop_recursive(4, 24, 3, move |inner| {
        let content = prop::collection::vec((inner, text).prop_map(|(a, b)| a + &b), 0..3);
        (tags(), text, content).prop_map(|((name, attributes), first, rest)| {
            format!("<{name}{attributes}>{first}{}</{name}>", rest.concat())
        })
    })
}

fn check(document: &Document) {
    let name = Name::new(Namespace::NONE, "a");
    let is = |kind| move |it: &Node<'_>| it.kind() == kind && it.name() == name;
    assert!(
        document
            .attributes_where(|it| it == name)
            .eq(document.all_nodes().filter(is(NodeKind::Attribute)))
    );
    let is_named = |it: &Node<'_>| matches!(it.kind(), NodeKind::Element | NodeKind::Attribute);
    assert!(document.named_nodes().eq(document.all_nodes().filter(is_named)));
    for node in document.all_nodes() {
        let inside = || document.all_nodes().filter(|it| it.ancestors().any(|it| it == node));
        let (attributes, children): (Vec<_>, Vec<_>) = inside()
            .filter(|it| it.parent() == Some(node))
            .partition(|it| it.kind() == NodeKind::Attribute);
        assert!(node.attributes().eq(attributes));
        assert!(node.children().eq(children.iter().copied()));
        assert!(node.child_elements().eq(node.children().filter(|it| it.is_element())));
        assert!(node.children_named(name).eq(node.children().filter(is(NodeKind::Element))));
        assert!(node.descendant_elements().eq(inside().filter(|it| it.is_element())));
        for kind in [NodeKind::Element, NodeKind::Attribute] {
            assert!(node.inner_nodes_named(kind, name).eq(inside().filter(is(kind))));
        }
        for (at, child) in children.iter().enumerate() {
            assert!(child.following_siblings().eq(children[at + 1..].iter().copied()));
        }
        let is_nonblank = node.kind() == NodeKind::Text && !node.value().chars().all(is_space);
        assert_eq!(node.is_nonblank_text(), is_nonblank);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn in_a_file_and_in_an_embedded_document(inner in element()) {
        let file = parse_text("d", &format!("<a><b a='0'>\n {inner}\n <!--c--></b>\n</a>")).unwrap();
        check(&file);
        check(&Document::embedded_in(file.root_element().child_elements().next().unwrap()).unwrap());
    }
}

#[test]
fn a_familiar_name_takes_the_namespace_of_its_own_file() {
    for (declaration, name) in [(" xmlns='u'", "{u}"), ("", ""), (" xmlns='v'", "{v}"), ("", "")] {
        let text = format!("<a{declaration}><b></b><b b=''></b><b></b></a>");
        assert_eq!(read(text), format!("{name}a({name}b() {name}b(@b=\"\") {name}b())"));
    }
    assert_eq!(read("<a xmlns:p='u'><p:b></p:b></a>"), "a({u}b())");
    assert!(read("<a><p:b></p:b></a>").contains("xml/"));
}
