//! Finding an element's declaration by its name alone, as for the root and under wildcards.

use super::Assessor;
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::xsd::CVC_ELT;
use crate::diagnostic::text::quote;
use crate::util::sync::lock;
use crate::xml::{Name, Namespace, Node};
use crate::xsd::component::ElementDeclaration;
use crate::xsd::psvi::Attribution;
use crate::xsd::schema::Schema;
use crate::xsd::wording::{self, DiagnosticExt, Guess, NearMiss, element_name, written};

impl<'d> Assessor<'_, 'd> {
    /// The attribution of an element that must have a global declaration or an `xsi:type`. `because`
    /// ends the message if it has neither.
    pub(super) fn strict_attribution(&mut self, node: Node<'d>, because: &str) -> Attribution {
        let (schema, attribution) = (self.schema, self.lax_attribution(node));
        if attribution != Attribution::UNDECLARED || node.attribute(self.xsi.type_).is_some() {
            return attribution;
        }
        let own = node.name().namespace();
        let guess =
            self.may_search(schema.global_elements.len()).then(|| schema.guess(node.name()));
        let (near, help) = match guess {
            Some(Guess::Near(near)) => (Some(near), Some(suggest_element(node, near, None))),
            Some(Guess::Far(help)) => (None, Some(help)),
            None => (None, None),
        };
        let meant = near.and_then(|near| schema.global_element(near.name()));
        let message = format!(
            "element {} in {} is not declared{because}",
            written(node),
            wording::namespace(own)
        );
        let source = meant.map(|id| schema.element(id).source);
        self.report(
            node,
            Diagnostic::new(CVC_ELT, message)
                .with_related_opt(source, "the nearest declaration")
                .with_help_opt(help),
        );
        match (near, meant) {
            (Some(NearMiss::Namespace(_)), Some(id)) => {
                Attribution::declared(id).with(Attribution::MISPLACED)
            }
            (_, Some(id)) => Attribution::declared(id),
            _ => Attribution::UNDECLARED,
        }
    }

    #[inline]
    pub(super) fn lax_attribution(&self, node: Node<'d>) -> Attribution {
        self.schema
            .global_element(node.name())
            .map_or(Attribution::UNDECLARED, Attribution::declared)
    }
}

impl Schema<'_> {
    /// Remembered, since each of a folder's documents may have the same undeclared root.
    fn guess(&self, name: Name) -> Guess {
        let mut guesses = lock(&self.guesses);
        let guess = guesses.entry(name).or_insert_with(|| {
            let own = name.namespace();
            let is_relevant =
                |it: &Name| it.namespace() == own || !self.vocabularies.contains(&it.namespace());
            let names = self.global_elements.keys().copied().filter(is_relevant);
            NearMiss::find(name, names.clone())
                .map_or_else(|| Guess::Far(list_declared(own, names)), Guess::Near)
        });
        guess.clone()
    }
}

fn list_declared(namespace: Namespace, names: impl Iterator<Item = Name>) -> String {
    let mut known: Vec<_> =
        names.filter(|it| it.namespace() == namespace).map(Name::local).collect();
    known.sort_unstable();
    match known[..] {
        [] => format!(
            "no schema with global elements in {} is loaded; `--schema` adds one",
            wording::namespace(namespace)
        ),
        _ => {
            format!("the global elements there are {}", wording::each(known.into_iter().map(quote)))
        }
    }
}

/// How to turn an element into the near miss. `declaration` is the near miss's.
pub(super) fn suggest_element(
    node: Node<'_>,
    near: NearMiss,
    declaration: Option<&ElementDeclaration<'_>>,
) -> String {
    let (name, wanted) = (near.name(), near.name().namespace());
    let prefixed = wording::attribute_name(name, node);
    match near {
            NearMiss::Spelling(_) if wanted == node.name().namespace() => format!("did you mean {}?", element_name(name, node)),
            NearMiss::Spelling(_) => format!("did you mean {} in {}?", quote(name.local()), wording::namespace(wanted)),
            NearMiss::Namespace(_) if wanted != Namespace::NONE && !prefixed.starts_with("`{") => format!("write it as {prefixed}"),
            NearMiss::Namespace(_) if wanted != Namespace::NONE => {
                format!("put it in the schema's namespace, with `xmlns=\"{}\"`", wanted.as_str())
            }
            NearMiss::Namespace(_) if declaration.is_some_and(|it| !it.is_global) => {
                "write it with no prefix and under `xmlns=\"\"`, or give the schema `elementFormDefault=\"qualified\"`".to_owned()
            }
            NearMiss::Namespace(_) => "take it out of its namespace, or give the schema a `targetNamespace`".to_owned(),
        }
}
