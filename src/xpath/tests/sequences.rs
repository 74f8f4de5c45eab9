//! XPath 3.1: examples, limits, and its shortcuts against evaluation without them.

use std::time::Duration;

use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

use super::Files;
use crate::util::Deadline;
use crate::util::limits::STACK_BYTES;
use crate::xml::{Name, Namespace, Node};
use crate::xpath::*;

const ORDERS: &str = "<orders><order id='1' total='0.30'><line price='0.10'/><line price='0.20'/></order>\
    <order id='02' total='x'><line price='5'/><!--c--></order></orders>";

fn rules_context<'c>() -> StaticContext<'c> {
    StaticContext {
        version: XPathVersion::V3_1,
        library: Library::Xslt,
        ..StaticContext::core(&|_| None)
    }
}

/// Returns the items with spaces between them, or the error.
fn show<'d>(evaluator: &Evaluator<'_, 'd>, expression: &Expression) -> String {
    let item = |it: Item<'_>| {
        it.as_node().map_or_else(|| it.string().unwrap().into_owned(), NodeRef::identifier)
    };
    match evaluator.evaluate(expression) {
        Ok(value) => Sequence::from(value).iter().map(item).collect::<Vec<_>>().join(" "),
        Err(error) => format!("error: {error}"),
    }
}

fn evaluate_within(text: &str, timeout: Option<Duration>) -> String {
    let (files, trees) = (Files::new(&[("orders.xml", ORDERS)]), TemporaryTrees::default());
    let environment = Environment::new(&files, None, Deadline::after(timeout))
        .with_trees(&trees)
        .with_clock(Some(std::time::UNIX_EPOCH));
    let (declarations, variables, meter) = Default::default();
    let variables: &Variables<'_> = &variables;
    match Expression::compile(text, &rules_context()) {
        Ok(expression) => show(
            &Evaluator::new(
                &environment,
                &declarations,
                variables,
                &meter,
                files.0[0].root().into(),
            ),
            &expression,
        ),
        Err(error) => format!("error: {}", error.message),
    }
}

fn evaluate(text: &str) -> String {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
        thread.spawn_scoped(scope, || evaluate_within(text, None)).unwrap().join().unwrap()
    })
}

#[test]
fn examples_have_their_values() {
    for (text, expected) in [
        ("//order[1]/(sum(line/xs:decimal(@price)) eq xs:decimal(@total))", "true"),
        ("//order[1]/(sum(line/@price) eq number(@total))", "false"),
        (
            "1 div 3, 123456789012345678901234567890 * 10, 7 idiv 2",
            "0.333333333333333333 1234567890123456789012345678900 3",
        ),
        ("//order[@id = 2]/string(@id), count(//order[@id = '2'])", "02 0"),
        ("//order[@total castable as xs:decimal and xs:decimal(@total) = 0.3]/string(@id)", "1"),
        ("let $unused := error() return 1", "1"),
        (
            "xs:date('2024-01-31') + xs:yearMonthDuration('P1M'), current-dateTime()",
            "2024-02-29 1970-01-01T00:00:00Z",
        ),
        ("replace('a-b', '(\\w)-(\\w)', '$2$1'), tokenize('a, b', ',\\s*')", "ba a b"),
        ("map{'a': [1, 2]}?a?2, fold-left(1 to 4, 0, function($a, $b) { $a + $b })", "2 10"),
        ("parse-json('{\"a\": [true]}') => serialize(map{'method': 'json'})", "{\"a\":[true]}"),
        (
            "format-number(-1234.5, '#,##0.00'), format-date(xs:date('2024-03-01'), '[FNn] [D1o]')",
            "-1,234.50 Friday 1st",
        ),
        (
            "count(doc('orders.xml')//line), doc-available('none.xml'), environment-variable('PATH')",
            "3 false",
        ),
    ] {
        assert_eq!(evaluate(text), expected, "{text}");
    }
}

