//! Function calls (XPath 1.0, section 4). XSLT's larger additions are in `xslt.rs`.

pub(crate) mod format_number;
pub(crate) mod library;
pub(crate) mod strings;
pub(crate) mod xslt;

use std::borrow::Cow;
use std::iter::once;

use crate::xml::{Name, normalize_space};
use crate::xpath::eval::{EvalResult, Evaluator, Focus};
use crate::xpath::functions::v1::library::{
    BooleanFunction, NodesFunction, NumberFunction, StringFunction,
};
use crate::xpath::functions::v1::xslt::system_property;
use crate::xpath::syntax::ast::{Expr, ExprKind};
use crate::xpath::syntax::static_context::{LIKELY_ARITY, is_available};
use crate::xpath::value::node_set::NodeList;
use crate::xpath::value::number;
use crate::xpath::{EvalError, NodeRef, NodeSet};

// The parser has checked the number of arguments, and has filled in those that default to `.`.
impl<'e, 'd> Evaluator<'e, 'd> {
    pub(crate) fn call_boolean(
        &self,
        function: BooleanFunction,
        arguments: &'e [Expr],
        focus: Focus<'d>,
    ) -> EvalResult<bool> {
        let string = |index: usize| self.string(&arguments[index], focus);
        Ok(match function {
            BooleanFunction::Boolean => self.boolean(&arguments[0], focus)?,
            BooleanFunction::Not => !self.boolean(&arguments[0], focus)?,
            BooleanFunction::True => true,
            // A host that runs XSLT instructions replaces `element-available()`.
            BooleanFunction::False | BooleanFunction::ElementAvailable => false,
            BooleanFunction::StartsWith => string(0)?.starts_with(&*string(1)?),
            BooleanFunction::EndsWith => string(0)?.ends_with(&*string(1)?),
            BooleanFunction::Contains => string(0)?.contains(&*string(1)?),
            BooleanFunction::Lang => is_in_language(focus.item, &string(0)?),
            BooleanFunction::FunctionAvailable => {
                let name = self.declarations.expand(&string(0)?)?;
                is_available(name, &self.declarations.extensions)
                    || (0..=LIKELY_ARITY).any(|it| self.host.function(name, it).is_some())
            }
        })
    }

    pub(crate) fn call_number(
        &self,
        function: NumberFunction,
        arguments: &'e [Expr],
        focus: Focus<'d>,
    ) -> EvalResult<f64> {
        let number = || self.number(&arguments[0], focus);
        Ok(match function {
            NumberFunction::Last | NumberFunction::Position if focus.position == 0 => {
                return Err(crate::xpath::eval::context::absent_focus());
            }
            NumberFunction::Last => focus.size as f64,
            NumberFunction::Position => focus.position as f64,
            NumberFunction::Count => self.count(&arguments[0], focus)? as f64,
            NumberFunction::StringLength => {
                self.string(&arguments[0], focus)?.chars().count() as f64
            }
            NumberFunction::Number => number()?,
            NumberFunction::Sum => self.sum(self.nodes(&arguments[0], focus)?)?,
            NumberFunction::Floor => number()?.floor(),
            NumberFunction::Ceiling => number()?.ceil(),
            NumberFunction::Round => number::round(number()?),
        })
    }

    fn count(&self, nodes: &'e Expr, focus: Focus<'d>) -> EvalResult<usize> {
        match &nodes.kind {
            ExprKind::Path(path) if Self::can_stream(path, focus.item) => {
                let mut count = 0;
                self.stream(&path.steps, focus.item, &mut |_| {
                    count += 1;
                    Ok(false)
                })?;
                Ok(count)
            }
            // `count(. | $set) = count($set)` is how XPath 1.0 asks for membership.
            ExprKind::Union(operands) if operands.len() == 2 => {
                let (a, b) = (self.nodes(&operands[0], focus)?, self.nodes(&operands[1], focus)?);
                let (few, many) = if a.len() <= b.len() { (a, b) } else { (b, a) };
                let many = many.ordered();
                self.spend(few.len())?;
                Ok(many.len() + few.iter().filter(|&item| !many.contains(item)).count())
            }
            _ if nodes.value_type != crate::xpath::Type::Nodes => {
                Ok(self.sequence(nodes, focus)?.len())
            }
            _ => Ok(self.nodes(nodes, focus)?.len()),
        }
    }

