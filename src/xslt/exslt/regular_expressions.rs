//! EXSLT's regular expression functions. Their syntax is JavaScript's, not XPath's.

use std::cell::RefCell;
use std::rc::Rc;

use fancy_regex::{Regex, RegexBuilder};
use foldhash::HashMap;

use super::strings::push_within_limit;
use super::{ExsltCall, ExsltFunction, string};
use crate::diagnostic::text::quote;
use crate::util::limits::PATTERN_BACKTRACKING;
use crate::xpath::{EvalError, EvalResult, Type, Value};
use crate::xslt::run::error;

/// The number of compiled expressions that a thread keeps.
const CACHED: usize = 64;

pub(super) const FUNCTIONS: &[ExsltFunction] = &[
    ("test", 2, 3, Type::Boolean, |call| {
        compile(call)?.is_match(&*call.string(0)).map(Value::Boolean).map_err(failure)
    }),
    ("match", 2, 3, Type::Nodes, matches),
    ("replace", 4, 4, Type::String, replace),
];

fn compile(call: ExsltCall<'_, '_, '_>) -> EvalResult<Rc<Regex>> {
    thread_local! {
        static COMPILED: RefCell<HashMap<String, Rc<Regex>>> = RefCell::default();
    }
    call.evaluator.spend(call.string(0).len())?;
    let flags: String = call.string(2).chars().filter(|flag| "ims".contains(*flag)).collect();
    let pattern = if flags.is_empty() {
        call.string(1)
    } else {
        format!("(?{flags}){}", call.string(1)).into()
    };
    COMPILED.with_borrow_mut(|compiled| {
        if let Some(regex) = compiled.get(&*pattern) {
            return Ok(Rc::clone(regex));
        }
        let regex = RegexBuilder::new(&pattern)
            .backtrack_limit(PATTERN_BACKTRACKING)
            .build()
            .map_err(|cause| {
                error(
                    "FORX0002",
                    format!("{} is not a regular expression: {cause}", quote(&call.string(1))),
                )
            })?;
        if compiled.len() >= CACHED {
            compiled.clear();
        }
        Ok(Rc::clone(compiled.entry(pattern.into_owned()).or_insert(regex.into())))
    })
}

fn failure(cause: fancy_regex::Error) -> Box<EvalError> {
    error("FORX0002", format!("a regular expression could not be matched: {cause}"))
}

fn is_global(call: ExsltCall<'_, '_, '_>) -> bool {
    call.string(2).contains('g')
}

/// Returns every match with the flag `g`, and otherwise the first match followed by its groups.
fn matches<'d>(call: ExsltCall<'_, '_, 'd>) -> EvalResult<Value<'d>> {
    let (regex, text) = (compile(call)?, call.string(0));
    let found: Vec<&str> = if is_global(call) {
        regex
            .find_iter(&*text)
            .map(|it| Ok(it?.as_str()))
            .collect::<Result<_, _>>()
            .map_err(failure)?
    } else {
        let captures = regex.captures(&*text).map_err(failure)?;
        captures.iter().flat_map(|it| it.iter()).map(|it| it.map_or("", |it| it.as_str())).collect()
    };
    call.new_nodes(Some("match"), found)
}

/// A replacement may name a group as `$1`, as in JavaScript, or as `\1`, as in lxml.
fn replace<'d>(call: ExsltCall<'_, '_, 'd>) -> EvalResult<Value<'d>> {
    let (regex, text, replacement) = (compile(call)?, call.string(0), call.string(3));
    let (mut result, mut end) = (String::new(), 0);
    for captures in regex.captures_iter(&*text).take(if is_global(call) { usize::MAX } else { 1 }) {
        let captures = captures.map_err(failure)?;
        let Some(whole) = captures.get(0) else { continue };
        push_within_limit(&mut result, &text[end..whole.start()])?;
        let mut characters = replacement.chars().peekable();
        while let Some(character) = characters.next() {
            let is_group = |digit: &char| {
                digit.to_digit(10).is_some_and(|it| (1..captures.len()).contains(&(it as usize)))
            };
            match characters
                .next_if(|next| "$\\".contains(character) && is_group(next))
                .and_then(|it| it.to_digit(10))
            {
                Some(group) => push_within_limit(
                    &mut result,
                    captures.get(group as usize).map_or("", |it| it.as_str()),
                )?,
                None => result.push(character),
            }
        }
        end = whole.end();
    }
    string(result + &text[end..])
}
