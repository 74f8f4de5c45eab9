//! `sml:targetRequired`, `sml:targetElement` and `sml:targetType` on declarations (5.1.2).

use super::markup::{self, TARGET_ELEMENT, TARGET_REQUIRED, TARGET_TYPE};
use super::{ConstraintReader, Declared, ElementConstraints, schema_error};
use crate::diagnostic::text::{nearest, quote};
use crate::xml::{Name, Node};
use crate::xsd::{ElementDeclaration, ElementId};

impl<'d> ConstraintReader<'_, 'd> {
    /// Returns the target constraints of each declaration, including those that it inherits from
    /// the heads of its substitution groups.
    pub(super) fn targets(&mut self) -> Vec<ElementConstraints<'d>> {
        let schema = self.schema;
        let mut all = vec![ElementConstraints::default(); schema.elements().len()];
        for id in self.heads_first() {
            let declaration = schema.element(id);
            let inherit = |own, head: ElementId| self.tighter(own, &all[head.index()]);
            let mut constraints = declaration.heads().fold(ElementConstraints::default(), inherit);
            if let Some(at) = markup::attribute(declaration.source, TARGET_REQUIRED) {
                constraints.required = self.boolean(at).unwrap_or(true).then_some(at);
            }
            let elements = || {
                schema.elements().filter(|(_, it)| it.is_global).map(|(_, it)| it.name).collect()
            };
            let element = self.component(
                declaration,
                TARGET_ELEMENT,
                "global element",
                |name| schema.global_element(name),
                elements,
            );
            let types = || schema.types().filter_map(|(_, it)| it.name).collect();
            let type_ = self.component(
                declaration,
                TARGET_TYPE,
                "type",
                |name| schema.global_type(name),
                types,
            );
            all[id.index()] = ElementConstraints {
                element: element.or(constraints.element),
                type_: type_.or(constraints.type_),
                ..constraints
            };
        }
        all
    }

    /// Combines the target constraints of two heads. If neither's is the tighter, the first stays,
    /// and [`Self::check_substitution_groups`] reports the other.
    fn tighter(
        &self,
        first: ElementConstraints<'d>,
        second: &ElementConstraints<'d>,
    ) -> ElementConstraints<'d> {
        let schema = self.schema;
        let element = second.element.filter(|it| {
            first.element.is_none_or(|other| schema.is_in_substitution_group(it.value, other.value))
        });
        let type_ = second.type_.filter(|it| {
            first.type_.is_none_or(|other| schema.is_derived_from(it.value, other.value))
        });
        ElementConstraints {
            required: first.required.or(second.required),
            element: element.or(first.element),
            type_: type_.or(first.type_),
            ..first
        }
    }

    fn component<T>(
        &mut self,
        owner: &ElementDeclaration<'d>,
        attribute: &str,
        kind: &str,
        find: impl Fn(Name) -> Option<T>,
        names: impl Fn() -> Vec<Name>,
    ) -> Option<Declared<'d, T>> {
        let at = markup::attribute(owner.source, attribute)?;
        let name = self.qname(at, owner)?;
        let found = find(name).map(|value| Declared { value, at });
        if found.is_none() {
            self.unknown(at, name, kind, &names());
        }
        found
    }

    pub(super) fn unknown(&mut self, at: Node<'d>, name: Name, kind: &str, known: &[Name]) {
        let mut error = schema_error(at, format!("there is no {kind} {}", quote(at.value())));
        let elsewhere = known
            .iter()
            .filter(|it| it.local() == name.local())
            .map(|it| it.namespace().as_str())
            .min();
        error.help = match elsewhere {
            Some("") => Some("there is one of that name in no namespace".to_owned()),
            Some(namespace) => {
                Some(format!("there is one of that name in the namespace {}", quote(namespace)))
            }
            None => nearest(name.local(), known.iter().map(|it| it.local()))
                .map(|near| format!("did you mean `{near}`?")),
        };
        self.diagnostics.push(error);
    }

    /// A member of a substitution group may only tighten its head's constraints (5.1.2.2).
    pub(super) fn check_substitution_groups(&mut self, all: &[ElementConstraints<'d>]) {
        let members = self.schema.elements();
        for (id, member, head) in
            members.flat_map(|(id, it)| it.heads().map(move |head| (id, it, head)))
        {
            if let Some(looser) = self.loosened(&all[id.index()], &all[head.index()]) {
                let (name, head) = (member.name.local(), self.schema.element(head));
                let message = format!(
                    "`{name}` loosens {looser} of `{}`, the head of its substitution group",
                    head.name.local()
                );
                self.diagnostics.push(
                    schema_error(member.source, message)
                        .with_related(head.source.location(), "the head"),
                );
            }
        }
    }

    /// Names the first constraint on which `restricting` is not a valid restriction of `base`
    /// (5.3).
    pub(super) fn loosened(
        &self,
        restricting: &ElementConstraints<'d>,
        base: &ElementConstraints<'d>,
    ) -> Option<&'static str> {
        let schema = self.schema;
        let element = restricting.element.zip(base.element);
        let type_ = restricting.type_.zip(base.type_);
        first_difference([
            base.required.is_some() && restricting.required.is_none(),
            element
                .is_some_and(|(own, base)| !schema.is_in_substitution_group(own.value, base.value)),
            type_.is_some_and(|(own, base)| !schema.is_derived_from(own.value, base.value)),
            base.identities.iter().any(|it| !restricting.identities.contains(it)),
        ])
    }
}

impl<'d> ElementConstraints<'d> {
    /// Returns the attributes that declare the target constraints.
    pub(crate) fn target_sources(&self) -> impl Iterator<Item = Node<'d>> + use<'d> {
        [self.required, self.element.map(|it| it.at), self.type_.map(|it| it.at)]
            .into_iter()
            .flatten()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.difference(&Self::default()).is_none()
    }

    /// Names the first constraint on which the two differ.
    pub(super) fn difference(&self, other: &Self) -> Option<&'static str> {
        first_difference([
            self.required.is_some() != other.required.is_some(),
            self.element.map(|it| it.value) != other.element.map(|it| it.value),
            self.type_.map(|it| it.value) != other.type_.map(|it| it.value),
            self.identities != other.identities,
        ])
    }

    /// Returns these constraints, with each missing one taken from `other`.
    pub(super) fn or(&self, other: &Self) -> Self {
        Self {
            required: self.required.or(other.required),
            element: self.element.or(other.element),
            type_: self.type_.or(other.type_),
            identities: if self.identities.is_empty() {
                &other.identities
            } else {
                &self.identities
            }
            .clone(),
        }
    }
}

fn first_difference(differs: [bool; 4]) -> Option<&'static str> {
    let names = [
        "the `sml:targetRequired`",
        "the `sml:targetElement`",
        "the `sml:targetType`",
        "the SML identity constraints",
    ];
    names.into_iter().zip(differs).find_map(|(name, differs)| differs.then_some(name))
}
