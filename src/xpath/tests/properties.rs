//! Checks every optimisation against the reference evaluator. `PROPTEST_CASES` sets how many
//! documents are tried.

use super::Files;
use super::generate::Generator;
use super::reference::{Plain, Reference};
use crate::util::Deadline;
use crate::xml::{Name, Namespace, Node};
use crate::xpath::optimise::{Placement, optimise};
use crate::xpath::*;

/// The values of `$g` and `$l`. Each document uses the next pair.
const VARIABLES: [[&str; 2]; 3] =
    [["//a", "../*"], ["/r/*/@y", "preceding::*/@x"], ["//b[1] | document('other')//b", "@y | *"]];

struct TestCase<'t, 'd> {
    environment: &'t Environment<'d>,
    declarations: &'t Declarations<'d>,
    context: StaticContext<'t>,
    /// Each node of the document, with the variables at it.
    nodes: Vec<(Variables<'d>, Reference<'d>)>,
    meter: Meter,
    text: &'t str,
}

impl<'d> TestCase<'_, 'd> {
    fn at<'e>(&'e self, variables: &'e Variables<'d>, node: Node<'d>) -> Evaluator<'e, 'd> {
        let Self { environment, declarations, meter, .. } = self;
        Evaluator::new(environment, declarations, variables, meter, node.into())
    }

    fn parse(&self, text: &str) -> syntax::ast::Expr {
        syntax::parser::parse(text, &self.context)
            .unwrap_or_else(|error| panic!("{text}: {error:?}"))
    }
}

/// One environment serves all that is tried on a document, so caches are shared as in a real run.
fn for_each_document(try_it: impl Fn(&TestCase<'_, '_>, &mut Generator)) {
    let cases = std::env::var("PROPTEST_CASES").map_or(12, |it| it.parse().unwrap());
    for seed in 0..cases {
        let mut generator = Generator::new(seed);
        let text = generator.document();
        let files = Files::new(&[("main", &text), ("other", &generator.document())]);
        let [main, other] = [0, 1].map(|index| files.0[index].root());
        let mut declarations = Declarations::default();
        let core = StaticContext::core(&|_| None);
        let key =
            (Pattern::compile("*", &core).unwrap(), Expression::compile("@x", &core).unwrap());
        declarations.keys.insert(Name::new(Namespace::NONE, "k"), vec![key]);
        let site = Some(declarations.add_site(main));
        let mut trial = TestCase {
            environment: &Environment::new(&files, None, Deadline::default()),
            declarations: &declarations,
            context: StaticContext {
                library: Library::Xslt,
                variables: &|name| {
                    let scope = if name.local() == "g" {
                        VariableScope::Document
                    } else {
                        VariableScope::Rule
                    };
                    Some(Variable { slot: 0, value_type: Type::Nodes, scope })
                },
                declarations: Some(&declarations),
                site,
                ..core
            },
            nodes: Vec::new(),
            meter: Meter::default(),
            text: &text,
        };
        let [global, local] =
            VARIABLES[seed as usize % 3].map(|it| Expression::compile(it, &trial.context).unwrap());
        let mut globals = Variables::default();
        let global = trial.at(&globals, main).evaluate(&global).unwrap();
        globals.push(VariableScope::Document, global.clone()).unwrap();
        for current in main.document().nodes(0..main.end_number()) {
            let mut variables = globals.clone();
            let local = trial.at(&variables, current).evaluate(&local).unwrap();
            variables.push(VariableScope::Rule, local.clone()).unwrap();
            let reference =
                Reference { current, global: plain(global.clone()), local: plain(local), other };
            trial.nodes.push((variables, reference));
        }
        try_it(&trial, &mut generator);
    }
}

fn plain(value: Value<'_>) -> Plain<'_> {
    match value {
        Value::Nodes(nodes) => Plain::Nodes(nodes.ordered().iter().map(NodeRef::owner).collect()),
        Value::Boolean(it) => Plain::Boolean(it),
        Value::Number(it) => Plain::Number(it),
        Value::String(it) => Plain::String(it.into()),
        Value::Sequence(_) => unreachable!("XPath 1.0 has no sequences"),
    }
}

fn is_same<'d>(a: &Plain<'d>, b: &Plain<'d>) -> bool {
    match (a, b) {
        (Plain::Nodes(a), Plain::Nodes(b)) => a == b,
        _ => format!("{a:?}") == format!("{b:?}"),
    }
}