#[test]
fn errors_name_their_cause_and_code() {
    for (text, expected) in [
        ("//order[2]/xs:decimal(@total)", "`x` cannot be converted to xs:decimal (FORG0001)"),
        ("contains(//@id, '1')", "must be of type xs:string?, but it is a sequence of 2 items"),
        ("1 div 0", "(FOAR0001)"),
        ("fold-left(1 to 12, 99, function($a, $b) { $a * $a })", "(FOAR0002)"),
        ("(1, 2) ! @id", "(XPTY0020)"),
        ("tokenise('a')", "there is no function `tokenise()` (XPST0017)"),
        ("substring('a')", "`substring()` takes 2 or 3 arguments, not 1"),
    ] {
        assert!(evaluate(text).contains(expected), "{text}: {}", evaluate(text));
    }
}

#[test]
fn runaway_expressions_meet_a_limit() {
    for (text, expected) in [
        ("count(1 to 10000000000)", "a value has over"),
        ("let $f := function($f) { $f($f) + 1 } return $f($f)", "calls are nested too deeply"),
        ("fold-left(1 to 5000, [], function($a, $b) { [$a] })", "nest more than"),
        ("fold-left(1 to 40, [], function($a, $b) { [$a, $a] })", "a value has over"),
        ("fold-left(1 to 40, 'ab', function($a, $b) { $a || $a })", "take over 128 MiB"),
        (&"(".repeat(100_000), "nests more than"),
        (
            &format!("{}1{}", "(".repeat(200), format!("{})", " + 1.5".repeat(200)).repeat(200)),
            "nests more than",
        ),
        (&format!("1{}", " + 1.5".repeat(100_000)), "nests more than"),
        (&format!("a{}", "/root()".repeat(100_000)), "nests more than"),
    ] {
        assert!(evaluate(text).contains(expected), "{expected}: {}", evaluate(text));
    }
    let endless = "some $a in 1 to 9999999, $b in 1 to 9999999 satisfies $a lt 0";
    assert_eq!(evaluate_within(endless, Some(Duration::ZERO)), "error: the time is up");
}

#[test]
fn patterns_of_xslt_3_match_with_their_priorities() {
    let files = Files::new(&[("orders.xml", ORDERS)]);
    let (environment, document) =
        (Environment::new(&files, None, Deadline::default()), &files.0[0]);
    let (declarations, variables, meter) =
        (Declarations::default(), Variables::default(), Meter::default());
    for (text, names, priority) in [
        ("*:line", "line line line", -0.25),
        ("orders/order/(@id | line[2])", "id line id", 0.5),
        ("(//line)[2]", "line", 0.5),
        ("* except (line | orders)", "order order", 0.5),
        ("order/descendant::line[1]", "line line", 0.5),
        ("attribute(total)", "total total", 0.0),
        (".[. instance of attribute(id)]", "id id", 1.0),
        ("order[@id = 1]/@total[xs:decimal(.) gt 0]", "total", 0.5),
    ] {
        let pattern = Pattern::compile(text, &rules_context()).unwrap();
        let matches = |node: &Node<'_>| {
            let node = document.node(node.number());
            Evaluator::new(&environment, &declarations, &variables, &meter, node.into())
                .matches(&pattern)
                .unwrap()
        };
        let found: Vec<_> = document
            .nodes(0..document.root().end_number())
            .filter(matches)
            .map(Node::local_name)
            .collect();
        assert_eq!((&*found.join(" "), pattern.split()[0].1), (names, priority), "{text}");
    }
}

#[test]
fn file_reads_are_found_without_compiling() {
    let found = resource_references(
        "doc('a.xml'), (: doc('no') :) 'doc(1)', $doc, unparsed-text('b', 'utf-8'), document(@href)",
    );
    let found: Vec<_> = found.iter().map(|it| (it.kind, it.uri.as_deref())).collect();
    assert_eq!(
        found,
        [
            (ResourceKind::Document, Some("a.xml")),
            (ResourceKind::Text, Some("b")),
            (ResourceKind::Document, None)
        ]
    );
}

