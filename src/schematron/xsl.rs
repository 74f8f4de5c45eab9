//! The declarations that rules borrow from XSLT.

use std::cell::Cell;

use super::assemble::RuleElement;
use super::compile::RuleCompiler;
use super::expression::{RuleScope, ScopeLevel};
use super::tag::Tag;
use crate::diagnostic::codes;
use crate::diagnostic::text::quote;
use crate::xml::{Name, Namespace, Node, split_qname, trim};
use crate::xpath::{DecimalFormat, Expression, Library, StaticContext, XPathVersion};
use crate::xslt::{self, XsltDeclaration, is_xslt};

/// The declarations that can be compiled only after all names are known.
#[derive(Default)]
pub(super) struct PendingDeclarations<'d> {
    pub(super) keys: Vec<(Name, Node<'d>)>,
    /// The top-level variables of included and imported stylesheets.
    pub(super) variables: Vec<XsltDeclaration<'d>>,
}

impl<'d> RuleCompiler<'_, 'd> {
    /// Registers the name of everything that the schema and its stylesheets declare.
    pub(super) fn declare_xslt(&mut self, schema: &RuleElement<'d>) -> PendingDeclarations<'d> {
        let mut elements = Vec::new();
        collect(schema, &mut elements);
        let (declarations, errors) =
            xslt::flatten(elements, self.host.retrieve, codes::sch::SCHEMA);
        errors.into_iter().for_each(|(at, error)| self.reporter.add(at, error));
        let mut pending = PendingDeclarations::default();
        for declaration in declarations {
            let element = declaration.element;
            let mut name = || {
                element
                    .plain_attribute("name")
                    .map_or(Some(Name::NONE), |it| self.declared_name(it))
            };
            match Tag::of(element) {
                Some(Tag::Let) => pending.variables.push(declaration),
                Some(Tag::Key) => pending.keys.extend(name().map(|name| (name, element))),
                Some(Tag::DecimalFormat) => {
                    name().into_iter().for_each(|name| self.declare_format(name, element))
                }
                _ => _ = self.with_xslt(RuleScope::default(), |xslt| xslt.declare(declaration)),
            }
        }
        for &(name, _) in &pending.keys {
            self.declarations.keys.entry(name).or_default();
        }
        pending
    }

    /// Returns the expanded name that a `name` attribute declares for a variable, key or format.
    pub(super) fn declared_name(&mut self, attribute: Node<'d>) -> Option<Name> {
        self.expand_name(attribute, trim(attribute.value()))
    }

    pub(super) fn expand_name(&mut self, attribute: Node<'d>, written: &str) -> Option<Name> {
        let braced = written.strip_prefix("Q{").and_then(|it| it.split_once('}'));
        let name = braced.map(|(uri, local)| Name::new(Namespace::new(uri), local)).or_else(|| {
            let namespace = match split_qname(written)? {
                ("", _) => Namespace::NONE,
                (prefix, _) => self
                    .namespace(prefix, attribute, &Cell::default())
                    .or_else(|| attribute.lookup_prefix(prefix))?,
            };
            Some(Name::new(namespace, written.rsplit(':').next()?))
        });
        if name.is_none() {
            let message =
                format!("{} is not a name, or its prefix is not declared", quote(written));
            self.reporter.error(attribute, message);
        }
        name
    }

    pub(super) fn define_key(&mut self, name: Name, key: Node<'d>) -> Option<()> {
        // Schematron 1.5's key stands in a rule, whose context it takes, and says `path` for `use`.
        let context = key.parent()?.plain_attribute("context").filter(|_| !is_xslt(key));
        let value = key.plain_attribute("use").or(key.plain_attribute("path"));
        let has_content = value.is_none() && key.child_elements().next().is_some();
        let Some(pattern) =
            key.plain_attribute("match").or(context).filter(|_| value.is_some() || has_content)
        else {
            self.reporter.error(key, "a key needs the attributes `match` and `use`");
            return None;
        };
        if let Some(attribute) =
            key.plain_attribute("collation").or(key.plain_attribute("composite"))
        {
            self.reporter.unsupported(
                attribute,
                format!("a key's `{}` is not supported", attribute.name().local()),
            );
        }
        let scope = RuleScope::at(if self.version == XPathVersion::V1_0 {
            ScopeLevel::Key
        } else {
            ScopeLevel::Schema
        });
        let pattern = self.match_pattern(pattern, scope);
        let value = match value {
            Some(value) => self.parse(value, value.value(), scope, Expression::compile)?,
            None => self.key_content(key)?,
        };
        self.declarations.keys.get_mut(&name)?.push((pattern?, value));
        Some(())
    }

    /// The XPath engine indexes a key by an expression, so the content becomes a function to call.
    fn key_content(&mut self, key: Node<'d>) -> Option<Expression> {
        if self.version == XPathVersion::V1_0 {
            self.reporter.needs_xslt_2(
                key,
                "a key with content in place of `use` is not supported with XPath 1.0",
            );
            return None;
        }
        let function = self.xslt.key_body(key);
        let context = StaticContext {
            version: self.version,
            library: Library::Xslt,
            functions: &|_, _| Some(function),
            ..StaticContext::core(&|_| None)
        };
        Expression::compile("content()", &context).ok()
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
            ("exponent-separator", &mut format.exponent_separator),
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

fn collect<'d>(parent: &RuleElement<'d>, elements: &mut Vec<Node<'d>>) {
    for child in &parent.children {
        match child.tag {
            Tag::Key | Tag::DecimalFormat | Tag::XsltDeclaration => elements.push(child.node),
            _ => collect(child, elements),
        }
    }
}
