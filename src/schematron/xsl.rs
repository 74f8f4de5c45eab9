//! The declarations that rules borrow from XSLT: keys and decimal formats.

use super::assemble::RuleElement;
use super::compile::RuleCompiler;
use super::expression::RuleScope;
use super::tag::{Tag, is_xslt};
use crate::diagnostic::text::quote;
use crate::xml::{Name, Namespace, Node, split_qname, trim};
use crate::xpath::{DecimalFormat, Expression};

impl<'d> RuleCompiler<'_, 'd> {
    pub(super) fn declare_xslt(&mut self, schema: &RuleElement<'d>) {
        let mut keys = Vec::new();
        self.collect(schema, &mut keys);
        // All names are known by now, so one key's definition can use another.
        for (name, key, parent) in keys {
            self.define_key(name, key, parent);
        }
    }

    fn collect(&mut self, parent: &RuleElement<'d>, keys: &mut Vec<(Name, Node<'d>, Node<'d>)>) {
        for child in &parent.children {
            if !matches!(child.tag, Tag::Key | Tag::DecimalFormat) {
                self.collect(child, keys);
                continue;
            }
            let name = child.node.plain_attribute("name");
            match (child.tag, name.map_or(Some(Name::NONE), |it| self.declared_name(it))) {
                (Tag::Key, Some(name)) => {
                    self.declarations.keys.entry(name).or_default();
                    keys.push((name, child.node, parent.node));
                }
                (_, Some(name)) => self.declare_format(name, child.node),
                (_, None) => {}
            }
        }
    }

    /// Returns the expanded name that a `name` attribute declares for a variable, key or format.
    pub(super) fn declared_name(&mut self, attribute: Node<'d>) -> Option<Name> {
        let written = trim(attribute.value());
        let name = split_qname(written).and_then(|(prefix, local)| {
            let declared = self.declarations.prefixes.get(prefix).copied();
            let namespace = if prefix.is_empty() { Some(Namespace::NONE) } else { declared };
            Some(Name::new(namespace.or_else(|| attribute.lookup_prefix(prefix))?, local))
        });
        if name.is_none() {
            let message =
                format!("{} is not a name, or its prefix is not declared", quote(written));
            self.reporter.error(attribute, message);
        }
        name
    }

    fn define_key(&mut self, name: Name, key: Node<'d>, parent: Node<'d>) -> Option<()> {
        // Schematron 1.5's key stands in a rule, whose context it takes, and says `path` for `use`.
        let context = parent.plain_attribute("context").filter(|_| !is_xslt(key));
        let pattern = key.plain_attribute("match").or(context);
        let value = key.plain_attribute("use").or(key.plain_attribute("path"));
        let (Some(pattern), Some(value)) = (pattern, value) else {
            if value.is_none() && key.child_elements().next().is_some() {
                self.reporter
                    .unsupported(key, "a key with content in place of `use` needs XSLT 2.0");
            } else {
                self.reporter.error(key, "a key needs the attributes `match` and `use`");
            }
            return None;
        };
        let scope = RuleScope::default();
        let pattern = self.match_pattern(pattern, &scope);
        let value = self.parse(value, value.value(), &scope, Expression::compile)?;
        self.declarations.keys.get_mut(&name)?.push((pattern?, value));
        Some(())
    }

    fn declare_format(&mut self, name: Name, element: Node<'d>) {
        let mut format = DecimalFormat::default();
        for (attribute, symbol) in [
            ("decimal-separator", &mut format.decimal_separator),
            ("grouping-separator", &mut format.grouping_separator),
            ("minus-sign", &mut format.minus_sign),
            ("percent", &mut format.percent),
            ("per-mille", &mut format.per_mille),
            ("zero-digit", &mut format.zero_digit),
            ("digit", &mut format.digit),
            ("pattern-separator", &mut format.pattern_separator),
        ] {
            let Some(attribute) = element.plain_attribute(attribute) else { continue };
            match attribute.value().parse() {
                Ok(character) => *symbol = character,
                Err(_) => self.reporter.error(attribute, "this must be one character"),
            }
        }
        for (attribute, word) in
            [("infinity", &mut format.infinity), ("NaN", &mut format.not_a_number)]
        {
            if let Some(attribute) = element.plain_attribute(attribute) {
                *word = attribute.value().into();
            }
        }
        if *self.declarations.decimal_formats.entry(name).or_insert(format.clone()) != format {
            self.reporter.error(element, "this decimal format is already declared, differently");
        }
    }
}
