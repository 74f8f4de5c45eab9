//! The parameters of `serialize()`, from a map or from an `output:serialization-parameters` element.

use foldhash::{HashMap, HashSet};

use crate::xml::{Node, is_space, split_qname, trim};
use crate::xpath::EvalError;
use crate::xpath::functions::v3::prelude::*;

const OUTPUT_NAMESPACE: &str = "http://www.w3.org/2010/xslt-xquery-serialization";

const FLAGS: [&str; 7] = [
    "allow-duplicate-names",
    "byte-order-mark",
    "escape-uri-attributes",
    "include-content-type",
    "indent",
    "omit-xml-declaration",
    "undeclare-prefixes",
];
const TEXTS: [&str; 7] = [
    "doctype-public",
    "doctype-system",
    "encoding",
    "item-separator",
    "media-type",
    "normalization-form",
    "version",
];
const METHODS: [&str; 2] = ["method", "json-node-output-method"];
const NAME_LISTS: [&str; 2] = ["cdata-section-elements", "suppress-indentation"];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum OutputMethod {
    Xml,
    Text,
    Json,
    Adaptive,
}

#[derive(Default)]
pub(super) struct OutputParameters {
    flags: HashMap<&'static str, bool>,
    texts: HashMap<&'static str, String>,
    /// Each parameter that lists elements, with their namespaces and local names.
    names: HashSet<(&'static str, String, String)>,
    pub(super) characters: HashMap<char, String>,
}

impl OutputParameters {
    pub(super) fn of(call: &Call<'_, '_>) -> EvalResult<Self> {
        let mut parameters = Self::default();
        match call.item(1) {
            None => {}
            Some(Item::Map(_)) => parameters.read_map(call)?,
            Some(Item::Node(node))
                if (node.namespace_uri(), node.local_name())
                    == (OUTPUT_NAMESPACE, "serialization-parameters") =>
            {
                parameters.read_element(node.owner())?
            }
            Some(other) => {
                return ErrorCode::XPTY0004
                    .fail(format!("{} does not hold serialization parameters", other.describe()));
            }
        }
        Ok(parameters)
    }

    pub(super) fn flag(&self, name: &str) -> Option<bool> {
        self.flags.get(name).copied()
    }

    pub(super) fn text(&self, name: &str) -> Option<&str> {
        self.texts.get(name).map(String::as_str)
    }

    pub(super) fn lists(&self, name: &'static str, element: Node<'_>) -> bool {
        !self.names.is_empty()
            && self.names.contains(&(
                name,
                element.namespace_uri().into(),
                element.local_name().into(),
            ))
    }

    pub(super) fn method(&self, parameter: &str) -> EvalResult<OutputMethod> {
        match self.text(parameter).map_or("xml", trim) {
            "xml" => Ok(OutputMethod::Xml),
            "text" => Ok(OutputMethod::Text),
            "json" => Ok(OutputMethod::Json),
            "adaptive" => Ok(OutputMethod::Adaptive),
            "html" | "xhtml" => Err(EvalError::Unsupported(
                ErrorCode::SEPM0016,
                "serializing as HTML is not supported".into(),
            )
            .into()),
            other => {
                ErrorCode::SEPM0016.fail(format!("there is no output method {}", quote(other)))
            }
        }
    }

