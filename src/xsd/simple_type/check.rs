//! Datatype Valid (Part 2, 4.1.4): checking a text against a simple type.

use std::borrow::Cow;

use super::error::{ValueError, ValueErrorKind};
use super::{IdRole, SimpleType, Variety};
use crate::datatypes::{Form, Primitive, Value, WhiteSpace, XsdVersion};
use crate::util::Deadline;
use crate::xml::{self, Name, Node};
use crate::xsd::component::{TypeId, ValueConstraint};
use crate::xsd::schema::Schema;

#[derive(Clone, Copy)]
struct ValueRequest<'r> {
    /// Whether the items of a list must be collected. A verdict does not need them.
    needs_items: bool,
    deadline: &'r Deadline,
}

impl Schema<'_> {
    /// Checks a text against a type. Prefixes and entity names in it are resolved at `context`.
    pub(in crate::xsd) fn check_text(
        &self,
        id: TypeId,
        text: &str,
        context: Node<'_>,
    ) -> Result<(), ValueError> {
        self.check_text_until(id, text, context, &self.compile_deadline)
    }

    /// Like [`Self::check_text`], for a text that has not been checked before. The assertions of
    /// its type may take any time.
    #[inline]
    pub(in crate::xsd) fn check_text_until(
        &self,
        id: TypeId,
        text: &str,
        context: Node<'_>,
        deadline: &Deadline,
    ) -> Result<(), ValueError> {
        let simple = self.simple_type(id);
        let is_any_text = matches!(
            simple.variety,
            Variety::Any | Variety::Atomic(Primitive::String, Form::Plain)
        );
        if is_any_text && simple.facets.is_empty() {
            return Ok(());
        }
        self.evaluate(id, text, context, ValueRequest { needs_items: false, deadline }).map(drop)
    }

    pub(in crate::xsd) fn value_of<'v>(
        &self,
        id: TypeId,
        text: &'v str,
        context: Node<'_>,
    ) -> Result<Value<'v>, ValueError> {
        self.evaluate(
            id,
            text,
            context,
            ValueRequest { needs_items: true, deadline: &self.compile_deadline },
        )
    }

    /// Returns the value of a text in the primitive type, ignoring the facets.
    pub(in crate::xsd) fn unconstrained_value<'v>(
        &self,
        id: TypeId,
        text: &'v str,
        context: Node<'_>,
    ) -> Result<Value<'v>, ValueError> {
        let Variety::Atomic(primitive, form) = self.simple_type(id).variety else {
            return self.value_of(id, text, context);
        };
        primitive
            .parse_in(self.version, form, trim(text), context)
            .map_err(|kind| ValueError::new(id, kind.into()))
    }

    /// Whether a valid text has the value of a `fixed` constraint.
    pub(in crate::xsd) fn has_value(
        &self,
        id: TypeId,
        text: &str,
        context: Node<'_>,
        fixed: ValueConstraint<'_>,
    ) -> bool {
        let expected = self.value_of(id, fixed.source.value(), fixed.source).ok();
        expected.is_some() && self.value_of(id, text, context).ok() == expected
    }

    /// Whether a value of a type may be or contain an `ENTITY`.
    pub(in crate::xsd) fn has_entities(&self, id: TypeId) -> bool {
        match &self.simple_type(id).variety {
            Variety::List(item) => self.has_entities(*item),
            Variety::Union(members) => members.iter().any(|&member| self.has_entities(member)),
            variety => matches!(variety, Variety::Atomic(_, Form::Entity)),
        }
    }

    /// Calls `visit` with each ID and IDREF in a valid text.
    pub(in crate::xsd) fn for_each_identifier<'v>(
        &self,
        id: TypeId,
        text: &'v str,
        context: Node<'_>,
        visit: &mut impl FnMut(IdRole, &'v str),
    ) {
        let simple = self.simple_type(id);
        match &simple.variety {
            _ if !simple.has_identifiers => {}
            Variety::Atomic(_, Form::Id) => visit(IdRole::Id, trim(text)),
            Variety::Any | Variety::Atomic(..) => visit(IdRole::IdRef, trim(text)),
            Variety::List(item) => {
                for text in list_items(text) {
                    self.for_each_identifier(*item, text, context, visit);
                }
            }
            Variety::Union(members) => {
                if let Some(&member) =
                    members.iter().find(|&&it| self.check_text(it, text, context).is_ok())
                {
                    self.for_each_identifier(member, text, context, visit);
                }
            }
        }
    }

    fn evaluate<'v>(
        &self,
        id: TypeId,
        text: &'v str,
        context: Node<'_>,
        want: ValueRequest<'_>,
    ) -> Result<Value<'v>, ValueError> {
        let simple = self.simple_type(id);
        if simple.facets.assertions.is_empty() {
            return self.evaluate_variety((id, simple), text, context, want);
        }
        let value = self.evaluate_variety((id, simple), text, context, want)?;
        for (index, test) in simple.facets.assertions.iter().enumerate() {
            match self.test_value(test, id, (text, context), *want.deadline) {
                Ok(true) => {}
                Err(error) if !error.is_dynamic() => {
                    return Err(ValueError::new(id, ValueErrorKind::AssertionLimit(index)));
                }
                _ => return Err(ValueError::new(id, ValueErrorKind::Assertion(index))),
            }
        }
        Ok(value)
    }

    /// Checks everything except the type's own assertions.
    #[inline]
    fn evaluate_variety<'v>(
        &self,
        (id, simple): (TypeId, &SimpleType<'_>),
        text: &'v str,
        context: Node<'_>,
        want: ValueRequest<'_>,
    ) -> Result<Value<'v>, ValueError> {
        match simple.variety {
            Variety::Any => Ok(Value::String(text.into())),
            // Without an enumeration, any declared notation will do. Those that a schema's own values
            // name are checked when it is compiled.
            Variety::Atomic(Primitive::Notation, form)
                if self.version == XsdVersion::V1_1 && !self.has_document(context.document()) =>
            {
                let value = atomic(simple, Primitive::Notation, form, text, context, self.version);
                let is_declared = |value: &Value<'_>| matches!(value, Value::Notation(namespace, local) if Name::find(*namespace, local).is_some_and(|it| self.notations.contains(&it)));
                let undeclared = ValueErrorKind::Impossible("the schema declares no such notation");
                value
                    .and_then(|it| Some(it).filter(is_declared).ok_or(undeclared))
                    .map_err(|kind| ValueError::new(id, kind))
            }
            // In version 1.1, the entities that a schema's own values name belong to the instance.
            Variety::Atomic(primitive, Form::Entity)
                if self.version == XsdVersion::V1_1 && self.has_document(context.document()) =>
            {
                atomic(simple, primitive, Form::NcName, text, context, self.version)
                    .map_err(|kind| ValueError::new(id, kind))
            }
            Variety::Atomic(primitive, form) => {
                atomic(simple, primitive, form, text, context, self.version)
                    .map_err(|kind| ValueError::new(id, kind))
            }
            Variety::List(item) => self.list(id, item, text, context, want),
            Variety::Union(ref members) => self.union(id, members, text, context, want),
        }
    }

    fn list<'v>(
        &self,
        id: TypeId,
        item_type: TypeId,
        text: &'v str,
        context: Node<'_>,
        want: ValueRequest<'_>,
    ) -> Result<Value<'v>, ValueError> {
        let facets = &self.simple_type(id).facets;
        let is_gathering = want.needs_items || facets.enumeration.is_some();
        let (mut items, mut length) = (Vec::new(), 0);
        for item in list_items(text) {
            let value = self.evaluate(item_type, item, context, want);
            let value = value.map_err(|error| error.in_item(length))?;
            if is_gathering {
                items.push(value);
            }
            length += 1;
        }
        let value = Value::List(items);
        (facets.check_enumeration(&value))
            .and_then(|()| facets.check_measures(|_| Some(length)))
            .and_then(|()| match facets.patterns[..] {
                [] => Ok(()),
                _ => facets.check_patterns(&WhiteSpace::Collapse.normalize(text)),
            })
            .map_err(|kind| ValueError::new(id, kind))?;
        Ok(value)
    }

    fn union<'v>(
        &self,
        id: TypeId,
        members: &[TypeId],
        text: &'v str,
        context: Node<'_>,
        want: ValueRequest<'_>,
    ) -> Result<Value<'v>, ValueError> {
        let facets = &self.simple_type(id).facets;
        let want =
            ValueRequest { needs_items: want.needs_items || facets.enumeration.is_some(), ..want };
        for &member in members {
            let value = match self.evaluate(member, text, context, want) {
                Ok(value) => value,
                Err(error) if error.is_limit() => return Err(error),
                Err(_) => continue,
            };
            if !facets.patterns.is_empty() {
                let normalized = self.white_space_for(member, text, context).normalize(text);
                facets.check_patterns(&normalized).map_err(|kind| ValueError::new(id, kind))?;
            }
            facets.check_enumeration(&value).map_err(|kind| ValueError::new(id, kind))?;
            return Ok(value);
        }
        Err(ValueError::new(id, ValueErrorKind::NoMember))
    }

    /// A union normalizes white space as the member that accepts the text does (4.3.6).
    fn white_space_for(&self, id: TypeId, text: &str, context: Node<'_>) -> WhiteSpace {
        let simple = self.simple_type(id);
        let Variety::Union(members) = &simple.variety else { return simple.white_space.value };
        let member = members.iter().find(|&&member| self.check_text(member, text, context).is_ok());
        member.map_or(WhiteSpace::Collapse, |&member| self.white_space_for(member, text, context))
    }
}

