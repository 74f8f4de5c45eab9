//! Functions as values (XPath 3.1, 3.1.5 to 3.1.7).

use std::sync::Arc;

use super::atomic::QName;
use super::item::Extent;
use crate::xpath::eval::host::BoundVariable;
use crate::xpath::functions::v3::BuiltinBody;
use crate::xpath::syntax::operation::{InlineFunction, NamedFunction};
use crate::xpath::syntax::sequence_type::FunctionType;
use crate::xpath::{EvalResult, Item, Sequence, Value, Variable};

pub(crate) struct FunctionItem<'d> {
    pub(crate) name: Option<Arc<QName>>,
    pub(crate) signature: Arc<FunctionType>,
    pub(crate) body: FunctionBody<'d>,
    pub(super) extent: Extent,
}

pub(crate) enum FunctionBody<'d> {
    /// A function with a name, and the focus at the place where it was named.
    Named { function: NamedFunction, item: Option<Item<'d>>, position: usize, size: usize },
    /// An inline function, with the values of the variables that it takes from around it.
    Inline {
        definition: Arc<InlineFunction>,
        bindings: Vec<BoundVariable<'d>>,
        variables: Vec<(Variable, EvalResult<Value<'d>>)>,
    },
    /// Another function with some of its arguments fixed. With none fixed, this is a function that
    /// was coerced to another signature.
    Partial { function: Item<'d>, arguments: Vec<Option<Sequence<'d>>> },
    /// A function that the library returns. Its body takes `state` as a first argument.
    Native { body: BuiltinBody, state: Sequence<'d> },
}

impl<'d> FunctionItem<'d> {
    pub(crate) fn build(
        name: Option<Arc<QName>>,
        signature: Arc<FunctionType>,
        body: FunctionBody<'d>,
    ) -> EvalResult<Item<'d>> {
        let extent = match &body {
            FunctionBody::Named { item, .. } => Extent::around(item.iter().map(Item::extent)),
            FunctionBody::Inline { bindings, variables, .. } => {
                let values =
                    bindings.iter().map(|it| &it.value).chain(variables.iter().map(|it| &it.1));
                Extent::around(values.flatten().map(Value::extent))
            }
            FunctionBody::Partial { function, arguments } => Extent::around(
                arguments.iter().flatten().map(Sequence::extent).chain([function.extent()]),
            ),
            FunctionBody::Native { state, .. } => Extent::around([state.extent()]),
        }?;
        Ok(Item::Function(Arc::new(Self { name, signature, body, extent })))
    }
}
