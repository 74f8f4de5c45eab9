//! Functions on strings and URIs (Functions and Operators 3.1, sections 5 and 6).

use std::borrow::Cow;
use std::fmt::Write;

use unicode_normalization::UnicodeNormalization;

use super::DefaultArgument::ContextString;
use super::call::{check_length, saturating_integer};
use super::prelude::*;
use crate::xml::{is_char, is_space, normalize_space, trim};
use crate::xpath::functions::v1::strings;
use crate::xpath::value::collation::CODEPOINT_COLLATION;
use crate::xpath::value::item::Extent;
use crate::xpath::{Collation, Evaluator};

pub(super) fn define(table: &mut FunctionTable) {
    table
        .add("string", [ITEM_OPT], STRING, |call| match call.item(0) {
            Some(Item::Atomic(value)) => string(value.to_text()),
            Some(Item::Node(node)) => string(call.evaluator.text(*node)?),
            other => string(other.map(Item::string).transpose()?.unwrap_or_default()),
        })
        .on_context();
    table.add("codepoints-to-string", [INTEGERS], STRING, codepoints_to_string);
    table.add("string-to-codepoints", [STRING_OPT], INTEGERS, |call| {
        Extent::flat(call.text(0).chars().count()).checked()?;
        Ok(call.text(0).chars().map(|it| Atomic::integer(u32::from(it).into())).collect())
    });
    table
        .add("compare", [STRING_OPT, STRING_OPT, STRING], INTEGER_OPT, |call| {
            let collation = call.collation(2)?;
            Ok(call
                .optional_text(0)
                .zip(call.optional_text(1))
                .map(|(a, b)| Atomic::integer(collation.compare(a, b) as i64))
                .into())
        })
        .optional(1);
    table.add("codepoint-equal", [STRING_OPT, STRING_OPT], optional(AtomicType::Boolean), |call| {
        Ok(call.optional_text(0).zip(call.optional_text(1)).map(|(a, b)| a == b).into())
    });
    table
        .add("collation-key", [STRING, STRING], one(AtomicType::Base64Binary), |call| {
            Ok(Atomic::Binary(
                call.collation(1)?.key(call.text(0)).as_bytes().into(),
                AtomicType::Base64Binary,
            )
            .into())
        })
        .optional(1);
    table.add("default-collation", [], STRING, |_| string(CODEPOINT_COLLATION));
    table.add("default-language", [], one(AtomicType::Language), |_| {
        Ok(Atomic::Text("en".into(), AtomicType::Language).into())
    });
    table
        .add("contains-token", [STRINGS, STRING, STRING], BOOLEAN, |call| {
            let (token, collation) = (trim(call.text(1)), call.collation(2)?);
            let has_token = |value: Atomic<'_>| {
                value.text().split(is_space).any(|it| collation.compare(it, token).is_eq())
            };
            boolean(!token.is_empty() && call.arguments[0].atomics().any(has_token))
        })
        .optional(1);
    table
        .add("concat", [ATOMIC_OPT, ATOMIC_OPT], STRING, |call| {
            string(join(call.arguments.iter().flat_map(Sequence::atomics), "")?)
        })
        .arities = 2..=1 << 20;
    table
        .add("string-join", [ATOMICS, STRING], STRING, |call| {
            string(join(call.arguments[0].atomics(), call.text(1))?)
        })
        .optional(1);
    table
        .add("substring", [STRING_OPT, DOUBLE, DOUBLE], STRING, |call| {
            string(call.text(0).map(|it| {
                strings::substring(it.into(), call.double(1).unwrap_or(1.0), call.double(2))
            }))
        })
        .optional(1);
    table
        .add("string-length", [STRING_OPT], INTEGER, |call| integer(call.text(0).chars().count()))
        .defaulting_to(ContextString);
    table
        .add("normalize-space", [STRING_OPT], STRING, |call| {
            string(call.text(0).map(|it| normalize_space(it.into())))
        })
        .defaulting_to(ContextString);
    table
        .add("normalize-unicode", [STRING_OPT, STRING], STRING, |call| {
            string(normalize_unicode(call.text(0), call.optional_text(1).map_or("NFC", |it| it))?)
        })
        .optional(1);
    table.add("upper-case", [STRING_OPT], STRING, |call| {
        string(call.text(0).map(|it| strings::upper_case(it.into())))
    });
    table.add("lower-case", [STRING_OPT], STRING, |call| {
        string(call.text(0).map(|it| strings::lower_case(it.into())))
    });
    table.add("translate", [STRING_OPT, STRING, STRING], STRING, |call| {
        string(call.text(0).map(|it| strings::translate(it.into(), call.text(1), call.text(2))))
    });
    define_searches(table);
    table.add("encode-for-uri", [STRING_OPT], STRING, |call| {
        string(percent_encode(call.text(0), |it| {
            it.is_ascii_alphanumeric() || b"-_.~".contains(&it)
        }))
    });
    table.add("iri-to-uri", [STRING_OPT], STRING, |call| {
        string(percent_encode(call.text(0), |it| {
            it.is_ascii_graphic() && !b"<>\"{}|\\^`".contains(&it)
        }))
    });
    table.add("escape-html-uri", [STRING_OPT], STRING, |call| {
        string(percent_encode(call.text(0), |it| (b' '..=b'~').contains(&it)))
    });
}

