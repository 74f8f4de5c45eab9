//! The evaluator. There is one method for each type that a caller may want, so that the common
//! tests make no intermediate values and allocate nothing.

pub(super) mod atomics;
pub(super) mod axis;
mod calls;
pub(super) mod compare;
pub(super) mod context;
pub(super) mod environment;
pub(super) mod host;
pub(super) mod operations;
pub(super) mod path;
mod types;

use std::borrow::Cow;

use crate::xpath::eval::path::any_of;
use crate::xpath::functions::v1::library::Function;
use crate::xpath::index::cache::{BuildCost, CacheKey, CacheTarget, CachedOperation, DocumentKey};
use crate::xpath::index::expr_id::LazyExprId;
use crate::xpath::syntax::ast::{Dependencies, Expr, ExprKind, Type};
use crate::xpath::syntax::operation::Operation;
use crate::xpath::value::node_set::{MIN_NODES_TO_INDEX, NodeList, UnionBuilder};
use crate::xpath::value::number;
use crate::xpath::{NodeRef, NodeSet, Value};

pub(crate) use crate::xpath::EvalResult;
pub(crate) use context::{Evaluator, Focus};

/// Takes nodes one by one, and returns whether it has seen enough.
pub(crate) type Sink<'s, 'd> = &'s mut dyn FnMut(NodeRef<'d>) -> EvalResult<bool>;

/// Takes sets whose union is a result, none of them empty, and returns whether it has seen enough.
pub(crate) type PartSink<'s, 'd> = &'s mut dyn FnMut(NodeSet<'d>) -> EvalResult<bool>;

/// How much of a node-set the caller needs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Want {
    All,
    /// The caller only needs to know whether it is empty.
    Any,
}