/// Like [`xml::trim`], but faster for the usual value, which has nothing to remove.
#[inline]
fn trim(text: &str) -> &str {
    if text.trim_ascii().len() == text.len() { text } else { xml::trim(text) }
}

/// Splits a list at XML's white space. Rust's ASCII white space also has the form feed.
pub(in crate::xsd) fn list_items(text: &str) -> impl Iterator<Item = &str> {
    text.split([' ', '\t', '\n', '\r']).filter(|item| !item.is_empty())
}

#[inline]
fn atomic<'v>(
    simple: &SimpleType<'_>,
    primitive: Primitive,
    form: Form,
    text: &'v str,
    context: Node<'_>,
    version: XsdVersion,
) -> Result<Value<'v>, ValueErrorKind> {
    let normalized = match primitive {
        Primitive::String if form == Form::Plain => simple.white_space.value.normalize(text),
        Primitive::AnyUri => WhiteSpace::Collapse.normalize(text),
        Primitive::Base64Binary if !simple.facets.patterns.is_empty() => {
            WhiteSpace::Collapse.normalize(text)
        }
        // White space inside any other literal makes it invalid or, in base64, has no meaning.
        _ => Cow::Borrowed(trim(text)),
    };
    let value = match normalized {
        Cow::Borrowed(text) => primitive.parse_in(version, form, text, context)?,
        Cow::Owned(ref text) => primitive.parse_in(version, form, text, context)?.into_owned(),
    };
    simple.facets.check_atomic(&value, version)?;
    simple.facets.check_patterns(&normalized)?;
    Ok(value)
}
