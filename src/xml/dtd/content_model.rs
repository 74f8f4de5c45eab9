//! Content models of DTDs (XML 1.0, 3.2.1), matched by an automaton that is built as it is used.
//!
//! A model need not be deterministic. XML asks for that only for compatibility with SGML.

use std::collections::BTreeSet;
use std::fmt;

use foldhash::{HashMap, HashSet};

use crate::util::limits;

/// A content model as it is written. Its parentheses are balanced.
pub(in crate::xml) struct ContentParticles(pub(in crate::xml) Vec<ModelToken>);

pub(in crate::xml) enum ModelToken {
    Name(String),
    Open,
    Close,
    Then,
    Or,
    Optional,
    ZeroOrMore,
    OneOrMore,
}

impl fmt::Display for ContentParticles {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|token| {
            f.write_str(match token {
                ModelToken::Name(name) => name,
                ModelToken::Open => "(",
                ModelToken::Close => ")",
                ModelToken::Then => ", ",
                ModelToken::Or => " | ",
                ModelToken::Optional => "?",
                ModelToken::ZeroOrMore => "*",
                ModelToken::OneOrMore => "+",
            })
        })
    }
}

/// A state of Thompson's construction. One with a name reads it, and goes to the next state.
#[derive(Default)]
struct NfaState<'m> {
    name: Option<&'m str>,
    free_moves: Vec<usize>,
}

/// The states that the children so far may have led to.
struct StateSet<'m> {
    /// Those of the states that read a name.
    readers: Vec<usize>,
    may_end: bool,
    moves: HashMap<&'m str, usize>,
}

pub(super) struct ContentAutomaton<'m> {
    states: Vec<NfaState<'m>>,
    end: usize,
    names: HashSet<&'m str>,
    sets: Vec<StateSet<'m>>,
    set_indexes: HashMap<(Vec<usize>, bool), usize>,
    /// The states that have been visited to build the sets.
    steps: usize,
}

impl<'m> ContentAutomaton<'m> {
    /// The set before any child.
    pub(super) const START: usize = 0;

    pub(super) fn new(model: &'m ContentParticles) -> Self {
        let mut states: Vec<NfaState<'m>> = Vec::new();
        // For each open group, its first state, which is followed by its last.
        let mut groups: Vec<usize> = Vec::new();
        // The first and the last state of the particle that was just read.
        let (mut first, mut last) = (0, 0);
        let mut previous: Option<usize> = None;
        for token in &model.0 {
            match token {
                ModelToken::Name(_) | ModelToken::Open => {
                    // The outer two states carry the occurrence, and the inner two the particle.
                    (first, last) = (states.len(), states.len() + 3);
                    states.resize_with(first + 4, NfaState::default);
                    states[first].free_moves.push(first + 1);
                    states[first + 2].free_moves.push(last);
                    previous.iter().for_each(|&from| states[from].free_moves.push(first));
                    if let ModelToken::Name(name) = token {
                        states[first + 1].name = Some(name);
                    } else {
                        groups.push(first + 1);
                        previous = Some(first + 1);
                    }
                }
                ModelToken::Then => previous = Some(last),
                ModelToken::Or | ModelToken::Close => {
                    let Some(&group) = groups.last() else { continue };
                    states[last].free_moves.push(group + 1);
                    previous = Some(group);
                    if matches!(token, ModelToken::Close) {
                        groups.pop();
                        (first, last) = (group - 1, group + 2);
                    }
                }
                ModelToken::Optional | ModelToken::ZeroOrMore | ModelToken::OneOrMore => {
                    if !matches!(token, ModelToken::OneOrMore) {
                        states[first].free_moves.push(last);
                    }
                    if !matches!(token, ModelToken::Optional) {
                        states[first + 2].free_moves.push(first + 1);
                    }
                }
            }
        }
        let names = states.iter().filter_map(|state| state.name).collect();
        let (sets, set_indexes) = Default::default();
        let mut automaton = Self { states, end: last, names, sets, set_indexes, steps: 0 };
        automaton.set_from(vec![0]);
        automaton
    }

    /// Returns the set after a child, or `None` if the child is not allowed here.
    pub(super) fn step(&mut self, set: usize, child: &str) -> Option<usize> {
        if let Some(&known) = self.sets[set].moves.get(child) {
            return Some(known);
        }
        let child = *self.names.get(child)?;
        let readers = self.sets[set].readers.iter();
        self.steps += readers.len();
        let next = readers.filter(|&&it| self.states[it].name == Some(child)).map(|it| it + 1);
        let next = Some(Vec::from_iter(next)).filter(|next| !next.is_empty())?;
        let next = self.set_from(next);
        self.sets[set].moves.insert(child, next);
        Some(next)
    }

    /// Whether the model is so ambiguous that matching it has taken too much work.
    pub(super) fn is_past_limit(&self) -> bool {
        self.steps > limits::DTD_MODEL_STEPS
    }

    pub(super) fn may_end(&self, set: usize) -> bool {
        self.sets[set].may_end
    }

    pub(super) fn expected(&self, set: usize) -> BTreeSet<&'m str> {
        self.sets[set].readers.iter().filter_map(|&state| self.states[state].name).collect()
    }

    fn set_from(&mut self, mut pending: Vec<usize>) -> usize {
        let mut seen = HashSet::default();
        while let Some(state) = pending.pop() {
            if seen.insert(state) {
                pending.extend(&self.states[state].free_moves);
            }
        }
        self.steps += seen.len();
        let may_end = seen.contains(&self.end);
        let mut readers =
            Vec::from_iter(seen.into_iter().filter(|&it| self.states[it].name.is_some()));
        readers.sort_unstable();
        *self.set_indexes.entry((readers.clone(), may_end)).or_insert_with(|| {
            self.sets.push(StateSet { readers, may_end, moves: HashMap::default() });
            self.sets.len() - 1
        })
    }
}
