//! QName resolution (Part 1, 3.15.3), and the diagnostics for names that refer to nothing.

use super::builder::{Component, ComponentBuilder, DefinitionScope};
use super::globals::{DefinitionId, SymbolSpace};

use super::structure::version_1_1;
use super::syntax::tag;
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::xml::{self, Name, Namespace, Node};
use crate::xsd::component::TypeId;
use crate::xsd::constraints::Redefinition;
use crate::xsd::simple_type::built_in;
use crate::xsd::wording::{self, DiagnosticExt, NearMiss};

/// Each search for a near miss reads every name, so only this many searches are made.
const SUGGESTIONS: usize = 100;

impl<'d> ComponentBuilder<'d> {
    /// Expands the QName `text`, which is all or part of an attribute's value.
    pub(super) fn expand(
        &self,
        attribute: Node<'d>,
        text: &str,
        scope: DefinitionScope,
    ) -> Option<Name> {
        let (prefix, local) = xml::split_qname(text)?;
        let unit = self.unit(scope);
        Some(match attribute.lookup_prefix(prefix)? {
            Namespace::NONE if unit.is_chameleon => Name::new(unit.target, local),
            namespace => Name::new(namespace, local),
        })
    }

    /// Expands a QName like [`Self::expand`], and reports an undeclared prefix.
    pub(super) fn qualified_name(
        &mut self,
        attribute: Node<'d>,
        text: &str,
        scope: DefinitionScope,
    ) -> Option<Name> {
        let name = self.expand(attribute, text, scope);
        let name = self.required(name);
        if let (None, Some((prefix, _))) = (name, xml::split_qname(text)) {
            let message = format!("the prefix of {} is not declared", quote(text));
            let diagnostic =
                Diagnostic::new(codes::xsd::SRC_RESOLVE, message).at(attribute.value_location());
            self.report(diagnostic.with_help(format!("declare it with `xmlns:{prefix}=\"…\"`")));
        }
        name
    }

    /// Checks that a name is in the document's own namespace, XML Schema's, or one that it imports.
    pub(super) fn require_import(
        &mut self,
        attribute: Node<'d>,
        name: Name,
        scope: DefinitionScope,
    ) {
        let (unit, namespace) = (self.unit(scope), name.namespace());
        if namespace == unit.target
            || namespace == Namespace::XSD
            || unit.imports.contains(&namespace)
        {
            return;
        }
        // An overriding definition may use the imports of the document that it is written in.
        let written_in = attribute.document().root_element();
        if written_in != unit.root
            && self
                .units
                .list
                .iter()
                .any(|it| it.root == written_in && it.imports.contains(&namespace))
        {
            return;
        }
        let import = match namespace {
            Namespace::NONE => "<xs:import/>".to_owned(),
            _ => format!("<xs:import namespace=\"{}\"/>", namespace.as_str()),
        };
        let (written, described) =
            (quote(attribute.value().trim_ascii()), wording::namespace(namespace));
        let message =
            format!("{written} is in {described}, which this schema document does not import");
        let diagnostic =
            Diagnostic::new(codes::xsd::SRC_RESOLVE, message).at(attribute.value_location());
        self.report(diagnostic.with_help(format!("add `{import}` before its definitions")));
        self.units.list[scope.unit].imports.insert(namespace);
    }

