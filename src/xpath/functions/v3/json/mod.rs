//! Functions that read JSON, as maps and arrays or as XML (Functions and Operators 3.1, 17.5).

mod from_xml;
mod reader;

use reader::Json;

use super::maps::Duplicates::{self, Reject, Retain, UseFirst, UseLast};
use super::nodes::FunctionTree;
use super::prelude::*;
use crate::xml::is_char;
use crate::xpath::value::cast::parse_double;
use crate::xpath::value::collections::{ArrayItem, MapItem};

pub(super) fn define(table: &mut FunctionTable) {
    table
        .add("parse-json", [STRING_OPT, MAP], ITEM_OPT, |call| {
            parse_json(call, call.optional_text(0).map(|it| &**it))
        })
        .optional(1);
    table
        .add("json-doc", [STRING_OPT, MAP], ITEM_OPT, |call| {
            parse_json(call, super::resources::read_text(call).transpose()?.as_deref())
        })
        .optional(1)
        .reading_resources();
    table
        .add("json-to-xml", [STRING_OPT, MAP], DOCUMENT_OPT, |call| {
            let Some(text) = call.optional_text(0) else { return Ok(Sequence::default()) };
            if flag(call, "validate")? {
                return ErrorCode::named("FOJS0004")
                    .fail("the result cannot be validated without a schema");
            }
            let mut tree = FunctionTree::document();
            JsonOptions::of(
                call,
                &[("retain", Retain), ("use-first", UseFirst), ("reject", Reject)],
            )?
            .write(&reader::parse(text)?, None, &mut tree)?;
            tree.finish(call.evaluator)
        })
        .optional(1);
    table
        .add("xml-to-json", [NODE_OPT, MAP], STRING_OPT, |call| {
            flag(call, "indent")?;
            call.node(0).map_or(Ok(Sequence::default()), |node| string(from_xml::convert(node)?))
        })
        .optional(1);
}

fn flag(call: &Call<'_, '_>, name: &'static str) -> EvalResult<bool> {
    call.option(1, name, &BOOLEAN)?.map_or(Ok(false), |it| it.effective_boolean())
}

fn parse_json<'d>(call: &Call<'_, 'd>, text: Option<&str>) -> EvalResult<Sequence<'d>> {
    let options = JsonOptions::of(
        call,
        &[("use-first", UseFirst), ("use-last", UseLast), ("reject", Reject)],
    )?;
    text.map_or(Ok(Sequence::default()), |text| options.value(&reader::parse(text)?))
}

/// Returns the escape sequence for a code unit: a short one if JSON has it.
pub(super) fn escape(unit: u16) -> String {
    let short =
        [(8, 'b'), (9, 't'), (10, 'n'), (12, 'f'), (13, 'r'), (34, '"'), (47, '/'), (92, '\\')];
    short
        .iter()
        .find(|(it, _)| *it == unit)
        .map_or_else(|| format!("\\u{unit:04X}"), |(_, letter)| format!("\\{letter}"))
}

/// Appends a character of a JSON string.
pub(super) fn push_escaped(character: char, out: &mut String) {
    if character.is_control() || matches!(character, '"' | '\\' | '/') {
        out.push_str(&escape(character as u16))
    } else {
        out.push(character)
    }
}

struct JsonOptions<'c, 'd> {
    call: &'c Call<'c, 'd>,
    duplicates: Duplicates,
    /// Whether special characters stay escaped.
    escapes: bool,
    /// The function that replaces characters that XML does not allow.
    fallback: Option<Item<'d>>,
}

impl<'c, 'd> JsonOptions<'c, 'd> {
    fn of(call: &'c Call<'c, 'd>, choices: &[(&str, Duplicates)]) -> EvalResult<Self> {
        flag(call, "liberal")?;
        let (escapes, fallback) = (
            flag(call, "escape")?,
            call.option(1, "fallback", &function([STRING], STRING))?.and_then(|it| it.get(0)),
        );
        if escapes && fallback.is_some() {
            return ErrorCode::FOJS0005
                .fail("the options `escape` and `fallback` exclude each other");
        }
        Ok(Self { call, duplicates: Duplicates::chosen(call, choices)?, escapes, fallback })
    }

    fn text(&self, units: &[u16]) -> EvalResult<String> {
        self.call.evaluator.spend(1 + units.len() / 16)?;
        let mut text = String::with_capacity(units.len());
        for decoded in char::decode_utf16(units.iter().copied()) {
            let unit = match decoded {
                Ok(plain)
                    if is_char(plain)
                        && !(self.escapes && (plain.is_control() || plain == '\\')) =>
                {
                    text.push(plain);
                    continue;
                }
                Ok(special) => special as u16,
                Err(error) => error.unpaired_surrogate(),
            };
            match &self.fallback {
                _ if self.escapes => text.push_str(&escape(unit)),
                Some(function) => {
                    let replacement = self
                        .call
                        .evaluator
                        .call_item(function, vec![Atomic::string(escape(unit)).into()])?;
                    replacement.atomics().for_each(|it| text.push_str(&it.text()));
                    super::call::check_length(&text)?;
                }
                None => text.push(char::REPLACEMENT_CHARACTER),
            }
        }
        Ok(text)
    }

    fn value(&self, json: &Json<'_>) -> EvalResult<Sequence<'d>> {
        Ok(match json {
            Json::Null => Sequence::default(),
            Json::Boolean(truth) => (*truth).into(),
            Json::Number(digits) => parse_double(digits).map(Atomic::Double).into(),
            Json::String(units) => Atomic::string(self.text(units)?).into(),
            Json::Array(members) => ArrayItem::build(
                members.iter().map(|it| self.value(it)).collect::<EvalResult<_>>()?,
            )?
            .into(),
            Json::Object(entries) => {
                let mut map = MapItem::default();
                for (key, value) in entries {
                    self.duplicates.insert(
                        &mut map,
                        Atomic::string(self.text(key)?),
                        self.value(value)?,
                    )?;
                }
                map.finish()?.into()
            }
        })
    }

    fn write(&self, json: &Json<'_>, key: Option<&str>, tree: &mut FunctionTree) -> EvalResult<()> {
        let (name, content) = match json {
            Json::Null => ("null", String::new()),
            Json::Boolean(truth) => ("boolean", truth.to_string()),
            Json::Number(digits) => ("number", (*digits).into()),
            Json::String(units) => ("string", self.text(units)?),
            Json::Array(_) => ("array", String::new()),
            Json::Object(_) => ("map", String::new()),
        };
        tree.open(name)?;
        key.map(|it| tree.attribute("key", it)).transpose()?;
        for (attribute, text) in [("escaped-key", key.unwrap_or("")), ("escaped", &content)] {
            if self.escapes && text.contains('\\') {
                tree.attribute(attribute, "true")?;
            }
        }
        let mut seen = foldhash::HashSet::default();
        match json {
            Json::Array(members) => members.iter().try_for_each(|it| self.write(it, None, tree))?,
            Json::Object(entries) => {
                for (units, value) in entries {
                    let key = self.text(units)?;
                    match (seen.insert(units), self.duplicates) {
                        (false, Reject) => {
                            return ErrorCode::FOJS0003
                                .fail(format!("{} is a key twice", quote(&key)));
                        }
                        (false, UseFirst) => {}
                        _ => self.write(value, Some(&key), tree)?,
                    }
                }
            }
            _ => tree.text(&content)?,
        }
        tree.close();
        Ok(())
    }
}
