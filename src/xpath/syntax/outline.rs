//! A shallow reading of an expression's text, for advice to its author.
//!
//! The reading needs no static context and accepts any text, in XPath 1.0 or 3.1. Unlike a syntax
//! tree it keeps the position and prefix of each name, so that advice can quote and rewrite them.

use std::ops::Range;

use super::lexer::ncname_length;
use crate::xml::is_space;

/// A name test that names one element or attribute.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct WrittenName<'t> {
    pub(crate) prefix: &'t str,
    pub(crate) local: &'t str,
    pub(crate) is_attribute: bool,
    /// Whether the name is inside a predicate.
    pub(crate) is_in_predicate: bool,
    pub(crate) span: Range<usize>,
}

/// One step of a path that has only child and attribute steps.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct WrittenStep<'t> {
    /// Whether `//` stands before the step.
    pub(crate) is_descendant: bool,
    pub(crate) is_attribute: bool,
    /// The name test, which may be a wildcard.
    pub(crate) test: &'t str,
    /// The text of the predicates, with their brackets.
    pub(crate) predicates: &'t str,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct WrittenPath<'t> {
    /// Whether the path starts with `/` or `//`.
    pub(crate) is_absolute: bool,
    pub(crate) steps: Vec<WrittenStep<'t>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum TokenKind {
    /// A name, or a wildcard such as `p:*`.
    Name,
    /// A string or a number.
    Literal,
    Symbol,
}

struct OutlineToken<'t> {
    kind: TokenKind,
    text: &'t str,
    span: Range<usize>,
}

fn tokens(text: &str) -> Vec<OutlineToken<'_>> {
    let part = |text: &str| if text.starts_with('*') { 1 } else { ncname_length(text) };
    let mut tokens = Vec::with_capacity(text.len() / 8);
    let mut rest = text.trim_start_matches(is_space);
    while let Some(first) = rest.chars().next() {
        let until = |end: &str| rest[1..].find(end).map_or(rest.len(), |at| 1 + at + end.len());
        let (kind, length) = match (first, part(rest)) {
            ('\'' | '"', _) => (Some(TokenKind::Literal), until(&rest[..1])),
            ('(', _) if rest.starts_with("(:") => (None, until(":)")),
            ('0'..='9', _) => {
                let is_end = |c: char| !c.is_ascii_digit() && !".eE".contains(c);
                (Some(TokenKind::Literal), rest.find(is_end).unwrap_or(rest.len()))
            }
            ('Q', _) if rest.starts_with("Q{") => {
                (Some(TokenKind::Literal), until("}") + part(&rest[until("}")..]))
            }
            (_, 0) if ["//", "::", ".."].iter().any(|it| rest.starts_with(it)) => {
                (Some(TokenKind::Symbol), 2)
            }
            (_, 0) => (Some(TokenKind::Symbol), first.len_utf8()),
            (_, prefix) => match rest[prefix..].strip_prefix(':').map(part) {
                Some(local @ 1..) => (Some(TokenKind::Name), prefix + 1 + local),
                _ => (Some(TokenKind::Name), prefix),
            },
        };
        let start = text.len() - rest.len();
        let span = start..start + length;
        tokens.extend(kind.map(|kind| OutlineToken { kind, text: &rest[..length], span }));
        rest = rest[length..].trim_start_matches(is_space);
    }
    tokens
}

