//! Evaluates damaged copies of the suite's expressions, none of which may panic. They reach every
//! function with extreme arguments, which a fuzzer takes long to find. `QT3_MUTATIONS` sets how many
//! copies of each expression are tried.

use std::time::Duration;

use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

use super::children;
use crate::util::Deadline;
use crate::xml::{self, Document};
use crate::xpath::*;

const NUMBERS: [&str; 12] = [
    "0",
    "-1",
    "1",
    "9223372036854775807",
    "-9223372036854775808",
    "4294967296",
    "1e308",
    "0.000000000000000000001",
    "(0e0 div 0)",
    "99999999999999999999999999999",
    "292277026596",
    "()",
];
const INSERTS: [&str; 16] =
    ["é", "𝟘", "", "-", "0", "99999999999", "[", "]", ",", "#", "\\", "$", ".", ";", "e", "("];

fn mutate(text: &str, random: &mut TestRng) -> String {
    let mut below = |count: usize| random.next_u32() as usize % count.max(1);
    let mut pieces: Vec<String> = Vec::from_iter(text.chars())
        .chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit())
        .map(String::from_iter)
        .collect();
    let numbers: Vec<_> = (0..pieces.len())
        .filter(|&it| pieces[it].starts_with(|first: char| first.is_ascii_digit()))
        .collect();
    let quoted: Vec<_> = (0..pieces.len())
        .scan(false, |is_open, it| {
            *is_open ^= matches!(&*pieces[it], "'" | "\"");
            Some(is_open.then_some(it))
        })
        .flatten()
        .collect();
    match below(5) {
        0 | 1 if !numbers.is_empty() => {
            pieces[numbers[below(numbers.len())]] = NUMBERS[below(NUMBERS.len())].into()
        }
        0..=3 if !quoted.is_empty() => {
            pieces[quoted[below(quoted.len())]] += INSERTS[below(INSERTS.len())]
        }
        _ => pieces
            .get_mut(below(text.len()))
            .into_iter()
            .for_each(|it| *it = INSERTS[below(INSERTS.len())].into()),
    }
    pieces.concat()
}

/// Returns the mutated expressions of a test set that panic.
pub(super) fn panics_in(set: &Document, copies: usize) -> Vec<String> {
    let sample =
        xml::parse_text("sample", "<a xmlns:p='urn:p' n='1'><b>2</b><!--c--><b/></a>").unwrap();
    let context = StaticContext {
        version: XPathVersion::V3_1,
        library: Library::Xslt,
        ..StaticContext::core(&|_| None)
    };
    let evaluate = |text: &str| {
        let (trees, declarations, variables, meter) = (
            TemporaryTrees::default(),
            Declarations::default(),
            Variables::default(),
            Meter::default(),
        );
        let environment = Environment::standalone(Deadline::after(Some(Duration::from_millis(20))))
            .with_trees(&trees);
        let evaluator = Evaluator::new(
            &environment,
            &declarations,
            &variables,
            &meter,
            sample.root_element().into(),
        );
        match Expression::compile(text, &context) {
            Ok(expression) => drop(evaluator.value_of(&expression)),
            Err(error) => assert!(text.get(error.span).is_some()),
        }
    };
    let mut random = TestRng::from_seed(RngAlgorithm::ChaCha, &[0; 32]);
    let tests = children(set.root_element(), "test-case").flat_map(|it| children(it, "test"));
    let mutated = tests
        .flat_map(|it| std::iter::repeat_n(it, copies))
        .map(|it| mutate(&it.text(), &mut random));
    mutated
        .filter(|text| {
            std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| evaluate(text))).is_err()
        })
        .collect()
}