fn define_searches(table: &mut FunctionTable) {
    const PARAMETERS: [SequenceType; 3] = [STRING_OPT, STRING_OPT, STRING];
    table
        .add("contains", PARAMETERS, BOOLEAN, |call| boolean(first_match(call)?.is_some()))
        .optional(1);
    table
        .add("starts-with", PARAMETERS, BOOLEAN, |call| {
            let (found, whole) = call.collation(2)?.matches(call.text(0), call.text(1));
            boolean(found.first().is_some_and(|it| it.start <= whole.start))
        })
        .optional(1);
    table
        .add("ends-with", PARAMETERS, BOOLEAN, |call| {
            let (found, whole) = call.collation(2)?.matches(call.text(0), call.text(1));
            boolean(found.last().is_some_and(|it| it.end == whole.end))
        })
        .optional(1);
    table
        .add("substring-before", PARAMETERS, STRING, |call| {
            let end = first_match(call)?.map_or(0, |it| it.start);
            string(call.text(0).map(|it| it[..end].into()))
        })
        .optional(1);
    table
        .add("substring-after", PARAMETERS, STRING, |call| {
            let start = first_match(call)?.map_or(call.text(0).len(), |it| it.end);
            string(call.text(0).map(|it| it[start..].into()))
        })
        .optional(1);
}

fn first_match(call: &Call<'_, '_>) -> EvalResult<Option<std::ops::Range<usize>>> {
    let (text, part) = (call.text(0), call.text(1));
    Ok(match call.collation(2)? {
        Collation::Codepoint => text.find(&**part).map(|start| start..start + part.len()),
        other => other.matches(text, part).0.into_iter().next(),
    })
}

fn codepoints_to_string<'d>(call: &Call<'_, 'd>) -> EvalResult<Sequence<'d>> {
    let character = |value: Atomic<'_>| {
        let found = u32::try_from(saturating_integer(&value))
            .ok()
            .and_then(char::from_u32)
            .filter(|&it| is_char(it));
        found.ok_or_else(|| {
            ErrorCode::FOCH0001
                .error(format!("{} is not the code of an XML character", value.text()))
        })
    };
    string(call.arguments[0].atomics().map(character).collect::<EvalResult<String>>()?)
}

fn join<'d>(values: impl Iterator<Item = Atomic<'d>>, separator: &str) -> EvalResult<String> {
    let mut text = String::new();
    for (index, value) in values.enumerate() {
        text.extend([if index == 0 { "" } else { separator }, &value.text()]);
        check_length(&text)?;
    }
    Ok(text)
}

impl<'d> Evaluator<'_, 'd> {
    /// Joins the atomized items of a sequence. Adjacent text nodes have no separator between them
    /// (XSLT 3.0, 5.7.2).
    pub(crate) fn value_of_sequence(
        &self,
        items: &Sequence<'d>,
        separator: &str,
    ) -> EvalResult<String> {
        let (mut text, mut follows_text) = (String::new(), None);
        for item in items.iter() {
            let is_text = item
                .as_node()
                .and_then(|it| it.node())
                .is_some_and(|it| it.kind() == crate::xml::NodeKind::Text);
            self.each_atomic_of(item, &mut |value| {
                let is_apart =
                    follows_text.replace(is_text).is_some_and(|follows| !(follows && is_text));
                text.extend([if is_apart { separator } else { "" }, &value.text()]);
                check_length(&text).map(|()| false)
            })?;
        }
        Ok(text)
    }
}

pub(super) fn normalize_unicode(text: &str, form: &str) -> EvalResult<String> {
    Ok(match &*trim(form).to_ascii_uppercase() {
        "" => text.into(),
        "NFC" => text.nfc().collect(),
        "NFD" => text.nfd().collect(),
        "NFKC" => text.nfkc().collect(),
        "NFKD" => text.nfkd().collect(),
        _ => {
            return ErrorCode::FOCH0003
                .fail(format!("the normalization form {} is not supported", quote(form)));
        }
    })
}

fn percent_encode(text: &str, is_kept: fn(u8) -> bool) -> Cow<'static, str> {
    let mut encoded = String::with_capacity(text.len());
    for byte in text.bytes() {
        let _ = if is_kept(byte) {
            encoded.write_char(byte.into())
        } else {
            write!(encoded, "%{byte:02X}")
        };
    }
    encoded.into()
}
