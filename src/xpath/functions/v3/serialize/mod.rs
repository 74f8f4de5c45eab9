//! `serialize()` (XSLT and XQuery Serialization 3.1), with the methods xml, text, json and adaptive.

mod markup;
mod parameters;

use parameters::{OutputMethod, OutputParameters};

use super::call::check_length;
use super::json::{escape, push_escaped};
use super::prelude::*;
use crate::xml::NodeKind;

pub(super) fn define(table: &mut FunctionTable) {
    table
        .add("serialize", [ITEMS, ITEM_OPT], STRING, |call| {
            let parameters = OutputParameters::of(call)?;
            let mut serializer = Serializer { parameters: &parameters, out: String::new() };
            serializer.write(&call.arguments[0], parameters.method("method")?)?;
            call.evaluator.spend(serializer.out.len() / 16)?;
            let form = parameters.text("normalization-form").filter(|&it| it != "none");
            string(super::strings::normalize_unicode(&serializer.out, form.unwrap_or(""))?)
        })
        .optional(1);
}

struct Serializer<'p> {
    parameters: &'p OutputParameters,
    out: String,
}

impl Serializer<'_> {
    fn write(&mut self, items: &Sequence<'_>, method: OutputMethod) -> EvalResult<()> {
        match method {
            OutputMethod::Json => self.json(items),
            OutputMethod::Adaptive => self.list(
                items.iter(),
                self.parameters.text("item-separator").unwrap_or("\n"),
                |this, it| this.adaptive(&it),
            ),
            OutputMethod::Xml | OutputMethod::Text => {
                self.document(items, method == OutputMethod::Xml)
            }
        }
    }

    fn list<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        separator: &str,
        mut write: impl FnMut(&mut Self, T) -> EvalResult<()>,
    ) -> EvalResult<()> {
        for (index, item) in items.into_iter().enumerate() {
            self.out.extend((index > 0).then_some(separator));
            write(self, item)?;
            check_length(&self.out)?;
        }
        Ok(())
    }

    /// Returns whether the output encoding has a character.
    fn can_encode(&self, character: char) -> bool {
        character.is_ascii()
            || match self.parameters.text("encoding") {
                Some(name) if name.eq_ignore_ascii_case("ISO-8859-1") => u32::from(character) < 256,
                Some(name) => !name.to_ascii_uppercase().contains("ASCII"),
                None => true,
            }
    }

    /// Writes the items as the content of one document (section 2).
    fn document(&mut self, items: &Sequence<'_>, is_markup: bool) -> EvalResult<()> {
        let (mut flat, mut follows_atomic) = (Vec::new(), false);
        super::arrays::flatten(items, &mut flat);
        if is_markup {
            self.prolog(flat.iter().find_map(|it| it.as_node()?.node()));
        }
        let separator = self.parameters.text("item-separator");
        self.list(flat, separator.unwrap_or(""), |this, item| {
            let is_atomic = item.as_atomic().is_some();
            this.out.extend(
                (std::mem::replace(&mut follows_atomic, is_atomic)
                    && is_atomic
                    && separator.is_none())
                .then_some(' '),
            );
            match item
                .as_node()
                .and_then(|it| it.node())
                .filter(|it| it.kind() != NodeKind::Attribute)
            {
                Some(node) if is_markup => this.node(node)?,
                Some(node)
                    if matches!(
                        node.kind(),
                        NodeKind::Comment | NodeKind::ProcessingInstruction
                    ) => {}
                None if !is_atomic => {
                    return ErrorCode::SENR0001
                        .fail(format!("{} cannot be serialized", item.describe()));
                }
                _ => this.characters(&item.string()?, if is_markup { "<>&\r" } else { "" })?,
            }
            Ok(())
        })
    }

    fn json_string(&mut self, text: &str) -> EvalResult<()> {
        self.out.push('"');
        for character in text.chars() {
            match self.parameters.characters.get(&character) {
                Some(replacement) => self.out.push_str(replacement),
                None if self.can_encode(character) => push_escaped(character, &mut self.out),
                None => self
                    .out
                    .extend(character.encode_utf16(&mut [0; 2]).iter().map(|&it| escape(it))),
            }
            check_length(&self.out)?;
        }
        self.out.push('"');
        Ok(())
    }

    fn json(&mut self, value: &Sequence<'_>) -> EvalResult<()> {
        match value.single() {
            None if value.is_empty() => self.out.push_str("null"),
            None => {
                return ErrorCode::SERE0023
                    .fail(format!("JSON has nothing for {}", value.describe()));
            }
            Some(Item::Function(_)) => {
                return ErrorCode::named("SERE0021").fail("JSON has nothing for a function");
            }
            Some(Item::Atomic(number))
                if !matches!(number, Atomic::Decimal(..))
                    && number.to_f64().is_some_and(|it| !it.is_finite()) =>
            {
                return ErrorCode::SERE0020.fail(format!("JSON has no number {}", number.text()));
            }
            Some(Item::Atomic(plain))
                if plain.is_numeric() || matches!(plain, Atomic::Boolean(_)) =>
            {
                self.out.push_str(&plain.text())
            }
            Some(Item::Atomic(other)) => self.json_string(&other.text())?,
            Some(Item::Node(_)) => {
                let mut inner =
                    Serializer { parameters: &OutputParameters::default(), out: String::new() };
                inner.document(
                    value,
                    self.parameters.method("json-node-output-method")? != OutputMethod::Text,
                )?;
                self.json_string(&inner.out)?;
            }
            Some(Item::Array(array)) => {
                self.out.push('[');
                self.list(array.members(), ",", Self::json)?;
                self.out.push(']');
            }
            Some(Item::Map(map)) => {
                let mut keys = foldhash::HashSet::default();
                self.out.push('{');
                self.list(map.entries(), ",", |this, (key, value)| {
                    if !keys.insert(key.text())
                        && this.parameters.flag("allow-duplicate-names") != Some(true)
                    {
                        return ErrorCode::SERE0022
                            .fail(format!("two keys are written {}", quote(&key.text())));
                    }
                    this.json_string(&key.text())?;
                    this.out.push(':');
                    this.json(value)
                })?;
                self.out.push('}');
            }
        }
        Ok(())
    }

    fn adaptive_sequence(&mut self, items: &Sequence<'_>) -> EvalResult<()> {
        self.out.extend((items.len() != 1).then_some('('));
        self.list(items.iter(), ",", |this, it| this.adaptive(&it))?;
        self.out.extend((items.len() != 1).then_some(')'));
        Ok(())
    }

    fn adaptive(&mut self, item: &Item<'_>) -> EvalResult<()> {
        let text = match item {
            Item::Node(item) => match item.node() {
                Some(node) if node.kind() != NodeKind::Attribute => return self.node(node),
                Some(_) => return self.attribute(&item.qualified_name(), &item.text()),
                None => {
                    return self
                        .attribute(&markup::declaration_name(item.local_name()), &item.text());
                }
            },
            Item::Atomic(Atomic::Text(text, _)) => format!("\"{}\"", text.replace('"', "\"\"")),
            Item::Atomic(Atomic::Boolean(truth)) => format!("{truth}()"),
            Item::Atomic(Atomic::Decimal(number, _)) => number.to_string(),
            Item::Atomic(Atomic::Double(number)) if number.is_finite() => {
                Some(format!("{number:e}"))
                    .map(|it| if it.contains('.') { it } else { it.replace('e', ".0e") })
                    .unwrap_or_default()
            }
            Item::Atomic(Atomic::QName(name, _)) => {
                format!("Q{{{}}}{}", name.namespace, name.local)
            }
            Item::Atomic(value @ Atomic::Double(_)) => value.text().into_owned(),
            Item::Atomic(value) => {
                format!("{}(\"{}\")", value.atomic_type().primitive(), value.text())
            }
            Item::Function(function) => {
                format!(
                    "{}#{}",
                    function
                        .name
                        .as_ref()
                        .map_or("(anonymous-function)".into(), ToString::to_string),
                    function.signature.parameters.len()
                )
            }
            Item::Array(array) => {
                self.out.push('[');
                self.list(array.members(), ",", Self::adaptive_sequence).map(|()| "]".into())?
            }
            Item::Map(map) => {
                self.out.push_str("map{");
                self.list(map.entries(), ",", |this, (key, value)| {
                    this.adaptive(&key.clone().into())?;
                    this.out.push(':');
                    this.adaptive_sequence(value)
                })
                .map(|()| "}".into())?
            }
        };
        self.out.push_str(&text);
        Ok(())
    }
}
