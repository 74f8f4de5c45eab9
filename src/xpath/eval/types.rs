//! Matching and converting values to sequence types (XPath 3.1, 2.5.5 and 3.1.5.2), and casts.

use super::Evaluator;
use super::axis::NodeTest;
use super::path::any_of;
use crate::datatypes::AtomicType;
use crate::xml::is_space;
use crate::xpath::syntax::operation::{Cast, CastTarget};
use crate::xpath::syntax::sequence_type::{ItemType, SequenceType};
use crate::xpath::value::function::{FunctionBody, FunctionItem};
use crate::xpath::value::sequence::SequenceBuilder;
use crate::xpath::{Atomic, ErrorCode, EvalError, EvalResult, Item, NodeRef, Sequence};

/// Names the value that is converted, for a message.
pub(crate) type Role<'r> = &'r dyn Fn() -> String;

impl<'d> Evaluator<'_, 'd> {
    #[inline]
    pub(crate) fn is_instance(
        &self,
        value: &Sequence<'d>,
        wanted: &SequenceType,
    ) -> EvalResult<bool> {
        match value.single() {
            _ if !wanted.occurrence.allows(value.len()) => Ok(false),
            _ if matches!(wanted.item, ItemType::Any) => Ok(true),
            Some(only) => self.is_item_of(only, &wanted.item),
            None if matches!(wanted.item, ItemType::Atomic(AtomicType::Any)) => {
                Ok(value.is_atomic())
            }
            None if value.as_node_set().is_some()
                && matches!(wanted.item, ItemType::Node(NodeTest::Node)) =>
            {
                Ok(true)
            }
            None if let (Some(view), ItemType::Node(NodeTest::Kind(kind, name))) =
                (value.as_node_set().and_then(|it| it.view()), &wanted.item)
                && view.table.has_only(*kind, *name) =>
            {
                Ok(true)
            }
            None => {
                self.spend(value.len())?;
                Ok(!any_of(value.iter(), |item| Ok(!self.is_item_of(&item, &wanted.item)?))?)
            }
        }
    }

    fn is_item_of(&self, item: &Item<'d>, wanted: &ItemType) -> EvalResult<bool> {
        let all = |values: &mut dyn Iterator<Item = &Sequence<'d>>, of: &SequenceType| {
            any_of(values, |it| Ok(!self.is_instance(it, of)?)).map(|any| !any)
        };
        Ok(match (item, wanted) {
            (_, ItemType::Any)
            | (Item::Map(_), ItemType::Map(None))
            | (Item::Array(_), ItemType::Array(None)) => true,
            (Item::Atomic(value), ItemType::Atomic(of)) => value.atomic_type().derives_from(*of),
            (Item::Atomic(value), ItemType::Numeric) => value.is_numeric(),
            (Item::Node(node), ItemType::Node(test)) => {
                test.matches(*node) && self.has_annotation(*node, *test)
            }
            (_, ItemType::Function(None)) => item.arity().is_some(),
            (Item::Function(function), ItemType::Function(Some(signature))) => {
                function.signature.is_subtype_of(signature)
            }
            (Item::Map(map), ItemType::Function(Some(signature))) => {
                signature.takes_only(AtomicType::Any)
                    && signature.result.occurrence.allows(0)
                    && all(&mut map.entries().iter().map(|(_, value)| value), &signature.result)?
            }
            (Item::Array(array), ItemType::Function(Some(signature))) => {
                signature.takes_only(AtomicType::Integer)
                    && all(&mut array.members().iter(), &signature.result)?
            }
            (Item::Map(map), ItemType::Map(Some(entry))) => {
                !any_of(map.entries(), |(key, _)| {
                    Ok(!self.is_item_of(&key.clone().into(), &entry.0)?)
                })? && all(&mut map.entries().iter().map(|(_, value)| value), &entry.1)?
            }
            (Item::Array(array), ItemType::Array(Some(member))) => {
                all(&mut array.members().iter(), member)?
            }
            _ => false,
        })
    }

    /// Returns whether a node has the type that a test names, if it names one.
    pub(super) fn has_annotation(&self, node: NodeRef<'d>, test: NodeTest) -> bool {
        !matches!(test, NodeTest::Annotated(_, _, name) if !self.host.has_type(node.owner(), name))
    }

    pub(super) fn treat(
        &self,
        value: Sequence<'d>,
        wanted: &SequenceType,
    ) -> EvalResult<Sequence<'d>> {
        if self.is_instance(&value, wanted)? {
            return Ok(value);
        }
        ErrorCode::XPDY0050.fail(format!("{} cannot be treated as {wanted}", value.describe()))
    }

    /// Applies the function conversion rules.
    pub(crate) fn convert(
        &self,
        value: Sequence<'d>,
        wanted: &SequenceType,
    ) -> EvalResult<Sequence<'d>> {
        self.convert_for(value, wanted, &|| "the value".into())
    }

    #[inline]
    pub(crate) fn convert_for(
        &self,
        value: Sequence<'d>,
        wanted: &SequenceType,
        role: Role<'_>,
    ) -> EvalResult<Sequence<'d>> {
        let value = match &wanted.item {
            ItemType::Atomic(AtomicType::Any) => self.atomized(value)?,
            item if item.is_atomic() => match self.atomized(value)?.into_single() {
                Ok(Item::Atomic(only)) => promote(only, item)?.into(),
                Ok(other) => other.into(),
                Err(many) => self.map_each(&many, &|it| {
                    it.as_atomic()
                        .map_or(Ok(it.clone()), |it| promote(it.clone(), item).map(Item::from))
                })?,
            },
            ItemType::Function(Some(signature)) => {
                self.map_each(&value, &|function| match function {
                    Item::Function(own) if own.signature == *signature => Ok(function.clone()),
                    _ if function.arity() != Some(signature.parameters.len()) => {
                        Err(mismatch(&function.clone().into(), wanted, role))
                    }
                    _ => {
                        let name = if let Item::Function(own) = function {
                            own.name.clone()
                        } else {
                            None
                        };
                        let body = FunctionBody::Partial {
                            function: function.clone(),
                            arguments: vec![None; signature.parameters.len()],
                        };
                        FunctionItem::build(name, signature.clone(), body)
                    }
                })?
            }
            _ => value,
        };
        if self.is_instance(&value, wanted)? {
            Ok(value)
        } else {
            Err(mismatch(&value, wanted, role))
        }
    }

    fn map_each(
        &self,
        items: &Sequence<'d>,
        convert: &dyn Fn(&Item<'d>) -> EvalResult<Item<'d>>,
    ) -> EvalResult<Sequence<'d>> {
        self.spend(items.len())?;
        items.iter().map(|item| convert(&item)).collect()
    }

    /// Casts a value that is already atomized.
    pub(super) fn cast(&self, value: &Sequence<'d>, cast: Cast) -> EvalResult<Sequence<'d>> {
        let Some(only) = value.single().and_then(Item::as_atomic) else {
            if value.is_empty() && cast.allows_empty {
                return Ok(Sequence::default());
            }
            let target = cast.target.result_type().item;
            return ErrorCode::XPTY0004
                .fail(format!("{} cannot be converted to a single {target}", value.describe()));
        };
        match (cast.target, only) {
            (CastTarget::Atomic(target), _) => only
                .cast_with(target, &|prefix| self.declarations.namespace(prefix, cast.site))
                .map(Into::into),
            (CastTarget::Numeric, _) if only.is_numeric() => Ok(value.clone()),
            (CastTarget::Numeric, _) => only.cast(AtomicType::Double).map(Into::into),
            (CastTarget::List(of), Atomic::Text(text, source)) if *source != AtomicType::AnyUri => {
                let mut items = SequenceBuilder::default();
                for token in text.split(is_space).filter(|it| !it.is_empty()) {
                    items.add(Atomic::parse(token, of, &|_| None)?)?;
                }
                Some(items.finish())
                    .filter(|it| !it.is_empty())
                    .ok_or_else(|| ErrorCode::FORG0001.error("a list needs at least one item"))
            }
            (CastTarget::List(_), _) => ErrorCode::XPTY0004
                .fail(format!("{} cannot be converted to a list", only.describe())),
            (CastTarget::Never, _) => {
                ErrorCode::FORG0001.fail("nothing can be converted to xs:error")
            }
        }
    }
}

