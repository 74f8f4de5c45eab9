//! Trees that are built without source text.

use super::outline;
use crate::xml::{BuildError, Name, Namespace, NodeKind, Symbol, TreeBuilder, parse_text};

fn name(namespace: &str, local: &str) -> Name {
    Name::new(Namespace::new(namespace), local)
}

#[test]
fn a_document_holds_text_and_several_elements() {
    let mut builder = TreeBuilder::document("t", 1 << 20);
    for text in ["a", "", "b"] {
        builder.text(text).unwrap();
    }
    for local in ["x", "y"] {
        builder.start_element(name("", local), Symbol::EMPTY).unwrap();
        builder.attribute(name("", "k"), Symbol::EMPTY, "1").unwrap();
        builder.attribute(name("", "k"), Symbol::EMPTY, "2").unwrap();
        builder.text("c").unwrap();
        builder.end_element();
        builder.text("d").unwrap();
    }
    let document = builder.finish().unwrap();
    assert_eq!(outline(document.root()), r#""ab" x(@k="2" "c") "d" y(@k="2" "c") "d""#);
    assert_eq!(document.root().text(), "abcdcd");
}

#[test]
fn a_parentless_node_is_the_root_of_its_tree() {
    let mut builder = TreeBuilder::parentless("t", 1 << 20);
    builder.attribute(name("u", "k"), Symbol::new("p"), "v").unwrap();
    assert_eq!(builder.comment("second"), Err(BuildError::NotOneNode));
    let document = builder.finish().unwrap();
    let node = document.root();
    assert_eq!((node.kind(), node.parent(), node.value()), (NodeKind::Attribute, None, "v"));
    assert_eq!((node.qualified_name().as_ref(), node.location().file()), ("p:k", "t"));
}

#[test]
fn prefixes_are_declared_and_conflicts_avoided() {
    let (mut builder, p) = (TreeBuilder::parentless("t", 1 << 20), Symbol::new("p"));
    builder.start_element(name("u", "a"), p).unwrap();
    builder.attribute(name("v", "k"), p, "").unwrap();
    assert_eq!(builder.namespace(p, Namespace::new("w")), Err(BuildError::PrefixConflict));
    builder.text("t").unwrap();
    assert_eq!(builder.attribute(name("", "k"), p, ""), Err(BuildError::AttributeAfterContent));
    let document = builder.finish().unwrap();
    assert_eq!(document.root().attributes().next().unwrap().qualified_name(), "ns0:k");
    assert_eq!(document.root().lookup_prefix("ns0"), Some(Namespace::new("v")));
}

#[test]
fn copies_keep_their_prefixes_namespaces_and_locations() {
    let text =
        "<r xmlns:q='w' xmlns='d'>\n<p:a xmlns:p='u' q:k='v'><b xmlns=''>t</b><!--c--></p:a></r>";
    let source = parse_text("f", text).unwrap();
    let original = source.root_element().child_elements().next().unwrap();
    let copy = |node: crate::xml::Node<'_>| {
        let mut builder = TreeBuilder::parentless("t", 1 << 20);
        builder.copy(node, true).map(|()| builder.finish().unwrap()).unwrap()
    };
    let document = copy(copy(original).root());
    assert_eq!(outline(document.root()), outline(original));
    let originals = source.nodes(original.number()..original.end_number());
    for (node, original) in document.all_nodes().zip(originals) {
        assert_eq!(format!("{node:?}"), format!("{original:?}"));
        assert_eq!(node.qualified_name(), original.qualified_name());
        assert_eq!(node.namespaces_in_scope(), original.namespaces_in_scope());
    }
}

#[test]
fn the_size_is_bounded() {
    let mut builder = TreeBuilder::document("t", 1_000);
    assert_eq!((0..1_000).try_for_each(|_| builder.text("ab")), Err(BuildError::TooLarge));
}
