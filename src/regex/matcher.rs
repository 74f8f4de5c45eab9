//! Compiles a `pattern` facet to an automaton.
//!
//! A pattern distinguishes only a few kinds of character, however large its classes are. Each
//! character of a value is first mapped to its kind, which is a letter of a small alphabet. The
//! automaton for `\w{1,255}` is therefore as small as the one for `a{1,255}`.

use std::sync::Mutex;

use foldhash::HashMap;
use regex_automata::dfa::{Automaton, StartKind, dense};
use regex_automata::nfa::thompson;
use regex_automata::util::{primitives::StateID, start};
use regex_automata::{Anchored, Input, hybrid};
use regex_syntax::hir::{self, ClassUnicode, ClassUnicodeRange, Hir, Look};

use super::class::CharClass;
use super::syntax::RegexAst;
use crate::util::limits;
use crate::util::sync::lock;

/// A pattern larger than this gets a lazy automaton, which is built while it runs.
const TABULATED_SIZE: u64 = 2000;
const TABLE_BYTES: usize = 1 << 20;
/// If a pattern exceeds the size limit, its upper counts of at least this value are dropped.
const HUGE_COUNT: u32 = 256;

pub(super) struct PatternMatcher {
    alphabet: Alphabet,
    engine: PatternAutomaton,
    /// The smallest upper count that was dropped. The answer is exact for texts up to this length.
    exact_length: usize,
}

enum PatternAutomaton {
    Dense(Box<dense::DFA<Vec<u32>>>, StateID),
    Lazy(Box<LazyAutomaton>),
}

type LazyAutomaton = (hybrid::dfa::DFA, Mutex<hybrid::dfa::Cache>);

impl PatternMatcher {
    /// Returns `None` if the pattern exceeds the size limit.
    pub(super) fn compile(expression: &RegexAst) -> Option<Self> {
        let drops_from = [None, Some(HUGE_COUNT)]
            .into_iter()
            .find(|&drops_from| size(expression, drops_from) <= limits::PATTERN_SIZE)?;
        let mut classes = HashMap::default();
        collect_classes(expression, &mut classes);
        let alphabet = Alphabet::new(&mut classes)?;
        let mut translator = HirTranslator { classes, drops_from, exact_length: usize::MAX };
        let hir = translator.translate(expression);
        let engine = PatternAutomaton::new(hir, size(expression, drops_from))?;
        Some(Self { alphabet, engine, exact_length: translator.exact_length })
    }

    #[inline]
    pub(super) fn matches(&self, text: &str) -> Option<bool> {
        let letters = text.chars().map(|c| self.alphabet.letter(c));
        let is_match = match &self.engine {
            PatternAutomaton::Dense(table, start) => {
                let step = |state, byte| table.next_state(state, byte);
                let end = letters.fold(*start, |state, letter| match letter.is_ascii() {
                    true => step(state, letter as u8),
                    false => letter.encode_utf8(&mut [0; 4]).bytes().fold(state, step),
                });
                table.is_match_state(table.next_eoi_state(end))
            }
            PatternAutomaton::Lazy(lazy) => run_lazily(lazy, &letters.collect::<String>())?,
        };
        let is_exact = !is_match
            || text.len() <= self.exact_length
            || text.chars().count() <= self.exact_length;
        is_exact.then_some(is_match)
    }

    /// Returns the byte offset of the first character that no match can continue with, or the
    /// length of the text if it only ends too early. Returns `None` if that cannot be decided.
    pub(super) fn first_mismatch(&self, text: &str) -> Option<usize> {
        let anchored = start::Config::new().anchored(Anchored::Yes);
        let mut bytes = text.char_indices().flat_map(|(offset, c)| {
            let (letter, mut buffer) = (self.alphabet.letter(c), [0; 4]);
            letter.encode_utf8(&mut buffer);
            buffer.into_iter().take(letter.len_utf8()).map(move |byte| (offset, byte))
        });
        match &self.engine {
            PatternAutomaton::Dense(table, start) => {
                let mut state = *start;
                let dead = bytes.find(|&(_, byte)| {
                    state = table.next_state(state, byte);
                    table.is_dead_state(state)
                });
                Some(dead.map_or(text.len(), |(offset, _)| offset))
            }
            PatternAutomaton::Lazy(lazy) => {
                // A fresh cache makes the result independent of earlier values.
                let (automaton, mut cache) = (&lazy.0, lazy.0.create_cache());
                let mut state = automaton.start_state(&mut cache, &anchored).ok()?;
                for (offset, byte) in bytes {
                    state = automaton.next_state(&mut cache, state, byte).ok()?;
                    if state.is_dead() {
                        return Some(offset);
                    }
                }
                Some(text.len())
            }
        }
    }
}

