//! Sequence types and kind tests (XPath 3.1, 2.5.3).

use std::sync::Arc;

use super::Grammar;
use super::tokens::NameToken;
use crate::datatypes::AtomicType;
use crate::diagnostic::text::quote;
use crate::xml::{Name, Namespace, NodeKind, is_ncname, trim};
use crate::xpath::eval::axis::NodeTest;
use crate::xpath::syntax::operation::{Cast, CastTarget};
use crate::xpath::syntax::parser::SyntaxResult;
use crate::xpath::syntax::sequence_type::{FunctionType, ItemType, Occurrence, SequenceType};
use crate::xpath::{ErrorCode, SyntaxError};

impl<'t> Grammar<'t, '_> {
    pub(super) fn sequence_type(&mut self) -> SyntaxResult<SequenceType> {
        let mut ahead = self.lexer;
        if ahead.eat_word("empty-sequence") && ahead.eat("(") {
            self.lexer = ahead;
            self.lexer.expect(")")?;
            return Ok(SequenceType { item: ItemType::Any, occurrence: Occurrence::Zero });
        }
        let item = self.nested(Self::item_type)?;
        let indicators = [
            ("?", Occurrence::ZeroOrOne),
            ("*", Occurrence::ZeroOrMore),
            ("+", Occurrence::OneOrMore),
        ];
        let found = indicators.into_iter().find(|(symbol, _)| self.lexer.eat(symbol));
        Ok(SequenceType { item, occurrence: found.map_or(Occurrence::One, |(_, it)| it) })
    }

    fn item_type(&mut self) -> SyntaxResult<ItemType> {
        if self.lexer.eat("(") {
            let inner = self.nested(Self::item_type)?;
            return self.lexer.expect(")").map(|()| inner);
        }
        let name = self.lexer.expect_name("a type")?;
        if let Some(test) = self.kind_test(&name)? {
            return Ok(ItemType::Node(test));
        }
        if !self.lexer.eat("(") {
            return self.atomic_type(&name);
        }
        let is_any = name.keyword() != "item" && self.lexer.eat("*");
        let item = match name.keyword() {
            "item" => ItemType::Any,
            "function" if is_any => ItemType::Function(None),
            "map" if is_any => ItemType::Map(None),
            "array" if is_any => ItemType::Array(None),
            "function" => {
                let parameters = self.list(")", Self::sequence_type)?;
                self.lexer.expect_word("as")?;
                return Ok(ItemType::Function(Some(Arc::new(FunctionType {
                    parameters,
                    result: self.sequence_type()?,
                }))));
            }
            "map" => {
                let key = self.lexer.expect_name("an atomic type")?;
                self.lexer.expect(",")?;
                ItemType::Map(Some(Arc::new((self.atomic_type(&key)?, self.sequence_type()?))))
            }
            "array" => ItemType::Array(Some(Arc::new(self.sequence_type()?))),
            _ => {
                return Err(SyntaxError::new(
                    name.span,
                    format!("`{}()` is not a type", name.local),
                ));
            }
        };
        self.lexer.expect(")").map(|()| item)
    }

    /// Returns the local name of a type if it is in XML Schema's namespace, or an empty string.
    fn built_in_name(&self, name: &NameToken<'t>) -> SyntaxResult<&'t str> {
        Ok(if self.namespace_of(name, true)? == Namespace::XSD { name.local } else { "" })
    }

    fn atomic_type(&self, name: &NameToken<'t>) -> SyntaxResult<ItemType> {
        match self.built_in_name(name)? {
            "numeric" => Ok(ItemType::Numeric),
            "error" => Ok(ItemType::Never),
            local => AtomicType::named(local)
                .map(ItemType::Atomic)
                .ok_or_else(|| unknown_type(name, ErrorCode::XPST0051)),
        }
    }

    /// Parses the type that follows `cast as` or `castable as`.
    pub(super) fn single_type(&mut self) -> SyntaxResult<Cast> {
        let name = self.lexer.expect_name("a type")?;
        if self.lexer.sees("(") {
            return Err(SyntaxError::new(name.span, "a cast needs the name of an atomic type"));
        }
        let local = self.built_in_name(&name)?;
        let target = CastTarget::named(local).ok_or_else(|| match local {
            "anyAtomicType" | "anySimpleType" | "NOTATION" => SyntaxError::coded(
                ErrorCode::XPST0080,
                name.span.clone(),
                format!("nothing can be cast to the abstract type `{local}`"),
            ),
            _ => unknown_type(&name, ErrorCode::XQST0052),
        })?;
        Ok(Cast { target, allows_empty: self.lexer.eat("?"), site: None })
    }

    /// Parses the rest of a kind test, if `keyword` starts one.
    pub(super) fn kind_test(&mut self, keyword: &NameToken<'t>) -> SyntaxResult<Option<NodeTest>> {
        let before = self.lexer;
        if !self.lexer.eat("(") {
            return Ok(None);
        }
        let test = match keyword.keyword() {
            "node" => NodeTest::Node,
            "text" => NodeTest::Text,
            "comment" => NodeTest::Comment,
            "namespace-node" => NodeTest::NamespaceNode,
            "processing-instruction" => NodeTest::Instruction(self.instruction_target()?),
            "element" => self.named_kind(NodeKind::Element)?,
            "attribute" => self.named_kind(NodeKind::Attribute)?,
            "document-node" if self.lexer.sees(")") => NodeTest::Kind(NodeKind::Root, None),
            "document-node" => {
                let expected = self.lexer.unexpected("`element(…)` or `)`");
                let inner = self
                    .lexer
                    .name_token()
                    .filter(|it| matches!(it.keyword(), "element" | "schema-element"));
                match inner.map(|it| self.kind_test(&it)).transpose()?.flatten().ok_or(expected)? {
                    NodeTest::Kind(_, name) => NodeTest::Document(name),
                    _ => NodeTest::Nothing,
                }
            }
            "schema-element" | "schema-attribute" => {
                let name = self.lexer.expect_name("a name")?;
                self.lexer.expect(")")?;
                self.expand(&name, true)?;
                let message =
                    format!("expressions see no schema, so {} is not declared", quote(name.local));
                return Err(SyntaxError::coded(ErrorCode::XPST0008, name.span, message));
            }
            _ => {
                self.lexer = before;
                return Ok(None);
            }
        };
        self.lexer.expect(")").map(|()| Some(test))
    }

    fn instruction_target(&mut self) -> SyntaxResult<Option<Name>> {
        let (start, word) = (self.lexer.offset(), self.lexer.peek_word());
        match self.lexer.string_literal()? {
            Some(text) if is_ncname(trim(&text)) => {
                Ok(Some(Name::new(Namespace::NONE, trim(&text))))
            }
            Some(text) => Err(SyntaxError::coded(
                ErrorCode::XPTY0004,
                self.lexer.since(start),
                format!("{} is not a name", quote(&text)),
            )),
            None => {
                Ok((!word.is_empty())
                    .then(|| Name::new(Namespace::NONE, self.lexer.take(word.len()))))
            }
        }
    }

    /// Parses what stands inside `element(…)` or `attribute(…)`.
    fn named_kind(&mut self, kind: NodeKind) -> SyntaxResult<NodeTest> {
        let is_element = kind == NodeKind::Element;
        let mut name = None;
        if !self.lexer.sees(")") && !self.lexer.eat("*") {
            let token = self.lexer.expect_name("a name or `*`")?;
            name = Some(self.expand(&token, is_element)?);
        }
        if !self.lexer.eat(",") {
            return Ok(NodeTest::Kind(kind, name));
        }
        let annotation = self.lexer.expect_name("a type")?;
        if is_element {
            self.lexer.eat("?");
        }
        Ok(match self.built_in_name(&annotation)? {
            "anyType" => NodeTest::Kind(kind, name),
            _ if self.context.is_typed => {
                NodeTest::Annotated(kind, name, self.expand(&annotation, true)?)
            }
            "untyped" if is_element => NodeTest::Kind(kind, name),
            "untypedAtomic" | "anyAtomicType" | "anySimpleType" if !is_element => {
                NodeTest::Kind(kind, name)
            }
            // Without a schema, no node has any other type.
            "untyped" | "anyAtomicType" | "anySimpleType" | "NOTATION" => NodeTest::Nothing,
            local if CastTarget::named(local).is_some() => NodeTest::Nothing,
            _ => return Err(unknown_type(&annotation, ErrorCode::XPST0008)),
        })
    }
}

fn unknown_type(name: &NameToken<'_>, code: ErrorCode) -> SyntaxError {
    let error = SyntaxError::coded(
        code,
        name.span.clone(),
        format!("{} is not a built-in atomic type", quote(name.local)),
    );
    match AtomicType::named(name.local) {
        Some(known) => error.with_help(format!("write `{known}`")),
        None => error,
    }
}