/// Casts an untyped value to the wanted type, and promotes numbers and URIs (appendix B.1).
#[inline]
fn promote<'d>(value: Atomic<'d>, wanted: &ItemType) -> EvalResult<Atomic<'d>> {
    use AtomicType::{AnyUri, Double, Float, Notation, QName, String, Untyped};
    match (value, wanted) {
        (Atomic::Text(text, Untyped | AnyUri), ItemType::Atomic(String)) => {
            Ok(Atomic::string(text))
        }
        (Atomic::Text(_, Untyped), ItemType::Atomic(QName | Notation)) => {
            ErrorCode::XPTY0117.fail("an untyped value cannot be converted to a name")
        }
        (value @ Atomic::Text(_, Untyped), ItemType::Atomic(of)) => value.cast(*of),
        (value @ Atomic::Text(_, Untyped), ItemType::Numeric) => value.cast(Double),
        (value @ Atomic::Decimal(..), ItemType::Atomic(of @ (Float | Double)))
        | (value @ Atomic::Float(_), ItemType::Atomic(of @ Double)) => value.cast(*of),
        (value, _) => Ok(value),
    }
}

#[cold]
fn mismatch(value: &Sequence<'_>, wanted: &SequenceType, role: Role<'_>) -> Box<EvalError> {
    ErrorCode::XPTY0004.error(format!(
        "{} must be of type {wanted}, but it is {}",
        role(),
        value.describe()
    ))
}