impl PatternAutomaton {
    fn new(hir: Hir, size: u64) -> Option<Self> {
        let config = thompson::Config::new()
            .which_captures(thompson::WhichCaptures::None)
            .nfa_size_limit(Some(limits::PATTERN_BYTES));
        let whole = Hir::concat(vec![hir, Hir::look(Look::End)]);
        let nfa = thompson::Compiler::new().configure(config).build_from_hir(&whole).ok()?;
        (size <= TABULATED_SIZE).then(|| Self::table(&nfa)).flatten().or_else(|| Self::lazy(nfa))
    }

    fn table(nfa: &thompson::NFA) -> Option<Self> {
        let config = dense::Config::new()
            .start_kind(StartKind::Anchored)
            .accelerate(false)
            .dfa_size_limit(Some(TABLE_BYTES))
            .determinize_size_limit(Some(TABLE_BYTES));
        let table = dense::Builder::new().configure(config).build_from_nfa(nfa).ok()?;
        let start = table.start_state(&start::Config::new().anchored(Anchored::Yes)).ok()?;
        Some(Self::Dense(Box::new(table), start))
    }

    fn lazy(nfa: thompson::NFA) -> Option<Self> {
        // The search gives up when the cache is full, which also bounds the time for one value.
        let config = hybrid::dfa::Config::new()
            .cache_capacity(limits::PATTERN_BYTES)
            .minimum_cache_clear_count(Some(0));
        let automaton = hybrid::dfa::Builder::new().configure(config).build_from_nfa(nfa).ok()?;
        let cache = Mutex::new(automaton.create_cache());
        Some(Self::Lazy(Box::new((automaton, cache))))
    }
}

/// Runs the lazy automaton. If its cache fills up, a second attempt starts with an empty cache, so
/// that the answer does not depend on earlier values.
fn run_lazily((automaton, cache): &LazyAutomaton, letters: &str) -> Option<bool> {
    let mut cache = lock(cache);
    let input = Input::new(letters).anchored(Anchored::Yes);
    let found = automaton.try_search_fwd(&mut cache, &input).or_else(|_| {
        cache.reset(automaton);
        automaton.try_search_fwd(&mut cache, &input)
    });
    found.ok().map(|found| found.is_some())
}

/// Returns the number of characters and classes in the expression with its repeats expanded.
fn size(expression: &RegexAst, drops_from: Option<u32>) -> u64 {
    match expression {
        RegexAst::Class(_) | RegexAst::BackReference(_) | RegexAst::Start | RegexAst::End => 1,
        RegexAst::Capture(body) => size(body, drops_from),
        RegexAst::Sequence(parts) | RegexAst::Choice(parts) => {
            parts.iter().map(|part| size(part, drops_from)).fold(0, u64::saturating_add).max(1)
        }
        RegexAst::Repeat { body, min, max, .. } => {
            let copies = kept(*max, drops_from).unwrap_or(*min).max(1);
            size(body, drops_from).saturating_mul(copies.into())
        }
    }
}

fn kept(max: Option<u32>, drops_from: Option<u32>) -> Option<u32> {
    max.filter(|&max| drops_from.is_none_or(|from| max < from))
}