    fn read_map(&mut self, call: &Call<'_, '_>) -> EvalResult<()> {
        let values = |name, wanted: &SequenceType| {
            EvalResult::Ok(Vec::from_iter(
                call.option(1, name, wanted)?.unwrap_or_default().atomics(),
            ))
        };
        for name in FLAGS.into_iter().chain(["standalone"]) {
            self.flags.extend(
                values(name, &optional(AtomicType::Boolean))?
                    .first()
                    .map(|it| (name, matches!(it, Atomic::Boolean(true)))),
            );
        }
        for (name, wanted) in
            TEXTS.map(|it| (it, STRING_OPT)).into_iter().chain(METHODS.map(|it| (it, ATOMIC_OPT)))
        {
            self.texts
                .extend(values(name, &wanted)?.first().map(|it| (name, it.text().into_owned())));
        }
        for list in NAME_LISTS {
            for value in values(list, &many(AtomicType::QName))? {
                if let Atomic::QName(name, _) = value {
                    self.names.insert((list, name.namespace.to_string(), name.local.to_string()));
                }
            }
        }
        let wanted =
            ItemType::Map(Some((ItemType::Atomic(AtomicType::String), STRING).into())).optional();
        if let Some(Item::Map(map)) =
            call.option(1, "use-character-maps", &wanted)?.and_then(|it| it.get(0))
        {
            for (key, value) in map.entries() {
                let character = key.text().parse().map_err(|_| {
                    ErrorCode::SEPM0016.error("a character map's key must be one character")
                })?;
                self.characters
                    .insert(character, value.atomics().map(|it| it.text().into_owned()).collect());
            }
        }
        Ok(())
    }

    fn read_element(&mut self, root: Node<'_>) -> EvalResult<()> {
        let wrong = |node: Node<'_>| {
            ErrorCode::SEPM0017
                .error(format!("the serialization parameter `{}` is wrong", node.local_name()))
        };
        let has_only = |node: Node<'_>, allowed: &[&str]| {
            node.attributes()
                .all(|it| !it.namespace_uri().is_empty() || allowed.contains(&it.local_name()))
        };
        let mut seen = HashSet::default();
        for element in root.child_elements() {
            if !seen.insert(element.name()) {
                return ErrorCode::SEPM0019.fail(format!(
                    "the serialization parameter `{}` is there twice",
                    element.local_name()
                ));
            }
            if !matches!(element.namespace_uri(), OUTPUT_NAMESPACE | "") {
                continue;
            }
            let known = |names: &[&'static str]| {
                names.iter().copied().find(|&it| it == element.local_name())
            };
            let value = element.plain_attribute("value").map(Node::value);
            match value {
                _ if element.namespace_uri().is_empty() || !has_only(element, &["value"]) => {
                    return Err(wrong(element));
                }
                None if element.local_name() == "use-character-maps" => {
                    for entry in element.child_elements() {
                        let character = entry
                            .plain_attribute("character")
                            .and_then(|it| it.value().parse().ok());
                        let pair =
                            character.zip(entry.plain_attribute("map-string")).filter(|_| {
                                entry.local_name() == "character-map"
                                    && has_only(entry, &["character", "map-string"])
                            });
                        let (character, replacement) = pair.ok_or_else(|| wrong(entry))?;
                        if self.characters.insert(character, replacement.value().into()).is_some() {
                            return ErrorCode::SEPM0018.fail("a character is mapped twice");
                        }
                    }
                }
                Some(value) if let Some(name) = known(&FLAGS).or(known(&["standalone"])) => {
                    match trim(value) {
                        "yes" | "true" | "1" => _ = self.flags.insert(name, true),
                        "no" | "false" | "0" => _ = self.flags.insert(name, false),
                        "omit" if name == "standalone" => {}
                        _ => return Err(wrong(element)),
                    }
                }
                Some(value)
                    if let Some(name) =
                        known(&TEXTS).or(known(&METHODS)).or(known(&["html-version"])) =>
                {
                    _ = self.texts.insert(name, value.into())
                }
                Some(value) if let Some(list) = known(&NAME_LISTS) => {
                    for token in value.split(is_space).filter(|it| !it.is_empty()) {
                        let name = split_qname(token).and_then(|(prefix, local)| {
                            Some((
                                list,
                                element.lookup_prefix(prefix)?.with_str(str::to_owned),
                                local.into(),
                            ))
                        });
                        self.names.insert(name.ok_or_else(|| wrong(element))?);
                    }
                }
                _ => return Err(wrong(element)),
            }
        }
        if has_only(root, &[]) { Ok(()) } else { Err(wrong(root)) }
    }
}
