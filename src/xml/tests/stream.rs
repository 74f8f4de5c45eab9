//! A stream of batches against a parse of the whole file.

use std::io::Write;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::oracle::{damaged, document};
use crate::diagnostic::Diagnostic;
use crate::xml::{Batch, BatchOptions, BatchReader, Name, Node, XmlInput, parse};

fn describe(node: Node<'_>) -> String {
    let (name, location) = (node.qualified_name(), node.location());
    let (depth, mut scope) = (node.ancestors().count(), node.namespaces_in_scope());
    scope.sort_by_key(|it| format!("{it:?}"));
    let parent = node.parent().filter(|it| it.is_element()).map(|parent| {
        (
            parent.location(),
            Vec::from_iter(parent.attributes().map(|it| (it.location(), it.value()))),
        )
    });
    format!("{node:?} {name} {:?} {:?} {depth} {scope:?} {parent:?}", location.span, node.value())
}

fn describe_diagnostic(it: &Diagnostic) -> String {
    format!("{it:?} {:?}", it.location().map(|at| (&at.span, at.end())))
}

fn whole(bytes: &[u8]) -> Vec<String> {
    let input = XmlInput { name: "d".into(), bytes: bytes.into(), container: None, entities: None };
    let mut warnings = Vec::new();
    let nodes = match parse(input, &mut warnings) {
        Ok(it) => Vec::from_iter(it.nodes(1..it.node_count() as u32).map(describe)),
        Err(error) => vec![describe_diagnostic(&error)],
    };
    nodes.into_iter().chain(warnings.iter().map(describe_diagnostic)).collect()
}

fn batches(
    bytes: &[u8],
    options: BatchOptions<'_>,
) -> (Result<Vec<Batch>, Box<Diagnostic>>, Vec<Diagnostic>) {
    let (mut reader, mut warnings) = (BatchReader::new("d".into(), bytes, options), Vec::new());
    let rounds = std::iter::repeat_with(|| reader.next_batches(&mut warnings));
    let rounds = rounds.take_while(|round| !round.as_ref().is_ok_and(Vec::is_empty));
    let rounds = rounds.collect::<Result<Vec<_>, _>>();
    (rounds.map(|rounds| rounds.into_iter().flatten().collect()), warnings)
}

fn streamed(bytes: &[u8], batch_bytes: usize) -> Vec<String> {
    let (result, warnings) = batches(bytes, BatchOptions { batch_bytes, ..Default::default() });
    let new_nodes = |batch: &Batch| {
        let mut elements = batch.document.elements();
        let innermost = batch.resumed.checked_sub(1).and_then(|index| elements.nth(index));
        let first = innermost.map_or(1, |it| it.number() + 1 + it.attributes().count() as u32);
        Vec::from_iter(
            batch.document.nodes(first..batch.document.node_count() as u32).map(describe),
        )
    };
    let nodes = match result {
        Ok(batches) => batches.iter().flat_map(new_nodes).collect(),
        Err(error) => vec![describe_diagnostic(&error)],
    };
    nodes.into_iter().chain(warnings.iter().map(describe_diagnostic)).collect()
}

#[track_caller]
fn assert_same(bytes: impl AsRef<[u8]>, batch_bytes: usize) {
    let (streamed, whole) = (streamed(bytes.as_ref(), batch_bytes), whole(bytes.as_ref()));
    let difference = streamed.iter().zip(&whole).find(|(a, b)| a != b);
    assert!(streamed == whole, "{difference:#?}\n{:.300}", String::from_utf8_lossy(bytes.as_ref()));
}

/// Without its DOCTYPE, a document is parsed on several threads.
fn without_doctype(text: &str) -> String {
    text[text.find("]>").unwrap() + 2..].replace("&e;", "e")
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 128, ..Default::default() })]

    #[test]
    fn the_nodes_are_the_same(text in document(), batch_bytes in 1..100_usize) {
        assert_same(&text, batch_bytes);
        assert_same(without_doctype(&text), batch_bytes);
    }

    #[test]
    fn the_errors_are_the_same(text in damaged(), batch_bytes in 1..100_usize) {
        assert_same(&text, batch_bytes);
        assert_same(without_doctype(&text), batch_bytes);
    }
}

fn sections(record: &str) -> String {
    let section = |n: usize| {
        let extra = ["", " xmlns:p='v'", " k='1'"][n / 2 % 3];
        format!("<s n='{n}'{extra}>{}</s>", record.repeat(60))
    };
    format!("<r xmlns:p='u'>{}</r>", String::from_iter((0..8).map(section)))
}

#[test]
fn wrong_guesses_and_false_end_tags_change_nothing() {
    for record in
        ["<p:a b='é'>x</p:a>\r\n", "<a b='/>'/><!--</a>--><a/>/>", "<a><a><![CDATA[</a>]]></a></a>"]
    {
        for batch_bytes in [1, 90, 700] {
            assert_same(sections(record), batch_bytes);
        }
    }
}

#[test]
fn encodings_and_late_errors_are_as_for_a_whole_file() {
    let body = sections(
        "<a>é, and enough text to fill more than one read of the input: ABCDEFGHIJKLMNOPQRSTUVWXYZ ABCDEFGHIJKLMNOPQRSTUVWXYZ ABCDEFGHIJKLMNOPQRSTUVWXYZ\u{85}</a>\n",
    );
    let mut compressed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    compressed.write_all(body.as_bytes()).unwrap();
    let compressed = compressed.finish().unwrap();
    for bytes in [
        format!("\u{FEFF}{body}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
        format!("<?xml version='1.0' encoding='ISO-8859-1'?>{body}").into(),
        format!("<?xml version='1.1'?>{body}").into(),
        format!("<?xml version='1.0' encoding='UTF-9'?>{body}").into(),
        format!("<!DOCTYPE r SYSTEM 'x'>{}", body.replace("<s n='7'>", "<s>&e;")).into(),
        format!("<html><br>{body}</html>").into(),
        format!("<x>&{body}\u{1}</x>").into(),
        [b"<x>&\x01", body.as_bytes(), b"\xE9</x>"].concat(),
        format!("{body}{body}").into(),
        body[..body.len() - 9].into(),
        compressed[..compressed.len() - 9].into(),
        compressed,
        Vec::new(),
    ] {
        assert_same(bytes, 5_000);
    }
}

#[test]
fn chosen_elements_stay_whole_and_the_others_are_split() {
    let text = sections("<a><b/><b>x</b></a>");
    let keep_whole = |name: Name| name.local() == "a";
    let options =
        BatchOptions { batch_bytes: 30, keep_whole: Some(&keep_whole), ..Default::default() };
    let batches = batches(text.as_bytes(), options).0.unwrap();
    assert!(batches.len() > 100, "{}", batches.len());
    assert!(batches.iter().all(|batch| batch.left_open <= 2));
}