fn collect_classes<'e>(
    expression: &'e RegexAst,
    classes: &mut HashMap<&'e CharClass, ClassUnicode>,
) {
    match expression {
        RegexAst::Class(class) => {
            classes.entry(class).or_insert_with(|| class.characters());
        }
        RegexAst::Sequence(parts) | RegexAst::Choice(parts) => {
            parts.iter().for_each(|part| collect_classes(part, classes));
        }
        RegexAst::Repeat { body, .. } | RegexAst::Capture(body) => collect_classes(body, classes),
        RegexAst::BackReference(_) | RegexAst::Start | RegexAst::End => {}
    }
}

/// Maps characters that belong to the same classes to the same letter.
struct Alphabet {
    ascii: [char; 128],
    /// The first character of each range, in order, with the range's letter.
    ranges: Vec<(u32, char)>,
}

impl Alphabet {
    /// Builds the alphabet, and rewrites each class as a class of letters.
    fn new(classes: &mut HashMap<&CharClass, ClassUnicode>) -> Option<Self> {
        let ends =
            |range: &ClassUnicodeRange| [u32::from(range.start()), u32::from(range.end()) + 1];
        let mut starts: Vec<u32> =
            classes.values().flat_map(|it| it.iter()).flat_map(ends).chain([0]).collect();
        starts.sort_unstable();
        starts.dedup();
        if starts.len().saturating_mul(classes.len()) > limits::PATTERN_BYTES {
            return None;
        }
        let covered = |range: &ClassUnicodeRange| {
            let [first, end] = ends(range).map(|c| starts.partition_point(|&start| start < c));
            first..end
        };

        // Each class splits every kind of character into those inside the class and those outside.
        let (mut kinds, mut kind_count) = (vec![0; starts.len()], 1_usize);
        for class in classes.values() {
            let mut inside = HashMap::default();
            for range_index in class.iter().flat_map(covered) {
                let fresh = kind_count + inside.len();
                kinds[range_index] = *inside.entry(kinds[range_index]).or_insert(fresh);
            }
            kind_count += inside.len();
        }
        let mut letter_of_kind = HashMap::default();
        let mut unused = '\0'..=char::MAX;
        let letters: Vec<char> = (kinds.iter())
            .map(|kind| *letter_of_kind.entry(kind).or_insert_with(|| unused.next()))
            .collect::<Option<_>>()?;

        for class in classes.values_mut() {
            let members = class.iter().flat_map(covered).map(|range_index| letters[range_index]);
            *class =
                ClassUnicode::new(members.map(|letter| ClassUnicodeRange::new(letter, letter)));
        }
        let ranges: Vec<_> = starts.into_iter().zip(letters).collect();
        Some(Self { ascii: std::array::from_fn(|c| search(&ranges, c as u32)), ranges })
    }

    #[inline]
    fn letter(&self, c: char) -> char {
        self.ascii.get(c as usize).copied().unwrap_or_else(|| search(&self.ranges, c.into()))
    }
}

fn search(ranges: &[(u32, char)], c: u32) -> char {
    ranges[ranges.partition_point(|&(start, _)| start <= c) - 1].1
}

struct HirTranslator<'e> {
    classes: HashMap<&'e CharClass, ClassUnicode>,
    drops_from: Option<u32>,
    exact_length: usize,
}

impl HirTranslator<'_> {
    fn translate(&mut self, expression: &RegexAst) -> Hir {
        let mut all = |parts: &[RegexAst]| parts.iter().map(|part| self.translate(part)).collect();
        match expression {
            RegexAst::Sequence(parts) => Hir::concat(all(parts)),
            RegexAst::Choice(parts) => Hir::alternation(all(parts)),
            RegexAst::Capture(body) => self.translate(body),
            // XML Schema's dialects have none of these.
            RegexAst::BackReference(_) | RegexAst::Start | RegexAst::End => Hir::fail(),
            RegexAst::Class(class) => Hir::class(hir::Class::Unicode(self.classes[class].clone())),
            RegexAst::Repeat { body, min, max, .. } => {
                let kept = kept(*max, self.drops_from);
                if let (Some(dropped), None) = (max, kept) {
                    self.exact_length = self.exact_length.min(*dropped as usize);
                }
                let sub = Box::new(self.translate(body));
                Hir::repetition(hir::Repetition { min: *min, max: kept, greedy: true, sub })
            }
        }
    }
}
