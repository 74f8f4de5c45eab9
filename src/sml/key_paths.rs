//! The selector and fields of an identity constraint as XPath expressions, for lints and coverage.
//! Validation has its own evaluator, which also knows types and defaults.

use super::DEREF;
use crate::xml::{Namespace, Node};
use crate::xpath::{Environment, Expression, StaticContext, Value};

/// The `xpath` attributes of an identity constraint of SML or XML Schema.
pub(crate) struct KeyPaths<'d> {
    pub(crate) selector: Node<'d>,
    pub(crate) fields: Vec<Node<'d>>,
}

pub(crate) struct KeyPath(Expression);

impl<'d> KeyPaths<'d> {
    pub(crate) fn of(key: Node<'d>) -> Option<Self> {
        let mut paths = key.child_elements().filter_map(|it| it.plain_attribute("xpath"));
        Some(Self { selector: paths.next()?, fields: paths.collect() })
    }

    pub(crate) fn compile(xpath: Node<'_>) -> Option<KeyPath> {
        compile_key_path(xpath.value(), &|prefix| xpath.lookup_prefix(prefix))
    }
}

pub(crate) fn compile_key_path(
    text: &str,
    prefixes: &dyn Fn(&str) -> Option<Namespace>,
) -> Option<KeyPath> {
    let context = StaticContext { extensions: &*DEREF, ..StaticContext::core(prefixes) };
    Expression::compile(text, &context).ok().map(KeyPath)
}

impl KeyPath {
    pub(crate) fn selects_any<'d>(&self, from: Node<'d>, environment: &Environment<'d>) -> bool {
        environment.test(&self.0, from).unwrap_or(false)
    }

    pub(crate) fn select<'d>(
        &self,
        from: Node<'d>,
        environment: &Environment<'d>,
    ) -> Vec<Node<'d>> {
        match environment.evaluate(&self.0, from) {
            Ok(Value::Nodes(nodes)) => nodes.iter().filter_map(|it| it.node()).collect(),
            _ => Vec::new(),
        }
    }
}
