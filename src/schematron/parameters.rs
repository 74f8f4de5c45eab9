//! The parameters of an abstract pattern, which are replaced as text (ISO Schematron, 5.4.9).

use std::borrow::Cow;

use foldhash::HashMap;

use super::assemble::RuleElement;
use super::reporter::{Deviation, RuleReporter};
use super::tag::Tag;
use crate::diagnostic::text::quote;
use crate::util::limits::RULES_TEXT_BYTES;
use crate::xml::{Node, is_name_char};

#[derive(Default)]
pub(super) struct PatternParameters<'d> {
    values: HashMap<&'d str, &'d str>,
    /// The pattern that supplies the values.
    pub(super) instance: Option<Node<'d>>,
}

impl<'d> PatternParameters<'d> {
    pub(super) fn of(instance: &RuleElement<'d>, reporter: &mut RuleReporter<'d>) -> Self {
        let mut values = HashMap::default();
        for param in instance.all(Tag::Param) {
            let name = param.token("name").unwrap_or_default();
            let value = param.node.plain_attribute("value").map_or("", Node::value);
            let Some(&first) = values.get(name) else {
                values.insert(name, value);
                continue;
            };
            let message = format!("the parameter {} is given twice", quote(name));
            if !reporter.is_lenient {
                reporter.error(param.node, message);
            } else if first != value {
                reporter.deviation(
                    Deviation::RepeatedParameter,
                    param.node,
                    message + "; the first value is used",
                );
            }
        }
        Self { values, instance: Some(instance.node) }
    }

    /// Replaces each parameter by its value. Only whole names match: `$box` is not replaced in
    /// `$box_limit`. The result is truncated once it exceeds the limit on the size of rules.
    pub(super) fn substitute(&self, text: &'d str) -> Cow<'d, str> {
        if self.values.is_empty() || !text.contains('$') {
            return text.into();
        }
        let mut pieces = text.split('$');
        let mut result = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let name = &piece[..piece.find(|c| !is_name_char(c)).unwrap_or(piece.len())];
            // A prefix or an axis may be a parameter, and a sentence may end with one.
            let readings =
                [name, name.split(':').next().unwrap_or(name), name.trim_end_matches('.')];
            match readings.iter().find_map(|name| self.values.get_key_value(name)) {
                Some((name, value)) => result.extend([value, &piece[name.len()..]]),
                None => result.extend(["$", piece]),
            }
            if result.len() > RULES_TEXT_BYTES {
                break;
            }
        }
        result.into()
    }
}
