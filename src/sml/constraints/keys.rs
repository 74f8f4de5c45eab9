//! `sml:key`, `sml:unique` and `sml:keyref` on declarations (5.2.1).

use foldhash::HashMap;

use super::markup::application_information;
use super::{ConstraintReader, ElementConstraints, schema_error};
use crate::diagnostic::text::{count, quote};
use crate::model::SML;
use crate::sml::identity::Paths;
use crate::xml::{self, Name, Namespace, Node, NodeKind};
use crate::xsd::{ElementDeclaration, PathKind};

/// The index of a constraint among those of its schema.
pub(crate) type IdentityId = usize;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Category {
    Key,
    Unique,
    Keyref,
}

pub(crate) struct IdentityConstraint<'d> {
    pub(crate) name: Name,
    pub(crate) category: Category,
    pub(crate) source: Node<'d>,
    pub(crate) selector: Paths<'d>,
    pub(crate) fields: Vec<Paths<'d>>,
    /// The key that a keyref refers to.
    pub(crate) refers_to: Option<IdentityId>,
}

/// The constraints read so far. A name maps to `None` if its definition is broken.
#[derive(Default)]
struct IdentityDefinitions<'d> {
    all: Vec<IdentityConstraint<'d>>,
    by_name: HashMap<Name, (Node<'d>, Option<IdentityId>)>,
}

fn constraints_in(declaration: Node<'_>) -> impl Iterator<Item = (Node<'_>, Category)> {
    application_information(declaration).filter_map(|element| match SML.local(element.name())? {
        "key" => Some((element, Category::Key)),
        "unique" => Some((element, Category::Unique)),
        "keyref" => Some((element, Category::Keyref)),
        _ => None,
    })
}

