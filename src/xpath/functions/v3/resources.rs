//! Functions that read documents and texts (Functions and Operators 3.1, 14.6 and 14.7). All
//! reading goes through the host's [`Retrieve`](crate::xml::Retrieve).

use super::prelude::*;
use crate::datatypes::is_uri_reference;
use crate::diagnostic::Unavailable;
use crate::util::limits::XPATH_VALUE_BYTES;
use crate::util::uri;
use crate::xml::{self, Node, RetrieveRequest, TreeBuilder, is_char, trim};
use crate::xpath::value::sequence::SequenceBuilder;
use crate::xpath::{EvalError, NodeRef, Text};

pub(super) fn define(table: &mut FunctionTable) {
    table
        .add("static-base-uri", [], URI_OPT, |call| {
            Ok(call.static_base_uri().map(Atomic::uri).into())
        })
        .using_site();
    table.add("resolve-uri", [STRING_OPT, STRING], URI_OPT, resolve_uri).optional(1).using_site();
    table
        .add("doc", [STRING_OPT], DOCUMENT_OPT, |call| {
            call.optional_text(0)
                .map(|it| read_document(call, it, call.base_node()))
                .transpose()
                .map(Into::into)
        })
        .reading_resources();
    table
        .add("doc-available", [STRING_OPT], BOOLEAN, |call| {
            is_available(call.optional_text(0).map(|it| read_document(call, it, call.base_node())))
        })
        .reading_resources();
    table
        .add("unparsed-text", [STRING_OPT, STRING], STRING_OPT, |call| {
            Ok(read_xml_text(call).transpose()?.map(Atomic::string).into())
        })
        .optional(1)
        .reading_resources();
    table
        .add("unparsed-text-available", [STRING_OPT, STRING], BOOLEAN, |call| {
            is_available(read_xml_text(call))
        })
        .optional(1)
        .reading_resources();
    table
        .add("unparsed-text-lines", [STRING_OPT, STRING], STRINGS, |call| {
            let text = read_xml_text(call).transpose()?.unwrap_or_default().replace("\r\n", "\n");
            let mut lines = SequenceBuilder::default();
            text.split_terminator(['\n', '\r'])
                .try_for_each(|line| lines.add(Atomic::string(line.to_owned())))?;
            Ok(lines.finish())
        })
        .optional(1)
        .reading_resources();
    table
        .add("collection", [STRING_OPT], ITEMS, |_| lacking(ErrorCode::FODC0002, "collections"))
        .optional(1);
    table
        .add("uri-collection", [STRING_OPT], many(AtomicType::AnyUri), |_| {
            lacking(ErrorCode::FODC0002, "collections")
        })
        .optional(1);
    table.add("transform", [MAP], MAP, |_| lacking(ErrorCode::FOXT0004, "calls of `transform()`"));
    table
        .add("load-xquery-module", [STRING, MAP], MAP, |_| {
            lacking(ErrorCode::FOQM0006, "XQuery modules")
        })
        .optional(1);
    // A verdict must not depend on the environment, and rules must not read secrets from it.
    table.add("environment-variable", [STRING], STRING_OPT, |_| Ok(Sequence::default()));
    table.add("available-environment-variables", [], STRINGS, |_| Ok(Sequence::default()));
    table.add("parse-xml", [STRING_OPT], DOCUMENT_OPT, |call| parse(call, false));
    table.add("parse-xml-fragment", [STRING_OPT], DOCUMENT_OPT, |call| parse(call, true));
}

fn lacking<'d>(code: ErrorCode, feature: &str) -> EvalResult<Sequence<'d>> {
    Err(EvalError::Unsupported(code, format!("{feature} are not supported")).into())
}

fn is_available<'d, T>(read: Option<EvalResult<T>>) -> EvalResult<Sequence<'d>> {
    boolean(read.map(crate::xpath::error::unless_dynamic).transpose()?.flatten().is_some())
}

fn resolve_uri<'d>(call: &Call<'_, 'd>) -> EvalResult<Sequence<'d>> {
    let Some(reference) = call.optional_text(0) else { return Ok(Sequence::default()) };
    let invalid =
        |text: &str, why: &str| ErrorCode::FORG0002.fail(format!("{} {why}", quote(text)));
    if uri::scheme(reference).is_some() {
        return Ok(Atomic::uri(reference.clone()).into());
    }
    let base =
        call.optional_text(1).map(|it| String::from(&**it)).or_else(|| call.static_base_uri());
    let base = base.ok_or_else(|| ErrorCode::FONS0005.error("there is no base URI here"))?;
    let parts = uri::Components::of(&base);
    let is_hierarchic = parts.authority.is_some() || parts.path.starts_with('/');
    if !is_uri_reference(reference) {
        return invalid(reference, "is not a URI");
    }
    if !is_uri_reference(&base)
        || parts.scheme.is_none()
        || parts.fragment.is_some()
        || !is_hierarchic
    {
        return invalid(&base, "cannot be a base URI");
    }
    Ok(Atomic::uri(uri::resolve(&base, reference)).into())
}