#[test]
fn optimised_expressions_have_the_plain_value() {
    for_each_document(|trial, generator| {
        for round in 0..60 {
            let text = generator.make("E", 1);
            let tree = trial.parse(&text);
            let placement = Placement { is_repeated: round % 2 == 0, is_reused: round % 3 > 0 };
            let expression = Expression {
                tree: optimise(trial.parse(&text), placement),
                version: XPathVersion::V1_0,
                needs_node: true,
                absence: None,
                is_location_path: false,
            };
            // An index is built once it has been wanted, so later evaluations take other routes.
            for (variables, reference) in trial.nodes.iter().skip(round % 5).step_by(5) {
                let expected = reference.evaluate(&tree);
                for _ in 0..3 {
                    let node = reference.current;
                    let found = plain(trial.at(variables, node).evaluate(&expression).unwrap());
                    let document = trial.text;
                    assert!(
                        is_same(&found, &expected),
                        "{text} at {node:?} in {document}\nfound {found:?}\nexpected {expected:?}"
                    );
                }
            }
        }
    });
}

#[test]
fn tests_have_the_plain_outcome_when_names_are_missing() {
    let shapes =
        ["not({})", "{} or 1 = 2", "not({}) or 1 = 2", "count({}) <= 1", "{} != '1'", "{} and 1"];
    for_each_document(|trial, generator| {
        for (shape, tail) in shapes
            .iter()
            .cycle()
            .zip(["/none", "/@x", "//@none", "/a/b", ""].iter().cycle())
            .take(30)
        {
            let text = shape.replace("{}", &format!("({}){tail}", generator.make("N", 0)));
            let (tree, expression) =
                (trial.parse(&text), Expression::compile(&text, &trial.context).unwrap());
            for (variables, reference) in trial.nodes.iter().step_by(4) {
                let found = Plain::Boolean(
                    trial.at(variables, reference.current).test(&expression).unwrap(),
                );
                assert!(is_same(&found, &reference.evaluate(&tree)), "{text} in {}", trial.text);
            }
        }
    });
}

/// XSLT 1.0, 5.2: a node matches if the pattern selects it from one of its ancestors, or itself.
#[test]
fn patterns_match_what_they_select() {
    for_each_document(|trial, generator| {
        for round in 0..20 {
            let text = generator.make("M", u32::from(round % 4 == 0));
            let (tree, pattern) =
                (trial.parse(&text), Pattern::compile(&text, &trial.context).unwrap());
            for (variables, reference) in trial.nodes.iter().skip(round % 3).step_by(3) {
                let node = reference.current;
                let mut origins = std::iter::once(node).chain(node.ancestors());
                let expected = origins.any(|from| reference.select(&tree, from).contains(&node));
                let is_candidate = pattern.candidates().into_iter().any(|it| match it {
                    Candidates::Named(kind, name) => (kind, name) == (node.kind(), node.name()),
                    Candidates::All(kind) => kind == node.kind(),
                });
                let found = is_candidate && trial.at(variables, node).matches(&pattern).unwrap();
                assert_eq!(found, expected, "{text} at {node:?} in {}", trial.text);
            }
        }
    });
}

#[test]
fn any_text_is_refused_with_a_place_or_has_its_type() {
    for_each_document(|trial, generator| {
        for (variables, reference) in trial.nodes.iter().cycle().take(300) {
            let text = generator.noise(2);
            let evaluator = trial.at(variables, reference.current);
            if let Ok(pattern) = Pattern::compile(&text, &trial.context) {
                drop(evaluator.matches(&pattern));
            }
            match Expression::compile(&text, &trial.context) {
                Err(error) => assert!(text.get(error.span).is_some(), "{text}"),
                Ok(expression) => match evaluator.evaluate(&expression) {
                    Ok(value) => assert_eq!(value.value_type(), expression.value_type(), "{text}"),
                    Err(error) => assert!(matches!(*error, EvalError::Dynamic(_)), "{text}"),
                },
            }
        }
    });
}