impl<'d> ConstraintReader<'_, 'd> {
    /// Reads the schema's constraints, and adds each declaration's to its constraints.
    pub(super) fn identity_constraints(
        &mut self,
        all: &mut [ElementConstraints<'d>],
    ) -> Vec<IdentityConstraint<'d>> {
        let schema = self.schema;
        let mut definitions = IdentityDefinitions::default();
        let mut defined = HashMap::default();
        for (id, owner) in schema.elements() {
            for (element, category) in
                constraints_in(owner.source).filter(|(it, _)| it.plain_attribute("ref").is_none())
            {
                defined.extend(
                    self.define(element, category, owner, &mut definitions)
                        .map(|it| ((id, element), it)),
                );
            }
        }
        for id in self.heads_first() {
            let owner = schema.element(id);
            let mut own: Vec<IdentityId> = Vec::new();
            for (element, category) in constraints_in(owner.source) {
                let constraint = match element.plain_attribute("ref") {
                    Some(reference) => {
                        self.reuse(element, reference, category, owner, &definitions)
                    }
                    None => defined
                        .get(&(id, element))
                        .copied()
                        .inspect(|&it| self.link(it, owner, &mut definitions)),
                };
                if let Some(twice) = constraint.filter(|it| own.contains(it)) {
                    let name = definitions.all[twice].name.local();
                    self.diagnostics.push(schema_error(
                        element,
                        format!("`{}` has the constraint `{name}` twice", owner.name.local()),
                    ));
                }
                own.extend(constraint);
            }
            own.extend(owner.heads().flat_map(|head| &all[head.index()].identities));
            own.sort_unstable();
            own.dedup();
            all[id.index()].identities = own;
        }
        definitions.all
    }

    fn define(
        &mut self,
        element: Node<'d>,
        category: Category,
        owner: &ElementDeclaration<'d>,
        definitions: &mut IdentityDefinitions<'d>,
    ) -> Option<IdentityId> {
        self.check_attributes(
            element,
            if category == Category::Keyref { &["name", "refer"] } else { &["name"] },
        );
        let local = element.plain_attribute("name").map(|name| xml::trim(name.value()));
        let Some(local) = local.filter(|local| xml::is_ncname(local)) else {
            self.diagnostics.push(schema_error(
                element,
                format!(
                    "`{}` needs a `name` with no colon or space in it, or a `ref`",
                    element.qualified_name()
                ),
            ));
            return None;
        };
        let name = Name::new(self.target_namespace(owner), local);
        if let Some(&(first, id)) = definitions.by_name.get(&name) {
            if first != element {
                let error = schema_error(
                    element,
                    format!("there are two SML identity constraints named `{local}`"),
                );
                self.diagnostics.push(error.with_related(first.location(), "the first"));
            }
            return id.filter(|_| first == element);
        }
        let id = self.selector_and_fields(element).map(|(selector, fields)| {
            definitions.all.push(IdentityConstraint {
                name,
                category,
                source: element,
                selector,
                fields,
                refers_to: None,
            });
            definitions.all.len() - 1
        });
        definitions.by_name.insert(name, (element, id));
        id
    }

    fn selector_and_fields(&mut self, element: Node<'d>) -> Option<(Paths<'d>, Vec<Paths<'d>>)> {
        let is_foreign = |it: &Node<'_>| {
            SML.local(it.name()).is_none() && it.name().namespace() != Namespace::NONE
        };
        let mut parts: Vec<Node<'d>> = element.child_elements().collect();
        while parts.pop_if(|last| is_foreign(last)).is_some() {}
        let wanted = |at: usize| if at == 0 { "selector" } else { "field" };
        let stray = parts
            .iter()
            .enumerate()
            .find(|&(at, part)| SML.local(part.name()) != Some(wanted(at)))
            .map(|(_, &part)| part);
        let stray = stray.or(element
            .children()
            .find(|it| it.kind() == NodeKind::Text && !xml::trim(it.value()).is_empty()));
        if stray.is_some() || parts.len() < 2 {
            let message = format!(
                "`{}` must hold one `sml:selector`, then one or more `sml:field`",
                element.qualified_name()
            );
            self.diagnostics.push(schema_error(stray.unwrap_or(element), message));
            return None;
        }
        let selector = self.paths(parts[0], PathKind::Selector);
        let fields: Vec<Option<Paths<'d>>> =
            parts[1..].iter().map(|&field| self.paths(field, PathKind::Field)).collect();
        selector.zip(fields.into_iter().collect())
    }

    fn paths(&mut self, element: Node<'d>, kind: PathKind) -> Option<Paths<'d>> {
        self.check_attributes(element, &["xpath"]);
        let parsed = match element.plain_attribute("xpath") {
            Some(xpath) => Paths::parse(xpath, kind),
            None => Err(schema_error(
                element,
                format!("`{}` needs an `xpath` attribute", element.qualified_name()),
            )
            .into()),
        };
        parsed.map_err(|error| self.diagnostics.push(*error)).ok()
    }

    fn check_attributes(&mut self, element: Node<'d>, allowed: &[&str]) {
        for attribute in element.attributes() {
            let name = attribute.name();
            if SML.local(name).is_some()
                || name.namespace() == Namespace::NONE && !allowed.contains(&name.local())
            {
                let beside = if allowed == ["ref"] { " beside `ref`" } else { "" };
                let message = format!(
                    "`{}` cannot have {}{beside}",
                    element.qualified_name(),
                    quote(&attribute.qualified_name())
                );
                self.diagnostics.push(schema_error(attribute, message));
            }
        }
    }

    fn resolve(
        &mut self,
        attribute: Node<'d>,
        owner: &ElementDeclaration<'d>,
        definitions: &IdentityDefinitions<'d>,
    ) -> Option<IdentityId> {
        let name = self.qname(attribute, owner)?;
        let found = definitions.by_name.get(&name);
        if found.is_none() {
            self.unknown(
                attribute,
                name,
                "SML identity constraint",
                &Vec::from_iter(definitions.by_name.keys().copied()),
            );
        }
        found?.1
    }

    fn reuse(
        &mut self,
        element: Node<'d>,
        reference: Node<'d>,
        category: Category,
        owner: &ElementDeclaration<'d>,
        definitions: &IdentityDefinitions<'d>,
    ) -> Option<IdentityId> {
        self.check_attributes(element, &["ref"]);
        if let Some(child) = element.child_elements().next() {
            self.diagnostics.push(schema_error(
                child,
                "a constraint with `ref` cannot have a selector or fields of its own",
            ));
        }
        let id = self.resolve(reference, owner, definitions)?;
        let target = &definitions.all[id];
        if target.category != category {
            let (this, other) = (element.qualified_name(), target.source.qualified_name());
            let error = schema_error(
                reference,
                format!("`{this}` cannot reuse `{}`, which is an `{other}`", target.name.local()),
            );
            self.diagnostics.push(error.with_related(target.source.location(), "defined here"));
        }
        Some(id)
    }

    /// Finds a keyref's key.
    fn link(
        &mut self,
        id: IdentityId,
        owner: &ElementDeclaration<'d>,
        definitions: &mut IdentityDefinitions<'d>,
    ) {
        let keyref = &definitions.all[id];
        if keyref.category != Category::Keyref {
            return;
        }
        let Some(refer) = keyref.source.plain_attribute("refer") else {
            return self.diagnostics.push(schema_error(
                keyref.source,
                "an `sml:keyref` needs `refer`, the name of its key",
            ));
        };
        let Some(key_id) = self.resolve(refer, owner, definitions) else { return };
        let key = &definitions.all[key_id];
        let reason = match key.category {
            Category::Keyref => format!("`{}` is a keyref, not a key", key.name.local()),
            _ if key.fields.len() != keyref.fields.len() => {
                format!(
                    "the keyref has {}, but `{}` has {}",
                    count(keyref.fields.len(), "field"),
                    key.name.local(),
                    key.fields.len()
                )
            }
            _ => {
                definitions.all[id].refers_to = Some(key_id);
                return;
            }
        };
        self.diagnostics
            .push(schema_error(refer, reason).with_related(key.source.location(), "defined here"));
    }
}