impl<'e, 'd> Evaluator<'e, 'd> {
    pub(crate) fn value(&self, expr: &'e Expr, focus: Focus<'d>) -> EvalResult<Value<'d>> {
        Ok(match expr.value_type {
            Type::Nodes => Value::Nodes(self.nodes(expr, focus)?),
            Type::Sequence => Value::Sequence(self.sequence(expr, focus)?),
            Type::Boolean => Value::Boolean(self.boolean(expr, focus)?),
            Type::Number => Value::Number(self.number(expr, focus)?),
            Type::String => {
                Value::String(self.released(|| self.string(expr, focus))?.into_owned().into())
            }
        })
    }

    pub(crate) fn boolean(&self, expr: &'e Expr, focus: Focus<'d>) -> EvalResult<bool> {
        self.meter.count(1);
        match &expr.kind {
            ExprKind::Compare(operator, operands) => {
                self.released(|| self.compare(*operator, &operands[0], &operands[1], focus))
            }
            ExprKind::Or(operands) => any_of(operands, |it| self.boolean(it, focus)),
            ExprKind::And(operands) => Ok(!any_of(operands, |it| Ok(!self.boolean(it, focus)?))?),
            ExprKind::Call(Function::Boolean(function), arguments) => {
                self.released(|| self.call_boolean(*function, arguments, focus))
            }
            ExprKind::Path(path) if Self::can_stream(path, focus.item) => {
                self.stream(&path.steps, focus.item, &mut |_| Ok(true))
            }
            ExprKind::Apply(operation, operands) => self.apply_boolean(operation, operands, focus),
            _ if expr.value_type == Type::Sequence => {
                self.sequence(expr, focus)?.effective_boolean()
            }
            ExprKind::Variable { variable, .. } => {
                Ok(self.host.variable(variable, self)?.boolean())
            }
            ExprKind::Once(inner, id) => match self.once(inner, id, focus)? {
                Some(value) => Ok(value.boolean()),
                None => self.boolean(inner, focus),
            },
            _ => self.released(|| match expr.value_type {
                Type::Nodes => self.parts(expr, focus, Want::Any, &mut |_| Ok(true)),
                Type::String => Ok(!self.string(expr, focus)?.is_empty()),
                _ => Ok(Value::Number(self.number(expr, focus)?).boolean()),
            }),
        }
    }

    pub(crate) fn number(&self, expr: &'e Expr, focus: Focus<'d>) -> EvalResult<f64> {
        self.meter.count(1);
        match &expr.kind {
            ExprKind::Number(constant) => Ok(constant.0),
            ExprKind::Negate(operand) => Ok(-self.number(operand, focus)?),
            ExprKind::Arithmetic(first, rest) => {
                rest.iter().try_fold(self.number(first, focus)?, |left, (operator, right)| {
                    Ok(operator.on_reals(left, self.number(right, focus)?))
                })
            }
            ExprKind::Call(Function::Number(function), arguments) => {
                self.released(|| self.call_number(*function, arguments, focus))
            }
            _ if expr.value_type == Type::Boolean => self.boolean(expr, focus).map(f64::from),
            ExprKind::Variable { variable, .. } if expr.value_type == Type::Number => {
                Ok(self.host.variable(variable, self)?.number())
            }
            ExprKind::Apply(operation, operands) if expr.value_type == Type::Number => {
                Ok(Value::Sequence(self.apply(operation, operands, focus)?).number())
            }
            ExprKind::Once(inner, id) => match self.once(inner, id, focus)? {
                Some(value) => Ok(value.number()),
                None => self.number(inner, focus),
            },
            _ => self.released(|| Ok(number::parse(&self.string(expr, focus)?))),
        }
    }

    #[inline(always)]
    pub(crate) fn string(&self, expr: &'e Expr, focus: Focus<'d>) -> EvalResult<Cow<'e, str>> {
        let ExprKind::Literal(text) = &expr.kind else { return self.computed_string(expr, focus) };
        self.meter.count(1 + text.len() / 16);
        Ok(Cow::Borrowed(text))
    }

    fn computed_string(&self, expr: &'e Expr, focus: Focus<'d>) -> EvalResult<Cow<'e, str>> {
        let text = match (&expr.kind, expr.value_type) {
            (ExprKind::Call(Function::String(function), arguments), _) => {
                self.released(|| self.call_string(*function, arguments, focus))?
            }
            (_, Type::Nodes) => match self.first(expr, focus)? {
                Some(item) => self.text(item)?,
                None => Cow::Borrowed(""),
            },
            (ExprKind::Variable { variable, .. }, _) => {
                self.host.variable(variable, self)?.string()
            }
            (ExprKind::Apply(Operation::AsString(parameter), operands), _) => {
                self.as_string(&operands[0], *parameter, focus)?
            }
            (ExprKind::Apply(Operation::Binding { id, .. }, _), _) => self.binding(*id)?.string(),
            (_, Type::Sequence) | (ExprKind::Apply(..), Type::String) => self
                .sequence(expr, focus)?
                .get(0)
                .map(|first| first.string())
                .transpose()?
                .unwrap_or_default(),
            (ExprKind::Once(inner, id), _) => match self.once(inner, id, focus)? {
                Some(Value::String(text)) => text,
                Some(value) => value.string().into_owned().into(),
                None => return self.string(inner, focus),
            },
            (_, Type::Boolean) => if self.boolean(expr, focus)? { "true" } else { "false" }.into(),
            _ => number::format(self.number(expr, focus)?).into(),
        };
        if let Cow::Owned(text) = &text {
            self.hold(text.len())?;
        }
        self.spend(1 + text.len() / 16)?;
        Ok(text)
    }

    /// Returns the first node in document order.
    #[inline]
    pub(crate) fn first(
        &self,
        expr: &'e Expr,
        focus: Focus<'d>,
    ) -> EvalResult<Option<NodeRef<'d>>> {
        let mut first: Option<NodeRef<'d>> = None;
        match &expr.kind {
            ExprKind::Path(path) if path.is_narrow && path.steps.is_empty() => {
                return Ok(Some(focus.item));
            }
            ExprKind::Path(path) if Self::can_stream(path, focus.item) => {
                self.stream(&path.steps, focus.item, &mut |item| {
                    first = Some(item);
                    Ok(true)
                })
            }
            _ => self.parts(expr, focus, Want::All, &mut |part| {
                first = first.into_iter().chain(part.first()).min();
                Ok(false)
            }),
        }?;
        Ok(first)
    }

    pub(crate) fn nodes(&self, expr: &'e Expr, focus: Focus<'d>) -> EvalResult<NodeSet<'d>> {
        if let ExprKind::Path(path) = &expr.kind
            && Self::can_stream(path, focus.item)
        {
            let mut items = NodeList::new();
            self.stream(&path.steps, focus.item, &mut |item| {
                items.push(item);
                Ok(false)
            })?;
            return Ok(NodeSet::gather(items));
        }
        let mut union = UnionBuilder::default();
        self.parts(expr, focus, Want::All, &mut |part| {
            self.spend(if union.is_empty() { 1 } else { part.len() })?;
            union.add(part);
            Ok(false)
        })?;
        Ok(union.finish())
    }

    /// Passes the sink the nodes in any order, and some perhaps twice, until it asks to stop.
    #[inline]
    pub(crate) fn any(
        &self,
        expr: &'e Expr,
        focus: Focus<'d>,
        sink: Sink<'_, 'd>,
    ) -> EvalResult<bool> {
        match &expr.kind {
            ExprKind::Path(path) if Self::can_stream(path, focus.item) => {
                self.stream(&path.steps, focus.item, sink)
            }
            _ => self.parts(expr, focus, Want::All, &mut |part| any_of(part.iter(), &mut *sink)),
        }
    }

    /// Evaluates a node-set as several parts, so that views are merged only if the caller needs
    /// that.
    pub(crate) fn parts(
        &self,
        expr: &'e Expr,
        focus: Focus<'d>,
        want: Want,
        sink: PartSink<'_, 'd>,
    ) -> EvalResult<bool> {
        self.spend(1)?;
        let value = match &expr.kind {
            ExprKind::Path(path) => return self.path_parts(path, focus, want, sink),
            ExprKind::Union(operands) => {
                return any_of(operands, |it| self.parts(it, focus, want, sink));
            }
            ExprKind::Call(Function::Nodes(function), arguments) => {
                Value::Nodes(self.released(|| self.call_nodes(*function, arguments, focus))?)
            }
            ExprKind::Variable { variable, .. } => self.host.variable(variable, self)?.clone(),
            ExprKind::Apply(Operation::Binding { id, .. }, _) => self.binding(*id)?.clone(),
            ExprKind::Apply(operation, operands) => {
                Value::of_type(self.apply(operation, operands, focus)?, Type::Nodes)
            }
            ExprKind::Once(inner, id) => match self.once(inner, id, focus)? {
                Some(value) => value,
                None => return self.parts(inner, focus, want, sink),
            },
            // The parser allows nothing else where nodes are wanted.
            _ => return Ok(false),
        };
        match value {
            Value::Nodes(nodes) if !nodes.is_empty() => sink(nodes),
            Value::Sequence(items) if !items.is_empty() => {
                sink(operations::require_nodes(items, &crate::xpath::ErrorCode::XPTY0004)?)
            }
            _ => Ok(false),
        }
    }

    /// Returns the cached value of an expression that ignores the context node. Returns `None` if
    /// the document is too small for caching to pay.
    pub(super) fn once(
        &self,
        expr: &'e Expr,
        id: &LazyExprId,
        focus: Focus<'d>,
    ) -> EvalResult<Option<Value<'d>>> {
        let concerned = if expr.dependencies.any(Dependencies::ROOT) {
            if focus.item.is_placeholder() {
                return Ok(None);
            }
            Some(focus.item.document())
        } else {
            expr.dependencies.any(Dependencies::GLOBALS).then(|| self.current.document())
        };
        let is_unworthy = |document: &crate::xml::Document| {
            document.node_count() < MIN_NODES_TO_INDEX
                || self.is_new_question(document, std::ptr::from_ref(expr))
        };
        if concerned.is_some_and(is_unworthy) {
            return Ok(None);
        }
        let address = concerned.map_or(DocumentKey::NOWHERE, DocumentKey::of);
        let (owner, scope) = self.owner_and_scope(address, expr.dependencies);
        let operation = CachedOperation::Value(id.of(expr));
        let key = CacheKey { target: CacheTarget::Node(address, 0), operation, scope };
        self.environment.values.get(owner, key, BuildCost::BUILD_NOW, || {
            let value = self.value(expr, focus)?;
            let size = value.own_bytes() / size_of::<NodeRef<'_>>();
            Ok(Some(match value {
                Value::Nodes(nodes) => (Value::Nodes(nodes.ordered().shared()), size),
                other => (other.shared(), size),
            }))
        })
    }

    /// Returns the document whose eviction removes a cache entry, and the id of the variables or
    /// declarations that the entry depends on.
    pub(crate) fn owner_and_scope(
        &self,
        owner: DocumentKey,
        dependencies: Dependencies,
    ) -> (DocumentKey, u64) {
        if dependencies.any(Dependencies::GLOBALS) {
            let scope = Some(self.host.globals_id()).filter(|&it| it != 0);
            (DocumentKey::of(self.current.document()), scope.unwrap_or(self.declarations.id))
        } else if dependencies.any(Dependencies::DECLARATIONS) {
            (owner, self.declarations.id)
        } else {
            (owner, 0)
        }
    }
}
