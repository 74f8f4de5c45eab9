//! EXSLT's extension functions for XPath 1.0: common, strings, sets, math, dates and regular
//! expressions.

mod dates;
mod math;
mod partial_date;
mod regular_expressions;
mod sets;
mod strings;

use std::borrow::Cow;

use super::run::error;
use crate::util::limits::XPATH_VALUE_BYTES;
use crate::xml::{Name, Namespace, Symbol, TreeBuilder};
use crate::xpath::{EvalResult, Evaluator, NodeRef, NodeSet, Type, Value, XPathVersion};

/// A function's local name, its least and greatest arity, its result type and its code.
type ExsltFunction = (&'static str, usize, usize, Type, Implementation);
type Implementation = for<'a, 'e, 'd> fn(ExsltCall<'a, 'e, 'd>) -> EvalResult<Value<'d>>;

const COMMON: &[ExsltFunction] = &[
    ("node-set", 1, 1, Type::Nodes, node_set),
    ("object-type", 1, 1, Type::String, |call| string(call.arguments[0].value_type().name())),
];

const MODULES: [(&str, &[ExsltFunction]); 6] = [
    ("http://exslt.org/common", COMMON),
    ("http://exslt.org/strings", strings::FUNCTIONS),
    ("http://exslt.org/sets", sets::FUNCTIONS),
    ("http://exslt.org/math", math::FUNCTIONS),
    ("http://exslt.org/dates-and-times", dates::FUNCTIONS),
    ("http://exslt.org/regular-expressions", regular_expressions::FUNCTIONS),
];

/// Returns a function's index and result type. XPath 3.1 has its own functions for these jobs.
pub(super) fn find(name: Name, arity: usize, version: XPathVersion) -> Option<(usize, Type)> {
    let module = MODULES.iter().position(|(uri, _)| *uri == name.namespace().as_str())?;
    let mut functions =
        MODULES[module].1.iter().enumerate().filter(|_| version == XPathVersion::V1_0);
    let (index, function) =
        functions.find(|(_, it)| it.0 == name.local() && (it.1..=it.2).contains(&arity))?;
    Some((index * MODULES.len() + module, function.3))
}

pub(super) fn call<'d>(
    index: usize,
    arguments: &[Value<'d>],
    evaluator: &Evaluator<'_, 'd>,
) -> EvalResult<Value<'d>> {
    let (name, _, _, _, implementation) = MODULES[index % MODULES.len()].1[index / MODULES.len()];
    implementation(ExsltCall { name, arguments, evaluator })
}

/// The compiler has checked the number of arguments.
#[derive(Clone, Copy)]
struct ExsltCall<'a, 'e, 'd> {
    name: &'static str,
    arguments: &'a [Value<'d>],
    evaluator: &'a Evaluator<'e, 'd>,
}

impl<'a, 'd> ExsltCall<'a, '_, 'd> {
    /// Returns an argument as a string, or `default` if it is left out.
    fn string_or(self, index: usize, default: &'static str) -> Cow<'a, str> {
        self.arguments.get(index).map_or(default.into(), Value::string)
    }

    fn string(self, index: usize) -> Cow<'a, str> {
        self.string_or(index, "")
    }

    fn number(self, index: usize) -> f64 {
        self.arguments.get(index).map_or(f64::NAN, Value::number)
    }

    /// Returns an argument's nodes in document order.
    fn nodes(self, index: usize) -> EvalResult<NodeSet<'d>> {
        match self.arguments.get(index) {
            Some(Value::Nodes(nodes)) => {
                self.evaluator.spend(nodes.len())?;
                Ok(nodes.clone().ordered())
            }
            _ => Err(error(
                "XPTY0004",
                format!("argument {} of `{}()` must be a node-set", index + 1, self.name),
            )),
        }
    }

    /// Returns new nodes for some strings: elements of one name, or without a name just text.
    fn new_nodes<'s>(
        self,
        element: Option<&str>,
        texts: impl IntoIterator<Item = &'s str>,
    ) -> EvalResult<Value<'d>> {
        let name = element.map(|local| Name::new(Namespace::NONE, local));
        let mut tree = TreeBuilder::document("<temporary tree>", XPATH_VALUE_BYTES);
        let added = texts.into_iter().try_for_each(|text| {
            let Some(name) = name else { return tree.text(text) };
            tree.start_element(name, Symbol::EMPTY)?;
            tree.text(text).map(|()| tree.end_element())
        });
        let document = self.evaluator.keep_tree(added.and_then(|()| tree.finish())?)?;
        self.evaluator.spend(document.node_count())?;
        nodes(document.root().children().map(NodeRef::from))
    }
}

fn string<'d>(text: impl Into<String>) -> EvalResult<Value<'d>> {
    Ok(Value::String(text.into().into()))
}

fn nodes<'d>(nodes: impl Iterator<Item = NodeRef<'d>>) -> EvalResult<Value<'d>> {
    Ok(Value::Nodes(NodeSet::gather(nodes.collect())))
}

fn node_set<'d>(call: ExsltCall<'_, '_, 'd>) -> EvalResult<Value<'d>> {
    match &call.arguments[0] {
        nodes @ Value::Nodes(_) => Ok(nodes.clone()),
        other => call.new_nodes(None, [&*other.string()]),
    }
}