    /// Returns the component that an attribute's whole value names.
    pub(super) fn resolve(
        &mut self,
        space: SymbolSpace,
        attribute: Node<'d>,
        scope: DefinitionScope,
    ) -> Option<Component<'d>> {
        self.resolve_token(space, attribute, attribute.value().trim_ascii(), scope)
    }

    pub(super) fn resolve_token(
        &mut self,
        space: SymbolSpace,
        attribute: Node<'d>,
        text: &str,
        scope: DefinitionScope,
    ) -> Option<Component<'d>> {
        let name = self.qualified_name(attribute, text, scope)?;
        if let Some(id) =
            built_in::named(name, self.schema.version).filter(|_| space == SymbolSpace::Type)
        {
            return Some(Component::Type(id));
        }
        let around = self.globals.definitions[scope.definition];
        let found = if around.is_redefinition
            && (around.space, around.name) == (space, name)
            && is_self_reference(attribute, around.node)
        {
            self.required(around.original)?
        } else if let Some(found) = self.globals.find(space, name) {
            found
        } else {
            self.report_unresolved(space, attribute, text, name, scope);
            return None;
        };
        self.require_import(attribute, name, scope);
        Some(self.built_definition(found, attribute))
    }

    /// Returns the type that `text`, all or part of an attribute's value, names. It may not be
    /// built yet.
    pub(super) fn resolve_type(
        &mut self,
        attribute: Node<'d>,
        text: &str,
        scope: DefinitionScope,
    ) -> TypeId {
        match self.resolve_token(SymbolSpace::Type, attribute, text.trim_ascii(), scope) {
            Some(Component::Type(id)) => id,
            _ => TypeId::UNKNOWN,
        }
    }

    fn report_unresolved(
        &mut self,
        space: SymbolSpace,
        attribute: Node<'d>,
        text: &str,
        name: Name,
        scope: DefinitionScope,
    ) {
        self.mark_broken();
        if space == SymbolSpace::Type
            && name.namespace() == Namespace::XSD
            && built_in::is_new_in_1_1(name.local())
        {
            return self.report(version_1_1(
                &format!("the type {}", quote(text)),
                attribute.value_location(),
            ));
        }
        if self.units.missing.explains(name.namespace(), attribute) {
            return;
        }
        let namespace_name = wording::namespace(name.namespace());
        let message =
            format!("there is no {} {} in {namespace_name}", space.noun(), quote(name.local()));
        let help = self.suggest(space, attribute, name, scope);
        self.report(
            Diagnostic::new(codes::xsd::SRC_RESOLVE, message)
                .at(attribute.value_location())
                .with_help_opt(help),
        );
    }

    pub(super) fn may_suggest(&mut self) -> bool {
        self.suggestions += 1;
        self.suggestions <= SUGGESTIONS
    }

    fn suggest(
        &mut self,
        space: SymbolSpace,
        attribute: Node<'d>,
        name: Name,
        scope: DefinitionScope,
    ) -> Option<String> {
        if space == SymbolSpace::Element && self.globals.find(SymbolSpace::Type, name).is_some() {
            return Some(
                "that is the name of a type: declare an element with `name` and `type`".to_owned(),
            );
        }
        if space == SymbolSpace::Type && self.globals.find(SymbolSpace::Element, name).is_some() {
            return Some(
                "that is the name of an element: use it with `ref`, or name its type".to_owned(),
            );
        }
        if let Some(other) =
            SymbolSpace::ALL.into_iter().find(|&other| self.globals.find(other, name).is_some())
        {
            return Some(format!("the {} of that name is no {}", other.noun(), space.noun()));
        }
        let may_suggest = self.may_suggest();
        let built_in = built_in::names(self.schema.version).filter(|_| space == SymbolSpace::Type);
        let candidates = self.globals.names(space).chain(built_in);
        let (unit, namespace) = (self.unit(scope), name.namespace());
        match may_suggest.then(|| NearMiss::find(name, candidates)).flatten() {
            Some(near) => Some(suggest_name(near.name(), attribute)),
            None if self.units.list.iter().any(|it| it.target == namespace)
                || namespace == Namespace::XSD =>
            {
                None
            }
            None if unit.imports.contains(&namespace) => None,
            None => Some(
                "no schema document for that namespace is loaded: add an `xs:import` for it"
                    .to_owned(),
            ),
        }
    }

    /// Checks Redefinition Constraints and Semantics, clauses 5 to 7 (4.2.2).
    pub(super) fn check_redefinition(&mut self, id: DefinitionId) {
        let (definition, scope) = (self.globals.definitions[id], self.scope_of(id));
        let Some(original) = definition.original else { return };
        let (node, name) = (definition.node, quote(definition.name.local()));
        let attribute = if definition.space == SymbolSpace::Type { "base" } else { "ref" };
        let references: Vec<_> = (node.descendants())
            .filter(|inner| definition.space == SymbolSpace::Type || tag(*inner) == tag(node))
            .filter_map(|inner| inner.plain_attribute(attribute))
            .filter(|it| is_self_reference(*it, node))
            .filter(|it| self.expand(*it, it.value().trim_ascii(), scope) == Some(definition.name))
            .collect();
        let code = codes::xsd::SRC_REDEFINE;
        match references[..] {
            [] if definition.space == SymbolSpace::Type => {
                self.error(
                    code,
                    node,
                    format!("a redefinition of type {name} must have {name} as its `base`"),
                );
            }
            [] => match (self.built_definition(id, node), self.built_definition(original, node)) {
                (Component::Group(new, true), Component::Group(old, true)) => {
                    self.redefinitions.push(Redefinition::Group(node, new, old));
                }
                (Component::AttributeGroup(new, true), Component::AttributeGroup(old, true)) => {
                    self.redefinitions.push(Redefinition::AttributeSet(node, new, old));
                }
                _ => {}
            },
            [only] => {
                let occurs = only.parent().map(|reference| self.occurs(reference));
                if occurs.is_some_and(|occurs| (occurs.min, occurs.max) != (1, 1)) {
                    self.error(
                        code,
                        only,
                        format!("a redefinition of {name} must use the original exactly once"),
                    );
                }
            }
            [_, second, ..] => self.error(
                code,
                second,
                format!("a redefinition of {name} may refer to the original only once"),
            ),
        }
    }
}

/// Whether a redefinition's use of its own name refers to the original. In a type, only `base`
/// does.
fn is_self_reference(attribute: Node<'_>, redefinition: Node<'_>) -> bool {
    let is_holder = |node: Node<'_>| {
        let is_wrapper = matches!(tag(node), "simpleContent" | "complexContent");
        node == redefinition || is_wrapper && node.parent() == Some(redefinition)
    };
    match tag(redefinition) {
        "simpleType" | "complexType" => {
            attribute.name().local() == "base"
                && attribute.parent().and_then(Node::parent).is_some_and(is_holder)
        }
        _ => !attribute
            .ancestors()
            .take_while(|&it| it != redefinition)
            .any(|it| tag(it) == "annotation"),
    }
}

pub(super) fn suggest_name(name: Name, context: Node<'_>) -> String {
    let is_writable = context.lookup_prefix("") == Some(name.namespace())
        || context.namespaces_in_scope().iter().any(|(_, bound)| *bound == name.namespace());
    match name.namespace() {
        _ if is_writable => format!("did you mean {}?", wording::element_name(name, context)),
        Namespace::NONE => {
            format!(
                "{} is in no namespace, which a default `xmlns` hides: use a prefix for that",
                quote(name.local())
            )
        }
        namespace => format!(
            "{} is in {}: declare a prefix for that, and use it here",
            quote(name.local()),
            wording::namespace(namespace)
        ),
    }
}
