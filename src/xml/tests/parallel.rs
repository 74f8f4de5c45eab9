//! A parse in pieces against a whole one.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::oracle::{damaged, document};
use crate::util::limits;
use crate::xml::dump;

#[track_caller]
fn assert_same(text: &str, piece_bytes: usize) {
    assert!(dump(text, Some(piece_bytes)) == dump(text, None), "{text:.500}");
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn the_trees_are_the_same(text in document(), piece_bytes in 4..400_usize) {
        assert_same(&text, piece_bytes);
    }

    #[test]
    fn the_errors_are_the_same(text in damaged(), piece_bytes in 4..400_usize) {
        assert_same(&text, piece_bytes);
    }
}

#[test]
fn what_only_looks_like_elements_is_not_taken_for_them() {
    let items = "<a b='1'>x</a>".repeat(20);
    for (open, close) in [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?p ", "?>")] {
        (20..60).for_each(|bytes| {
            assert_same(&format!("<r>{items}{open}{items}{close}{items}</r>"), bytes)
        });
    }
}

#[test]
fn pieces_follow_the_namespaces_and_the_defaults_around_them() {
    let items = "<p:a b='&lt;'>x&#65;</p:a><a xmlns:q='w'/>".repeat(20);
    let body = format!("<r xmlns:p='u'>{items}<s xmlns='v' xmlns:p='v'>{items}</s>{items}</r>");
    for doctype in ["", "<!DOCTYPE r [<!ATTLIST a c CDATA 'd'>]>"] {
        (60..200).step_by(7).for_each(|bytes| assert_same(&format!("{doctype}{body}"), bytes));
    }
    assert_same(&format!("<r><s xmlns:p='u'>{items}</s>{items}</r>"), 100);
}

#[test]
fn a_piece_is_not_let_past_the_limit_on_depth() {
    let nested = |depth: usize, inside: &str| "<a>".repeat(depth) + inside + &"</a>".repeat(depth);
    let towers = nested(10, "").repeat(100);
    assert!(dump(&nested(limits::DEPTH - 5, &towers), Some(1000)).contains("levels of nested"));
}