/// Turns a failure to read into an error. A file that smlif was not allowed to read may well be
/// there, so that is also recorded for the host, even if the expression only asked whether it is.
fn unreadable<'d>(
    call: &Call<'_, 'd>,
    reference: &str,
    why: Unavailable,
    code: ErrorCode,
) -> Box<EvalError> {
    if matches!(why, Unavailable::Refused(_)) {
        call.evaluator.environment.record_failed_read(call.base_node(), reference, why.clone());
    }
    code.error(format!("{} cannot be read: {}", quote(reference), why.into_cause().message))
}

pub(super) fn read_document<'d>(
    call: &Call<'_, 'd>,
    reference: &str,
    from: Node<'d>,
) -> EvalResult<NodeRef<'d>> {
    call.evaluator.spend(1 << 10)?;
    let reference = uri::split_fragment(trim(reference)).0;
    match call.evaluator.environment.retrieve.retrieve(RetrieveRequest { reference, from }) {
        Ok(document) => Ok(document.root().into()),
        Err(why) => Err(unreadable(
            call,
            reference,
            why,
            if is_uri_reference(reference) { ErrorCode::FODC0002 } else { ErrorCode::FODC0005 },
        )),
    }
}

/// Reads the text that the first argument names, in the encoding that the second names.
pub(super) fn read_text<'d>(call: &Call<'_, 'd>) -> Option<EvalResult<Text<'d>>> {
    let reference = trim(call.optional_text(0)?);
    if reference.contains('#') {
        return Some(
            ErrorCode::FOUT1170.fail(format!("the URI {} has a fragment", quote(reference))),
        );
    }
    let (request, encoding) =
        (RetrieveRequest { reference, from: call.base_node() }, call.optional_text(1));
    if let Some(name) =
        encoding.filter(|it| !it.starts_with(|first: char| first.is_ascii_alphabetic()))
    {
        return Some(
            ErrorCode::FOUT1190.fail(format!("{} is not the name of an encoding", quote(name))),
        );
    }
    let text = call
        .evaluator
        .environment
        .retrieve
        .retrieve_text(request, encoding.map(|it| &**it))
        .map_err(|why| {
            let code = if matches!(why, Unavailable::Broken(_)) {
                ErrorCode::FOUT1190
            } else {
                ErrorCode::FOUT1170
            };
            unreadable(call, reference, why, code)
        });
    Some(text.and_then(|text| call.evaluator.spend(1024 + text.len() / 16).map(|()| text.into())))
}

fn read_xml_text<'d>(call: &Call<'_, 'd>) -> Option<EvalResult<Text<'d>>> {
    Some(read_text(call)?.and_then(|text| match text.chars().find(|&it| !is_char(it)) {
        Some(bad) => ErrorCode::FOUT1190.fail(format!(
            "the text has the character U+{:04X}, which XML does not allow",
            u32::from(bad)
        )),
        None => Ok(text),
    }))
}

fn parse<'d>(call: &Call<'_, 'd>, is_fragment: bool) -> EvalResult<Sequence<'d>> {
    let Some(text) = call.optional_text(0) else { return Ok(Sequence::default()) };
    let malformed =
        |why: &str| ErrorCode::FODC0006.error(format!("the string is not well-formed XML: {why}"));
    let is_declared = text.strip_prefix("<?xml").is_some_and(|it| it.starts_with(xml::is_space));
    let (declaration, body) = text.split_once("?>").filter(|_| is_declared).unwrap_or(("", text));
    if is_fragment
        && is_declared
        && (!declaration.contains("encoding") || declaration.contains("standalone"))
    {
        return Err(malformed(
            "the declaration of a fragment needs `encoding`, and cannot have `standalone`",
        ));
    }
    // The text is already decoded, so its declaration of an encoding must not apply.
    let source = if is_fragment { format!("<fragment>{body}</fragment>") } else { body.into() };
    let parsed =
        xml::parse_text("a parsed string", &source).map_err(|error| malformed(&error.message))?;
    // The copy has a serial number, which orders it among other trees.
    let mut copy = TreeBuilder::document("a parsed string", XPATH_VALUE_BYTES);
    let parent = if is_fragment { parsed.root_element() } else { parsed.root() };
    parent.children().try_for_each(|child| copy.copy(child, true))?;
    Ok(NodeRef::from(call.evaluator.keep_tree(copy.finish()?)?.root()).into())
}
