//! The operations that XPath 3.1 adds to the syntax tree. Each stands in an [`ExprKind::Apply`]
//! with its operands, so that passes over the tree need not know them one by one.
//!
//! [`ExprKind::Apply`]: super::ast::ExprKind::Apply

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use foldhash::HashSet;

use super::ast::{ArithmeticOperator, Comparison, Dependencies, Expr, ExprKind, Type, Variable};
use super::sequence_type::{FunctionType, ItemType, SequenceType};
use crate::datatypes::AtomicType;
use crate::regex::XPathRegex;
use crate::xml::Name;
use crate::xpath::functions::v3::Builtin;
use crate::xpath::index::expr_id::Derived;
use crate::xpath::value::atomic::QName;
use crate::xpath::value::text::Text;
use crate::xpath::{Atomic, ErrorCode, HostFunction, Site};

/// Identifies a variable of `for`, `let`, `some`, `every` or an inline function by the number of
/// such variables that are in scope where it is declared.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct BindingId(pub(crate) u16);

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Operation {
    Constant(Constants),
    /// The comma operator.
    Concatenate,
    Range,
    /// A reference to a variable that the expression itself declares.
    Binding {
        id: BindingId,
        value_type: Type,
        may_fail: bool,
    },
    /// These four have the variable's value and the body as operands.
    For(BindingId),
    Let(BindingId),
    Some(BindingId),
    Every(BindingId),
    If,
    /// `.`, where it may be something other than a node.
    ContextItem,
    /// `current()`, where it may be something other than a node.
    CurrentItem,
    /// Checks that the operand has only nodes, and sorts them.
    AsNodes(ErrorCode),
    /// Converts an argument of the named function to a string, as its parameter requires.
    AsString(StringParameter),
    /// `/`, where the right side is not an axis step.
    Slash,
    /// The `!` operator.
    SimpleMap,
    ValueComparison(Comparison),
    GeneralComparison(Comparison),
    NodeComparison(Comparison),
    /// `=` between nodes or a string and a list of string literals.
    OneOf(Constants, Derived<Box<HashSet<Text<'static>>>>),
    /// A predicate that is always true. The optimiser adds it in front of a comparison between its
    /// operands, a key and a probe, so that an index can discard the nodes that cannot be equal.
    JoinHint {
        is_value_comparison: bool,
    },
    Arithmetic(ArithmeticOperator),
    Sign {
        is_negated: bool,
    },
    Intersect,
    Except,
    InstanceOf(Box<SequenceType>),
    Treat(Box<SequenceType>),
    Cast(Cast),
    Castable(Cast),
    /// A call of a library function, with the compiled form of a literal regular expression.
    Call(&'static Builtin, Option<Site>, Derived<Arc<XPathRegex>>),
    /// `key()` with a literal name. The operands are the values and the top of the subtree.
    Key(Name),
    HostCall(HostFunction),
    FunctionReference(Box<(NamedFunction, Arc<QName>, usize)>),
    InlineFunction(Arc<InlineFunction>),
    /// The operands are the function and its arguments.
    DynamicCall,
    /// The same, where the arguments that are `false` here are left open and have no operand.
    PartialCall(Box<[bool]>),
    /// The operands are keys and values in turn.
    Map,
    SquareArray,
    CurlyArray,
    /// The operands are the maps or arrays, and the keys unless they are `*`.
    Lookup,
}

/// What a function accepts where it wants a string.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct StringParameter {
    pub(crate) function: &'static str,
    pub(crate) allows_empty: bool,
    /// Whether a value of any atomic type is converted, as in `concat()`.
    pub(crate) allows_any_type: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Cast {
    pub(crate) target: CastTarget,
    pub(crate) allows_empty: bool,
    /// Where the prefixes for a cast to `xs:QName` are declared.
    pub(crate) site: Option<Site>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum CastTarget {
    Atomic(AtomicType),
    /// A built-in list type with this item type.
    List(AtomicType),
    Numeric,
    /// `xs:error`.
    Never,
}

/// A function that has a name, with the place where it is named.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum NamedFunction {
    Builtin(&'static Builtin, Option<Site>),
    Constructor(Cast),
    Host(HostFunction),
    /// A function of the environment's [`Extension`](crate::xpath::Extension).
    Extension(Name),
}

#[derive(PartialEq, Eq, Hash)]
pub(crate) struct InlineFunction {
    pub(crate) signature: Arc<FunctionType>,
    /// The first parameter. The others follow it.
    pub(crate) first: BindingId,
    pub(crate) body: Expr,
    /// The variables from around the function that its body reads.
    pub(crate) bindings: Vec<BindingId>,
    pub(crate) variables: Vec<Variable>,
}

/// A sequence of atomic values that is known at compile time.
#[derive(Clone)]
pub(crate) struct Constants(pub(crate) Arc<[Atomic<'static>]>);

impl Constants {
    fn forms(&self) -> impl Iterator<Item = (AtomicType, std::borrow::Cow<'_, str>, &str)> {
        self.0.iter().map(|value| {
            let namespace = if let Atomic::QName(name, _) = value { &*name.namespace } else { "" };
            (value.atomic_type(), value.text(), namespace)
        })
    }
}

impl PartialEq for Constants {
    fn eq(&self, other: &Self) -> bool {
        self.forms().eq(other.forms())
    }
}

impl Eq for Constants {}

impl Hash for Constants {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.forms().for_each(|form| form.hash(state));
    }
}

impl CastTarget {
    /// Returns the target with this local name in XML Schema's namespace. Abstract types are none.
    pub(crate) fn named(local: &str) -> Option<Self> {
        Some(match local {
            "anyAtomicType" | "NOTATION" => return None,
            "numeric" => Self::Numeric,
            "error" => Self::Never,
            "NMTOKENS" => Self::List(AtomicType::NmToken),
            "IDREFS" => Self::List(AtomicType::IdRef),
            "ENTITIES" => Self::List(AtomicType::Entity),
            _ => Self::Atomic(AtomicType::named(local)?),
        })
    }

    pub(crate) fn result_type(self) -> SequenceType {
        match self {
            Self::Atomic(of) => ItemType::Atomic(of).optional(),
            Self::List(of) => ItemType::Atomic(of).many(),
            Self::Numeric => ItemType::Numeric.optional(),
            Self::Never => ItemType::Never.optional(),
        }
    }
}

impl NamedFunction {
    /// Returns whether a call does more than report that smlif lacks the function.
    pub(crate) fn is_supported(self) -> bool {
        !matches!(self, Self::Builtin(builtin, _) if matches!(builtin.name, "transform" | "load-xquery-module"))
    }
    fn dependencies(self, arity: usize) -> Dependencies {
        match self {
            Self::Builtin(builtin, _) => builtin.dependencies(arity),
            Self::Constructor(cast) if cast.site.is_some() => Dependencies::DECLARATIONS,
            Self::Constructor(_) | Self::Extension(_) => Dependencies::NOTHING,
            Self::Host(function) if function.is_pure => Dependencies::GLOBALS,
            Self::Host(_) => Dependencies::NODE | Dependencies::CURRENT,
        }
    }
}

impl Operation {
    /// Returns whether the operands after the first are evaluated again and again.
    pub(crate) fn is_loop(&self) -> bool {
        matches!(
            self,
            Self::For(_) | Self::Some(_) | Self::Every(_) | Self::Slash | Self::SimpleMap
        )
    }

    pub(crate) fn changes_focus(&self) -> bool {
        matches!(self, Self::Slash | Self::SimpleMap)
    }

    pub(crate) fn result_type(&self, operands: &[Expr]) -> Type {
        // A `Type::Number` must stay small enough to be exact, so it is not passed on.
        let passed_on = |of: Type| if of == Type::Number { Type::Sequence } else { of };
        match (self, operands) {
            (Self::Binding { value_type, .. }, _) => *value_type,
            (Self::Let(_), [_, body]) => passed_on(body.value_type),
            (Self::If, [_, yes, no]) if yes.value_type == no.value_type => {
                passed_on(yes.value_type)
            }
            (Self::Slash, [_, right]) if right.value_type == Type::Nodes => Type::Nodes,
            (Self::AsNodes(_) | Self::Intersect | Self::Except | Self::Key(_), _) => Type::Nodes,
            (Self::AsString(_), _) => Type::String,
            (Self::Some(_) | Self::Every(_) | Self::GeneralComparison(..) | Self::OneOf(..), _)
            | (Self::JoinHint { .. } | Self::InstanceOf(_) | Self::Castable(_), _) => Type::Boolean,
            (Self::Call(builtin, ..), _) => builtin.static_type(),
            (Self::HostCall(function), _) => function.result,
            _ => Type::Sequence,
        }
    }

    /// Returns what the operation and its operands depend on.
    pub(crate) fn dependencies(&self, operands: &[Expr]) -> Dependencies {
        let all: Dependencies = operands.iter().map(|it| it.dependencies).collect();
        let dependencies = match (self, operands) {
            (Self::Constant(_), _) => return Dependencies::NOTHING,
            (Self::JoinHint { .. }, _) => return all.without(Dependencies::MAY_FAIL),
            (Self::OneOf(..) | Self::Intersect | Self::Except, _) => return all,
            (Self::Binding { id, may_fail: false, value_type }, _)
                if *value_type != Type::Sequence =>
            {
                return Dependencies::on_binding(*id);
            }
            (Self::Binding { id, .. }, _) => Dependencies::on_binding(*id),
            (Self::For(id) | Self::Let(id) | Self::Some(id) | Self::Every(id), [value, body]) => {
                value.dependencies | body.dependencies.outside(*id)
            }
            (Self::Slash | Self::SimpleMap, [left, right]) => {
                left.dependencies | right.dependencies.beyond_focus()
            }
            (Self::ContextItem, _) => Dependencies::NODE,
            (Self::CurrentItem, _) => Dependencies::CURRENT,
            (Self::Cast(cast) | Self::Castable(cast), _) => {
                all | NamedFunction::Constructor(*cast).dependencies(1)
            }
            (Self::Call(builtin, ..), _)
                if builtin.reads_resources() && !operands.iter().all(Expr::is_constant) =>
            {
                all | builtin.dependencies(operands.len()) | Dependencies::EFFECTS
            }
            (Self::Call(builtin, ..), _) => all | builtin.dependencies(operands.len()),
            (Self::Key(_), _) => all | Dependencies::DECLARATIONS | Dependencies::GLOBALS,
            (Self::HostCall(function), _) => {
                all | NamedFunction::Host(*function).dependencies(operands.len())
            }
            (Self::FunctionReference(named), _) => named.0.dependencies(named.2),
            (Self::InlineFunction(function), _) => {
                function.body.dependencies.beyond_focus().outside(function.first)
            }
            _ => all,
        };
        dependencies | Dependencies::MAY_FAIL
    }

    /// Returns the place whose base URI or prefixes the operation uses.
    pub(crate) fn site(&self) -> Option<Site> {
        match self {
            Self::Cast(cast) | Self::Castable(cast) => cast.site,
            Self::Call(_, site, _) => *site,
            Self::FunctionReference(named) => match named.0 {
                NamedFunction::Builtin(_, site) | NamedFunction::Constructor(Cast { site, .. }) => {
                    site
                }
                _ => None,
            },
            _ => None,
        }
    }
}

impl Expr {
    pub(crate) fn apply(operation: Operation, operands: Vec<Expr>) -> Self {
        Self::new(ExprKind::Apply(operation, operands))
    }

    pub(crate) fn constants(values: impl Into<Arc<[Atomic<'static>]>>) -> Self {
        Self::apply(Operation::Constant(Constants(values.into())), Vec::new())
    }

    pub(crate) fn is_constant(&self) -> bool {
        matches!(
            self.kind,
            ExprKind::Literal(_) | ExprKind::Number(_) | ExprKind::Apply(Operation::Constant(_), _)
        )
    }

    /// Returns whether the value may be a number, which as a predicate would select by position.
    pub(crate) fn may_be_numeric(&self) -> bool {
        let is_numeric = |of: &ItemType| match of {
            ItemType::Atomic(of) => of.is_numeric() || *of == AtomicType::Any,
            other => matches!(other, ItemType::Any | ItemType::Numeric),
        };
        match &self.kind {
            _ if self.value_type != Type::Sequence => self.value_type == Type::Number,
            ExprKind::Filter(primary, _) => primary.may_be_numeric(),
            ExprKind::Apply(operation, operands) => match operation {
                Operation::ValueComparison(_) | Operation::NodeComparison(_) => false,
                Operation::Constant(values) => values.0.iter().any(Atomic::is_numeric),
                Operation::Call(builtin, ..) => is_numeric(&builtin.result.item),
                Operation::Cast(cast) => is_numeric(&cast.target.result_type().item),
                Operation::Concatenate => operands.iter().any(Self::may_be_numeric),
                Operation::If
                | Operation::For(_)
                | Operation::Let(_)
                | Operation::Slash
                | Operation::SimpleMap => operands.iter().skip(1).any(Self::may_be_numeric),
                _ => true,
            },
            _ => true,
        }
    }
}
