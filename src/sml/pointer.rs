//! The fragment of a reference: a shorthand pointer, `smlxpath1()`, or SML 1.0's `xpointer()`.

use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::util::uri;
use crate::xml::{self, Namespace, Node};
use crate::xpath::{Expression, StaticContext};

pub(crate) enum Pointer {
    Id(String),
    /// The first path that selects anything decides the target.
    Paths(Vec<Expression>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Syntax {
    /// One `smlxpath1()` part (SML 4.3.1).
    Sml,
    /// Any parts of the XPointer Framework.
    XPointer,
}

type PointerResult<T> = Result<T, Box<Diagnostic>>;

impl Pointer {
    /// `at` is the `sml:uri` element.
    pub(crate) fn parse(fragment: &str, syntax: Syntax, at: Node<'_>) -> PointerResult<Self> {
        let fragment = uri::unescape(fragment);
        if xml::is_ncname(&fragment) {
            return Ok(Self::Id(fragment.into_owned()));
        }
        let mut declared: Vec<(String, Namespace)> = Vec::new();
        let mut paths = Vec::new();
        let parts = parts(&fragment, at)?;
        for (scheme, data) in &parts {
            match (*scheme, syntax) {
                (_, Syntax::Sml) if *scheme != "smlxpath1" || parts.len() > 1 => {
                    let message = format!("{} is not one `smlxpath1()` part", quote(&fragment));
                    return Err(bad(
                        at,
                        message,
                        "SML 1.1 takes `#smlxpath1(path)`, with the prefixes in scope on `sml:uri`, or `#id`",
                    ));
                }
                ("smlxpath1", _) => {
                    let path = compile(data, &|prefix| at.lookup_prefix(prefix), at)?;
                    if !path.is_location_path() {
                        let message = format!("{} is not a location path", quote(data));
                        return Err(bad(
                            at,
                            message,
                            "`smlxpath1()` takes one path, with no `|` and no function at its start",
                        ));
                    }
                    paths.push(path);
                }
                ("xpointer", _) => {
                    let lookup = |prefix: &str| {
                        declared
                            .iter()
                            .rev()
                            .find(|(it, _)| it == prefix)
                            .map(|&(_, namespace)| namespace)
                    };
                    paths.push(compile(data, &lookup, at)?);
                }
                ("xmlns", _) => {
                    let (prefix, namespace) = data
                        .split_once('=')
                        .filter(|(prefix, _)| xml::is_ncname(xml::trim(prefix)))
                        .ok_or_else(|| {
                            bad(
                                at,
                                format!("{} does not bind a prefix", quote(data)),
                                "write `xmlns(prefix=namespace)`",
                            )
                        })?;
                    declared
                        .push((xml::trim(prefix).to_owned(), Namespace::new(xml::trim(namespace))));
                }
                // The framework skips the schemes that a processor does not know.
                _ => {}
            }
        }
        if paths.is_empty() {
            return Err(bad(
                at,
                format!("{} has no part that selects anything", quote(&fragment)),
                "write `xpointer(path)`",
            ));
        }
        Ok(Self::Paths(paths))
    }
}

fn bad(at: Node<'_>, message: String, help: &str) -> Box<Diagnostic> {
    Diagnostic::new(codes::sml::BAD_POINTER, message).at(at.value_location()).with_help(help).into()
}

fn compile(
    text: &str,
    prefixes: &dyn Fn(&str) -> Option<Namespace>,
    at: Node<'_>,
) -> PointerResult<Expression> {
    Expression::compile(text, &StaticContext::core(prefixes)).map_err(|error| {
        let mut error = error.report(codes::sml::BAD_POINTER, at.value_location());
        error.message = format!("in the pointer {}: {}", quote(text), error.message);
        error.into()
    })
}

/// Returns each part's scheme and its data, with the `^` escapes decoded (XPointer Framework, 3.1).
fn parts<'f>(fragment: &'f str, at: Node<'_>) -> PointerResult<Vec<(&'f str, String)>> {
    let malformed =
        |help| bad(at, format!("the fragment {} is not a pointer", quote(fragment)), help);
    let escapes = "write a lone parenthesis as `^(` or `^)`, and a circumflex as `^^`";
    let mut parts = Vec::new();
    let mut rest = fragment;
    loop {
        let (scheme, after) = rest
            .split_once('(')
            .filter(|(scheme, _)| xml::split_qname(scheme).is_some())
            .ok_or_else(|| {
                malformed(if parts.is_empty() {
                    "write `#smlxpath1(path)` or `#id`"
                } else {
                    escapes
                })
            })?;
        let (mut data, mut depth, mut characters) =
            (String::with_capacity(after.len()), 0usize, after.chars());
        loop {
            match characters.next().ok_or_else(|| malformed(escapes))? {
                '^' => data.push(
                    characters
                        .next()
                        .filter(|c| "()^".contains(*c))
                        .ok_or_else(|| malformed(escapes))?,
                ),
                ')' if depth == 0 => break,
                character => {
                    depth = depth + usize::from(character == '(') - usize::from(character == ')');
                    data.push(character);
                }
            }
        }
        parts.push((scheme, data));
        rest = characters.as_str().trim_start_matches(xml::is_space);
        if rest.is_empty() {
            return Ok(parts);
        }
    }
}