    pub(crate) fn call_string(
        &self,
        function: StringFunction,
        arguments: &'e [Expr],
        focus: Focus<'d>,
    ) -> EvalResult<Cow<'e, str>> {
        let string = |index: usize| self.string(&arguments[index], focus);
        let of_first = |property: fn(NodeRef<'d>) -> Cow<'d, str>| -> EvalResult<Cow<'d, str>> {
            Ok(self.first(&arguments[0], focus)?.map(property).unwrap_or_default())
        };
        Ok(match function {
            StringFunction::LocalName => of_first(|it| it.local_name().into())?,
            StringFunction::NamespaceUri => of_first(|it| it.namespace_uri().into())?,
            StringFunction::Name => of_first(NodeRef::qualified_name)?,
            StringFunction::GenerateId => of_first(|it| it.identifier().into())?,
            StringFunction::String => string(0)?,
            StringFunction::Concat => {
                let mut joined = String::with_capacity(64);
                for argument in arguments {
                    let piece = self.released(|| self.string(argument, focus))?;
                    self.hold(piece.len())?;
                    joined.push_str(&piece);
                }
                joined.into()
            }
            StringFunction::SubstringBefore => strings::before(string(0)?, &string(1)?),
            StringFunction::SubstringAfter => strings::after(string(0)?, &string(1)?),
            StringFunction::Substring => {
                let (text, start) = (string(0)?, self.number(&arguments[1], focus)?);
                let length = arguments.get(2).map(|it| self.number(it, focus)).transpose()?;
                strings::substring(text, start, length)
            }
            StringFunction::NormalizeSpace => normalize_space(string(0)?),
            StringFunction::UpperCase => strings::upper_case(string(0)?),
            StringFunction::LowerCase => strings::lower_case(string(0)?),
            StringFunction::Translate => strings::translate(string(0)?, &string(1)?, &string(2)?),
            StringFunction::FormatNumber => {
                let name = arguments.get(2).map(|it| self.string(it, focus)).transpose()?;
                let number = self.number(&arguments[0], focus)?;
                self.declarations.format_number(number, &string(1)?, name.as_deref())?.into()
            }
            StringFunction::SystemProperty => {
                system_property(self.declarations.expand(&string(0)?)?).into()
            }
            StringFunction::UnparsedEntityUri => {
                focus.item.document().unparsed_entity(&string(0)?).unwrap_or_default().into()
            }
        })
    }

    pub(crate) fn call_nodes(
        &self,
        function: NodesFunction,
        arguments: &'e [Expr],
        focus: Focus<'d>,
    ) -> EvalResult<NodeSet<'d>> {
        match function {
            NodesFunction::Current => Ok(NodeSet::of(Some(self.current))),
            NodesFunction::Id => self.id(&arguments[0], focus),
            NodesFunction::Key(Some(name)) => self.key(name, &arguments[1], focus),
            NodesFunction::Key(None) => {
                let name = self.declarations.expand(&self.string(&arguments[0], focus)?)?;
                self.key(name, &arguments[1], focus)
            }
            NodesFunction::Document(site) => {
                self.document(&arguments[0], arguments.get(1), site, focus)
            }
            NodesFunction::Extension(name) => {
                let mut results = NodeList::new();
                self.any(&arguments[0], focus, &mut |item| {
                    let result = item.node().and_then(|node| self.environment.call(name, node));
                    results.extend(result.map(NodeRef::from));
                    self.spend(1).map(|()| false)
                })?;
                Ok(NodeSet::gather(results))
            }
            NodesFunction::Unavailable(name) => Err(EvalError::Unavailable(name).into()),
        }
    }
}

pub(crate) fn is_in_language(item: NodeRef<'_>, wanted: &str) -> bool {
    let node = item.owner();
    let declared = once(node).chain(node.ancestors()).find_map(|it| it.attribute(Name::XML_LANG));
    declared.and_then(|it| it.value().split_at_checked(wanted.len())).is_some_and(|(head, rest)| {
        head.eq_ignore_ascii_case(wanted) && (rest.is_empty() || rest.starts_with('-'))
    })
}