/// Returns the name tests of an expression in the order written, without wildcards.
pub(crate) fn written_names(text: &str) -> Vec<WrittenName<'_>> {
    let tokens = tokens(text);
    let text_at =
        |index: Option<usize>| index.and_then(|it| tokens.get(it)).map_or("", |it| it.text);
    let mut names = Vec::new();
    let (mut depth, mut follows_operand) = (0_usize, false);
    for (index, token) in tokens.iter().enumerate() {
        let (before, after) = (text_at(index.checked_sub(1)), text_at(Some(index + 1)));
        let is_operator = token.kind == TokenKind::Name && follows_operand;
        let is_test = token.kind == TokenKind::Name
            && !is_operator
            && !token.text.contains('*')
            && !matches!(before, "$" | "?" | "as" | "of")
            && !matches!(after, "(" | "::" | "$" | "{" | "#");
        if is_test {
            let (prefix, local) = token.text.split_once(':').unwrap_or(("", token.text));
            let axis = if before == "::" { text_at(index.checked_sub(2)) } else { before };
            let is_attribute = matches!(axis, "@" | "attribute");
            let span = token.span.clone();
            names.push(WrittenName {
                prefix,
                local,
                is_attribute,
                is_in_predicate: depth > 0,
                span,
            });
        }
        depth =
            (depth + usize::from(token.text == "[")).saturating_sub(usize::from(token.text == "]"));
        follows_operand = match token.kind {
            TokenKind::Name => {
                !is_operator || matches!(token.text, "instance" | "cast" | "castable" | "treat")
            }
            TokenKind::Literal => true,
            TokenKind::Symbol => matches!(token.text, ")" | "]" | "}" | "." | ".."),
        };
    }
    names
}

/// Reads a union of paths that have only child and attribute steps with name tests. Returns `None`
/// for any other expression.
pub(crate) fn written_paths(text: &str) -> Option<Vec<WrittenPath<'_>>> {
    let mut tokens = tokens(text).into_iter().peekable();
    let mut paths = Vec::new();
    loop {
        let is_slash = |it: &OutlineToken<'_>| matches!(it.text, "/" | "//");
        let mut slash = tokens.next_if(is_slash);
        let mut path = WrittenPath { is_absolute: slash.is_some(), steps: Vec::new() };
        let is_root = slash.as_ref().is_some_and(|it| it.text == "/")
            && tokens.peek().is_none_or(|it| it.text == "|");
        while !is_root && (slash.is_some() || path.steps.is_empty()) {
            let is_attribute = tokens.next_if(|it| it.text == "@").is_some();
            let test = tokens.next_if(|it| it.kind == TokenKind::Name)?;
            let (mut end, mut depth) = (test.span.end, 0_usize);
            while let Some(token) = tokens.next_if(|it| depth > 0 || it.text == "[") {
                depth = depth + usize::from(token.text == "[") - usize::from(token.text == "]");
                end = token.span.end;
            }
            path.steps.push(WrittenStep {
                is_descendant: slash.is_some_and(|it| it.text == "//"),
                is_attribute,
                test: test.text,
                predicates: text[test.span.end..end].trim_start_matches(is_space),
            });
            slash = tokens.next_if(is_slash);
        }
        paths.push(path);
        match tokens.next() {
            None => return Some(paths),
            Some(token) if token.text == "|" => {}
            Some(_) => return None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_name_tests_and_nothing_else() {
        let text = "p:a/child::div[@b = 'c' and count(d) div 2 > $e]/attribute::f | q:* \
                    | g[some $x in h satisfies $x castable as xs:date (: i :)]";
        let show = |it: &WrittenName<'_>| {
            format!("{}{}", if it.is_attribute { "@" } else { "" }, &text[it.span.clone()])
        };
        let names: Vec<_> = written_names(text).iter().map(show).collect();
        assert_eq!(names, ["p:a", "div", "@b", "d", "@f", "g", "h"]);
    }

    #[test]
    fn reads_only_plain_paths() {
        let paths = written_paths("/ | //a[b[1] | c] [2]/@p:*").unwrap();
        assert_eq!(paths[0], WrittenPath { is_absolute: true, steps: Vec::new() });
        let steps = paths[1].steps.iter().map(|it| (it.is_descendant, it.test, it.predicates));
        assert_eq!(Vec::from_iter(steps), [(true, "a", "[b[1] | c] [2]"), (false, "p:*", "")]);
        for text in ["", "a/", "text()", "id('a')/b", "self::a", "(a)", "a or b"] {
            assert_eq!(written_paths(text), None, "{text}");
        }
    }
}
