//! Compares content models with a naive matcher, whose state is the whole rest of the model.

use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;

use crate::xsd::testing::{assess, seeded, with_schema};

const NAMES: [char; 4] = ['a', 'b', 'c', 'd'];

#[derive(Clone, Debug)]
struct NaiveParticle {
    min: u32,
    max: Option<u32>,
    term: NaiveTerm,
}

#[derive(Clone, Debug)]
enum NaiveTerm {
    Element(char),
    Wildcard,
    Sequence(Vec<NaiveParticle>),
    Choice(Vec<NaiveParticle>),
}

fn models() -> impl Strategy<Value = NaiveParticle> {
    let occurs = || {
        let counted = (0..4_u32, 0..3_u32).prop_map(|(min, more)| (min, Some((min + more).max(1))));
        prop_oneof![3 => Just((1, Some(1))), 1 => Just((2, Some(2))), 3 => counted, 1 => (0..3_u32, Just(None))]
    };
    let model = |((min, max), term)| NaiveParticle { min, max, term };
    let leaf = prop_oneof![12 => prop::sample::select(&NAMES[..]).prop_map(NaiveTerm::Element), 1 => Just(NaiveTerm::Wildcard)];
    (occurs(), leaf).prop_map(model).prop_recursive(3, 7, 3, move |inner| {
        let parts = || prop::collection::vec(inner.clone(), 1..4);
        (
            occurs(),
            prop_oneof![parts().prop_map(NaiveTerm::Sequence), parts().prop_map(NaiveTerm::Choice)],
        )
            .prop_map(model)
    })
}

/// A particle with its remaining bounds.
#[derive(Clone, Copy)]
struct Task<'m>(&'m NaiveParticle, u32, Option<u32>);

/// What remains to be matched, next first.
type Rest<'m> = Vec<Task<'m>>;

/// Every remainder that the children so far can have left.
type Rests<'m> = BTreeMap<Vec<(*const NaiveParticle, u32, Option<u32>)>, Rest<'m>>;

impl NaiveParticle {
    fn task(&self) -> Task<'_> {
        Task(self, self.min, self.max)
    }

    fn to_xsd(&self) -> String {
        let max = self.max.map_or("unbounded".to_owned(), |max| max.to_string());
        let occurs = format!("minOccurs='{}' maxOccurs='{max}'", self.min);
        let group = |tag, parts: &[Self]| {
            format!(
                "<xs:{tag} {occurs}>{}</xs:{tag}>",
                parts.iter().map(Self::to_xsd).collect::<String>()
            )
        };
        match &self.term {
            NaiveTerm::Element(name) => format!("<xs:element name='{name}' {occurs}/>"),
            NaiveTerm::Wildcard => format!("<xs:any processContents='skip' {occurs}/>"),
            NaiveTerm::Sequence(parts) => group("sequence", parts),
            NaiveTerm::Choice(parts) => group("choice", parts),
        }
    }
}

fn may_be_empty(&Task(model, min, _): &Task<'_>) -> bool {
    min == 0
        || match &model.term {
            NaiveTerm::Sequence(parts) => parts.iter().all(|part| may_be_empty(&part.task())),
            NaiveTerm::Choice(parts) => parts.iter().any(|part| may_be_empty(&part.task())),
            _ => false,
        }
}

/// Returns each leaf that can match the name next, with what then remains.
fn take<'m>(rest: &[Task<'m>], name: char) -> Vec<(&'m NaiveParticle, Rest<'m>)> {
    let Some((task @ &Task(model, min, max), later)) = rest.split_first() else {
        return Vec::new();
    };
    let mut ways = match &model.term {
        _ if max == Some(0) => Vec::new(),
        NaiveTerm::Element(own) if *own != name => Vec::new(),
        NaiveTerm::Element(_) | NaiveTerm::Wildcard => vec![(model, Vec::new())],
        NaiveTerm::Sequence(parts) => {
            take(&parts.iter().map(NaiveParticle::task).collect::<Vec<_>>(), name)
        }
        NaiveTerm::Choice(parts) => {
            parts.iter().flat_map(|part| take(&[part.task()], name)).collect()
        }
    };
    for (_, remaining) in &mut ways {
        remaining.push(Task(model, min.saturating_sub(1), max.map(|max| max - 1)));
        remaining.extend(later);
    }
    if may_be_empty(task) {
        ways.extend(take(later, name));
    }
    ways
}

fn rests<'m>(all: impl IntoIterator<Item = Rest<'m>>) -> Rests<'m> {
    let key =
        |rest: &Rest<'m>| rest.iter().map(|it| (std::ptr::from_ref(it.0), it.1, it.2)).collect();
    all.into_iter().map(|rest| (key(&rest), rest)).collect()
}

/// Returns what remains after one more child, and how many different leaves could match it.
fn after<'m>(before: &Rests<'m>, name: char) -> (Rests<'m>, usize) {
    let ways: Vec<_> = before.values().flat_map(|rest| take(rest, name)).collect();
    let leaves: BTreeSet<_> = ways.iter().map(|way| std::ptr::from_ref(way.0)).collect();
    (rests(ways.into_iter().map(|way| way.1)), leaves.len())
}