/// Compiling as if nodes had types turns off the nodes of XPath 1.0, and skipping the optimiser
/// turns off the indexes. A shortcut may avoid an error, but may never cause one.
#[test]
fn shortcuts_do_not_change_values() {
    const KEYS: [&str; 8] = [
        "@x",
        "@y",
        "xs:integer(@x)",
        "number(@y)",
        "string(@x)",
        "b/@x",
        "concat(@x, @y)",
        "(@x, @y)",
    ];
    const PROBES: [&str; 8] = [
        "current()/@x",
        "$v",
        "$v/@y",
        "number(current()/@y)",
        "(1, 2)",
        "'1'",
        "current()/(@x, @y)",
        "string($v[1]/@x)",
    ];
    const GUARDS: [&str; 6] = [
        "",
        "[@y]",
        "[@x castable as xs:integer]",
        "[@x != current()/@y]",
        "[position() gt 1]",
        "[@y = ('1', 'a')]",
    ];
    const SHAPES: [&str; 11] = [
        "some $n in //a{G} satisfies {P} eq $n/@x and $n/@y",
        "let $all := //*/{K} return //b ! (some $k in $all satisfies $k = {P})",
        "//a{G}[{K} = {P}]",
        "//*{G}[{K} eq {P}]",
        "preceding::*{G}[{P} = {K} and @y]",
        "(//b, //a){G}[{K} = {P}]",
        "some $n in //a{G} satisfies $n/@x = {P}",
        "for $n in //b return count(//a{G}[{K} = $n/@x])",
        "let $all := //*{G}/{K} return (//a/@y ! (. = $all), //b ! index-of($all, string(@x)))",
        "//a{G}[{K} = {P} or {K} = {P}]",
        "//a[b{G}[{K} = {P}]]",
    ];
    let mut compared = 0;
    for seed in 0..std::env::var("PROPTEST_CASES").map_or(12, |it| it.parse().unwrap()) {
        let mut random = TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32]);
        let mut pick =
            |choices: &[&'static str]| choices[random.next_u32() as usize % choices.len()];
        let values: &[_] =
            if seed % 3 == 0 { &["1", "01", "a", "2"] } else { &["1", "01", "2", "3"] };
        let mut attributes = || format!(" x='{}' y='{}'", pick(values), pick(values));
        let text = format!(
            "<r>{}</r>",
            String::from_iter((0..8).map(|_| format!(
                "<a{}><b{}/></a>",
                attributes(),
                attributes()
            )))
        );
        let files = Files::new(&[("a.xml", &text)]);
        let (environment, declarations, meter) = (
            Environment::new(&files, None, Deadline::default()),
            Declarations::default(),
            Meter::default(),
        );
        let variable = Variable { slot: 0, value_type: Type::Sequence, scope: VariableScope::Rule };
        let context = StaticContext {
            variables: &|name| (name == Name::new(Namespace::NONE, "v")).then_some(variable),
            ..rules_context()
        };
        for _ in 0..60 {
            let mut text = pick(&SHAPES).to_owned();
            for (hole, choices) in [
                ("{G}", &GUARDS[..]),
                ("{K}", &KEYS),
                ("{P}", &PROBES),
                ("{K}", &KEYS),
                ("{P}", &PROBES),
            ] {
                text = text.replacen(hole, pick(choices), 1);
            }
            let fast = Expression::compile(&text, &context).unwrap();
            let tree =
                syntax::parser::parse(&text, &StaticContext { is_typed: true, ..context }).unwrap();
            let plain = Expression {
                tree: syntax::v3::as_sequence(tree),
                version: XPathVersion::V3_1,
                needs_node: true,
                absence: None,
                is_location_path: false,
            };
            for node in files.0[0].root().descendants() {
                let mut variables = Variables::default();
                variables
                    .push(VariableScope::Rule, Value::Sequence(NodeRef::from(node).into()))
                    .unwrap();
                let evaluator =
                    Evaluator::new(&environment, &declarations, &variables, &meter, node.into());
                let expected = show(&evaluator, &plain);
                if !expected.starts_with("error") {
                    assert_eq!(
                        show(&evaluator, &fast),
                        expected,
                        "{text} at {node:?} with seed {seed}"
                    );
                    compared += 1;
                }
            }
        }
    }
    assert!(compared > 1000);
}
