//! The typed value of a valid text in XPath's data model, and the assertions of simple types.

use super::{TestRunner, XPathTest};
use crate::datatypes::{AtomicType, Primitive};
use crate::util::Deadline;
use crate::xml::Node;
use crate::xpath::{Atomic, EvalError, EvalResult, Sequence};
use crate::xsd::component::TypeId;
use crate::xsd::schema::Schema;
use crate::xsd::simple_type::{Variety, built_in, list_items};

impl Schema<'_> {
    /// Returns the atomic values of a valid text, each with its nearest built-in type.
    pub(super) fn typed_value<'v>(
        &self,
        id: TypeId,
        text: &str,
        context: Node<'_>,
    ) -> EvalResult<Sequence<'v>> {
        match &self.simple_type(id).variety {
            Variety::Any => Ok(Atomic::untyped(text.to_owned()).into()),
            Variety::Atomic(primitive, _) => {
                Ok(self.atomic_value(id, *primitive, text, context)?.into())
            }
            Variety::List(item) => {
                let mut items = Vec::new();
                for text in list_items(text) {
                    items.extend(self.typed_value(*item, text, context)?.iter());
                }
                Ok(items.into())
            }
            Variety::Union(members) => {
                let member = members.iter().find(|&&it| self.check_text(it, text, context).is_ok());
                self.typed_value(member.copied().unwrap_or(TypeId::ANY_SIMPLE), text, context)
            }
        }
    }

    fn atomic_value<'v>(
        &self,
        id: TypeId,
        primitive: Primitive,
        text: &str,
        context: Node<'_>,
    ) -> EvalResult<Atomic<'v>> {
        let nearest = self
            .type_and_bases(id)
            .find(|it| it.index() < built_in::COUNT)
            .map_or("", built_in::local_name);
        // XPath cannot make values of the abstract type `NOTATION`, which compare as QNames do.
        let target =
            AtomicType::named(if primitive == Primitive::Notation { "QName" } else { nearest });
        let text = self.simple_type(id).white_space.value.normalize(text);
        let Some(target) = target else { return Ok(Atomic::untyped(text.into_owned())) };
        // The text is valid, so it can only fail by being too large for XPath's arithmetic.
        Atomic::parse(&text, target, &|prefix| context.lookup_prefix(prefix))
            .map_err(|error| EvalError::PastLimit(error.to_string()).into())
    }

    /// Evaluates an `xs:assertion` of a type on a text that is otherwise valid.
    pub(in crate::xsd) fn test_value(
        &self,
        test: &XPathTest<'_>,
        id: TypeId,
        (text, context): (&str, Node<'_>),
        deadline: Deadline,
    ) -> EvalResult<bool> {
        TestRunner::new(deadline).test_untyped(test, context, self.typed_value(id, text, context)?)
    }
}
