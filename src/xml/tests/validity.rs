//! Validity under a DTD.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::parse_text;
use crate::xml::DtdValidity;

/// Returns a line for each error, with its code and message.
fn errors(subset: &str, body: &str) -> String {
    match parse_text("d", &format!("<!DOCTYPE a [{subset}]>{body}")).unwrap().dtd_validity() {
        DtdValidity::Checked(errors) => {
            Vec::from_iter(errors.iter().map(|it| format!("{} {}", it.code(), it.message())))
                .join("\n")
        }
        DtdValidity::NotAsked => "not asked".into(),
        DtdValidity::RootUndeclared => "root undeclared".into(),
        DtdValidity::Unread => "unread".into(),
    }
}

const LEAVES: &str = "<!ELEMENT b EMPTY><!ELEMENT c EMPTY><!ELEMENT d EMPTY>";

#[test]
fn only_a_dtd_that_declares_the_root_is_applied() {
    assert_eq!(errors("<!ENTITY e 'x'><!ATTLIST a i ID #IMPLIED>", "<a><b/></a>"), "not asked");
    assert_eq!(errors(LEAVES, "<a/>"), "root undeclared");
    assert_eq!(errors("<!ELEMENT a ANY><!ENTITY % p SYSTEM 'x'>%p;", "<a><b/></a>"), "unread");
    assert_eq!(
        errors("<!ELEMENT a ANY>", "<x/>"),
        "dtd/element the root element is `x`, but the DOCTYPE names `a`"
    );
}

#[test]
fn each_mistake_in_content_is_one_error() {
    for (model, content, expected) in [
        ("(b, (c | d)*)", " <b/> <!--x--> <d/><c/>", ""),
        (
            "(b, c?)",
            "<b/><d/>",
            "dtd/content `d` is not allowed here: expected `c` or the end of `a`",
        ),
        ("(b, (c | d))", "<b/>", "dtd/content `a` ends too soon: expected `c` or `d`"),
        ("(b, c)", "<b/><x/>", "dtd/element the DTD does not declare the element `x`"),
        ("(b)", "t<b/>", "dtd/content `a` may hold only elements, but has the text `t`"),
        (
            "(b)",
            "&#32;<b/>",
            "dtd/content `a` may hold only elements, but has a CDATA section or a character reference",
        ),
        (
            "(#PCDATA | b)*",
            "t<c/>",
            "dtd/content `c` is not allowed in `a`, which holds text and `b`",
        ),
        ("EMPTY", "<![CDATA[]]>", "dtd/content `a` is declared `EMPTY`, but has content"),
    ] {
        let subset = format!("<!ELEMENT a {model}>{LEAVES}");
        assert_eq!(errors(&subset, &format!("<a>{content}</a>")), expected);
    }
}

#[test]
fn each_mistake_in_attributes_is_one_error() {
    for (declared, written, expected) in [
        ("i ID #REQUIRED r IDREFS #IMPLIED", "r=' k  k ' i='k'", ""),
        ("k CDATA #REQUIRED", "", "dtd/attribute `a` lacks the attribute `k`"),
        (
            "k CDATA #IMPLIED",
            "xmlns='u'",
            "dtd/attribute the DTD declares no attribute `xmlns` for `a`",
        ),
        ("k (x | y) 'x'", "k='z'", "dtd/attribute `k` must be `x` or `y`, not `z`"),
        ("k CDATA #FIXED 'x'", "k='z'", "dtd/attribute `k` must be `x`, not `z`"),
        ("r IDREF #IMPLIED", "r='k'", "dtd/id no element has the ID `k`"),
        ("e ENTITY #IMPLIED", "e='k'", "dtd/entity the DTD declares no unparsed entity `k`"),
        (
            "k (x) 'z'",
            "",
            "dtd/declaration the attribute `k` of `a` has the default `z`, but must be `x`",
        ),
    ] {
        let subset = format!("<!ELEMENT a ANY><!ATTLIST a {declared}>");
        assert_eq!(errors(&subset, &format!("<a {written}/>")), expected);
    }
}

fn group() -> impl Strategy<Value = String> {
    let group = |inner: BoxedStrategy<String>| {
        (prop::collection::vec(inner, 1..4), "[,|]", "[?*+]?")
            .prop_map(|(parts, separator, count)| format!("({}){count}", parts.join(&separator)))
    };
    group("[bcd][?*+]?".prop_recursive(3, 12, 3, group).boxed())
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn content_models_agree_with_regular_expressions(
        model in group(),
        sequences in prop::collection::vec("[bcd]{0,4}", 8),
    ) {
        let pattern = regex::Regex::new(&format!("^{}$", model.replace(',', ""))).unwrap();
        for sequence in sequences {
            let children = String::from_iter(sequence.chars().map(|name| format!("<{name}/>")));
            let errors = errors(&format!("<!ELEMENT a {model}>{LEAVES}"), &format!("<a>{children}</a>"));
            prop_assert_eq!(errors.is_empty(), pattern.is_match(&sequence), "{}", sequence);
        }
    }
}