/// Returns `None` if there are too many states to try.
fn is_ambiguous(model: &NaiveParticle) -> Option<bool> {
    let (mut pending, mut seen) = (vec![rests([vec![model.task()]])], BTreeSet::new());
    while let Some(state) = pending.pop() {
        for (next, leaves) in NAMES.map(|name| after(&state, name)) {
            if leaves > 1 {
                return Some(true);
            }
            if seen.len() > 300 || next.len() > 60 {
                return None;
            }
            if seen.insert(next.keys().cloned().collect::<Vec<_>>()) {
                pending.push(next);
            }
        }
    }
    Some(false)
}

fn root_with(content: &str) -> String {
    format!(
        "<xs:element name='r'><xs:complexType><xs:sequence>{content}</xs:sequence></xs:complexType></xs:element>"
    )
}

fn instance(children: &str) -> String {
    format!("<r>{}</r>", children.chars().map(|name| format!("<{name}/>")).collect::<String>())
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn finds_exactly_the_ambiguous_models(model in models()) {
        let is_refused = with_schema(&root_with(&model.to_xsd()), |schema, _| schema.has_errors());
        prop_assert_eq!(is_refused, is_ambiguous(&model).unwrap_or(is_refused));
    }

    /// Children mostly follow the model, so that long valid sequences are tried too.
    #[test]
    fn takes_exactly_the_valid_children(model in models(), picks in prop::collection::vec(0..40_usize, 0..20)) {
        with_schema(&root_with(&model.to_xsd()), |schema, _| {
            let (mut state, mut children) = (rests([vec![model.task()]]), String::new());
            for pick in picks.into_iter().filter(|_| !schema.has_errors()) {
                let is_valid = state.values().any(|rest| rest.iter().all(may_be_empty));
                assert_eq!(assess(schema, &instance(&children)).is_empty(), is_valid, "{children}");
                let fitting: Vec<_> = NAMES.into_iter().filter(|&name| after(&state, name).1 > 0).collect();
                let name = if pick < 4 || fitting.is_empty() { NAMES[pick % 4] } else { fitting[pick % fitting.len()] };
                state = after(&state, name).0;
                children.push(name);
            }
        });
    }
}

/// With a single name only the counts decide, and the children can be counted in many ways.
#[test]
fn nested_bounds_take_exactly_the_possible_numbers_of_children() {
    let bounds = [(1, 2), (2, 3), (3, 3), (4, 5), (3, 7)];
    for index in 0..bounds.len().pow(3) {
        let levels = [1, 5, 25].map(|stride| bounds[index / stride % bounds.len()]);
        let mut content = "<xs:element name='a'/>".to_owned();
        let mut possible = BTreeSet::from([1]);
        for (min, max) in levels {
            content =
                format!("<xs:sequence minOccurs='{min}' maxOccurs='{max}'>{content}</xs:sequence>");
            let add_round = |sums: &BTreeSet<usize>| {
                Some(
                    sums.iter()
                        .flat_map(|sum| possible.iter().map(move |it| sum + it))
                        .filter(|&it| it < 50)
                        .collect(),
                )
            };
            possible = std::iter::successors(Some(BTreeSet::from([0])), add_round)
                .take(max + 1)
                .skip(min)
                .flatten()
                .collect();
        }
        with_schema(&root_with(&content), |schema, _| {
            let valid =
                (0..50).filter(|&count| assess(schema, &instance(&"a".repeat(count))).is_empty());
            assert_eq!(valid.collect::<BTreeSet<_>>(), possible, "{levels:?}");
        });
    }
}

#[test]
fn equal_bounds_settle_a_choice_only_if_rounds_cannot_be_counted_twice() {
    let model = |most| {
        root_with(&format!(
            "<xs:choice minOccurs='2' maxOccurs='2'><xs:element name='a' minOccurs='2' maxOccurs='{most}'/>\
             <xs:element name='b'/></xs:choice><xs:element name='b'/>"
        ))
    };
    assert!(with_schema(&model(4), |schema, _| schema.has_errors()));
    assert!(with_schema(&model(3), |schema, _| !schema.has_errors()));
}

#[test]
fn one_mistake_among_children_gives_one_diagnostic() {
    let elements =
        "abcde".chars().map(|name| format!("<xs:element name='{name}'/>")).collect::<String>();
    with_schema(&root_with(&elements), |schema, _| {
        for children in [
            "bcde", "abde", "abcd", "ab", "", "bacde", "bcdea", "eabcd", "abced", "abbcde",
            "abbbbcde",
        ] {
            assert_eq!(assess(schema, &instance(children)).len(), 1, "{children}");
        }
        for children in ["acd", "bacdde"] {
            assert_eq!(assess(schema, &instance(children)).len(), 2, "{children}");
        }
        for unknown in ["<a/><b/><other/><c/><d/><e/>", "<a/><b/><other/><d/><e/>"] {
            assert_eq!(assess(schema, &format!("<r>{unknown}</r>")).len(), 1, "{unknown}");
        }
    });
}
