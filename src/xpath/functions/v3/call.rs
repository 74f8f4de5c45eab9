//! What the body of a library function sees: its arguments, already converted, and the context.

use std::sync::Arc;

use crate::regex::XPathRegex;
use crate::util::limits::XPATH_VALUE_BYTES;
use crate::xml::Node;
use crate::xpath::eval::Focus;
use crate::xpath::index::expr_id::Derived;
use crate::xpath::syntax::ast::Expr;
use crate::xpath::syntax::sequence_type::SequenceType;
use crate::xpath::value::collections::{ArrayItem, MapItem};
use crate::xpath::{
    Atomic, Collation, ErrorCode, EvalError, EvalResult, Evaluator, Item, NodeRef, Sequence, Site,
    Text,
};

pub(crate) struct Call<'c, 'd> {
    pub(crate) evaluator: &'c Evaluator<'c, 'd>,
    pub(crate) arguments: &'c [Sequence<'d>],
    pub(crate) focus: Focus<'d>,
    pub(crate) site: Option<Site>,
    /// For a static call, the arguments as written and the slot for a literal regular expression.
    pub(crate) literals: Option<(&'c [Expr], &'c Derived<Arc<XPathRegex>>)>,
}

/// Each accessor returns `None`, or a neutral value, for an argument that is empty or left out.
impl<'c, 'd> Call<'c, 'd> {
    #[inline]
    pub(super) fn has(&self, index: usize) -> bool {
        index < self.arguments.len()
    }

    #[inline]
    pub(super) fn item(&self, index: usize) -> Option<&'c Item<'d>> {
        self.arguments.get(index)?.single()
    }

    #[inline]
    pub(super) fn atomic(&self, index: usize) -> Option<&'c Atomic<'d>> {
        self.item(index)?.as_atomic()
    }

    #[inline]
    pub(super) fn node(&self, index: usize) -> Option<NodeRef<'d>> {
        self.item(index)?.as_node()
    }

    #[inline]
    pub(super) fn optional_text(&self, index: usize) -> Option<&'c Text<'d>> {
        let Atomic::Text(text, _) = self.atomic(index)? else { return None };
        self.evaluator.meter.count(text.len() / 16);
        Some(text)
    }

    #[inline]
    pub(super) fn text(&self, index: usize) -> &'c Text<'d> {
        self.optional_text(index).unwrap_or(&Text::Borrowed(""))
    }

    /// Returns an integer, or the nearest `i64` to it.
    pub(super) fn integer(&self, index: usize) -> i64 {
        self.atomic(index).map_or(0, saturating_integer)
    }

    pub(super) fn double(&self, index: usize) -> Option<f64> {
        self.atomic(index)?.to_f64()
    }

    pub(super) fn map(&self, index: usize) -> EvalResult<&'c MapItem<'d>> {
        if let Some(Item::Map(map)) = self.item(index) {
            Ok(map)
        } else {
            ErrorCode::XPTY0004.fail("a map is needed")
        }
    }

    pub(super) fn array(&self, index: usize) -> EvalResult<&'c ArrayItem<'d>> {
        if let Some(Item::Array(array)) = self.item(index) {
            Ok(array)
        } else {
            ErrorCode::XPTY0004.fail("an array is needed")
        }
    }

    pub(super) fn collation(&self, index: usize) -> EvalResult<Collation> {
        self.optional_text(index).map_or(Ok(Collation::default()), |uri| {
            Collation::from_uri(uri).or_else(|error| match self.static_base_uri() {
                Some(base) => {
                    Collation::from_uri(&crate::util::uri::resolve(&base, uri)).map_err(|_| error)
                }
                None => Err(error),
            })
        })
    }

    /// Returns an entry of the map of options at `index`, converted to its type.
    pub(super) fn option(
        &self,
        index: usize,
        name: &'static str,
        wanted: &SequenceType,
    ) -> EvalResult<Option<Sequence<'d>>> {
        let Some(Item::Map(options)) = self.item(index) else { return Ok(None) };
        let convert = |value: &Sequence<'d>| {
            self.evaluator.convert_for(value.clone(), wanted, &|| format!("the option `{name}`"))
        };
        options.get_named(name).map(convert).transpose()
    }

    /// Calls the function that is the argument at `index`.
    pub(super) fn invoke<const N: usize>(
        &self,
        index: usize,
        arguments: [Sequence<'d>; N],
    ) -> EvalResult<Sequence<'d>> {
        self.item(index).map_or(Ok(Sequence::default()), |function| {
            self.evaluator.call_item(function, arguments.into())
        })
    }

    /// Returns the node whose base URI applies: where the call is written, or else the current node.
    pub(super) fn base_node(&self) -> Node<'d> {
        self.evaluator.declarations.site(self.site).unwrap_or(self.evaluator.current.owner())
    }

    pub(super) fn static_base_uri(&self) -> Option<String> {
        self.evaluator.base_uri(self.base_node())
    }
}

pub(super) fn saturating_integer(value: &Atomic<'_>) -> i64 {
    match value {
        Atomic::Decimal(number, _) => {
            number.saturating_i128().clamp(i64::MIN.into(), i64::MAX.into()) as i64
        }
        _ => 0,
    }
}

/// Fails if a string that is being built is past the limit.
#[inline]
pub(super) fn check_length(text: &str) -> EvalResult<()> {
    if text.len() > XPATH_VALUE_BYTES { Err(EvalError::TooLarge.into()) } else { Ok(()) }
}

#[inline]
pub(super) fn string<'d>(text: impl Into<Text<'d>>) -> EvalResult<Sequence<'d>> {
    let text = text.into();
    check_length(&text).map(|()| Atomic::string(text).into())
}

#[inline]
pub(super) fn boolean<'d>(truth: bool) -> EvalResult<Sequence<'d>> {
    Ok(truth.into())
}

#[inline]
pub(super) fn integer<'d>(count: usize) -> EvalResult<Sequence<'d>> {
    Ok(Atomic::integer(count as i64).into())
}
