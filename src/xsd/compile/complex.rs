//! Complex type definitions (Part 1, 3.4.2 and 3.4.3), and Derivation Valid (Extension).

use std::sync::{Arc, OnceLock};

use super::attribute::OwnAttributes;
use super::builder::{ComponentBuilder, DefinitionScope};
use super::particle::{is_all, members_of_all};
use super::syntax::{attribute_or_self, boolean, is_true, tag, token};
use crate::diagnostic::{Code, Diagnostic, codes};
use crate::xml::Node;
use crate::xsd::component::{
    AttributeSet, ComplexType, Compositor, ContentType, Derivation, DerivationSet, ModelGroup,
    Occurs, Particle, Term, TypeDefinition, TypeId, TypeKind,
};
use crate::xsd::wildcard::Wildcard;
use crate::xsd::wording::DiagnosticExt;
use crate::xsd::xpath_test::TestKind;

/// The derivation of one complex type from its base.
#[derive(Clone, Copy)]
struct DerivationStep<'d> {
    /// The `xs:extension` or `xs:restriction`, or the `xs:complexType` that has neither.
    node: Node<'d>,
    method: Derivation,
    /// The base type, or `None` if it is broken.
    base: Option<TypeId>,
    scope: DefinitionScope,
}

impl<'d> ComponentBuilder<'d> {
    pub(super) fn complex_type(
        &mut self,
        node: Node<'d>,
        scope: DefinitionScope,
    ) -> TypeDefinition<'d> {
        let wrapper = self.part(node, &["simpleContent", "complexContent"]);
        let step = self.step(
            wrapper.and_then(|it| self.part(it, &["extension", "restriction"])).unwrap_or(node),
            scope,
        );
        self.check_mixed_agrees(node, wrapper);
        let mut content = match wrapper {
            Some(wrapper) if tag(wrapper) == "simpleContent" => {
                self.simple_content(step).map(ContentType::Simple)
            }
            _ => {
                let is_mixed = wrapper
                    .and_then(|it| boolean(it, "mixed"))
                    .unwrap_or_else(|| is_true(node, "mixed"));
                self.complex_content(step, is_mixed)
            }
        };
        let base = step.base.and_then(|base| self.schema.complex_type(base));
        let mut assertions = base.map(|base| base.assertions.clone()).unwrap_or_default();
        let extended = base.filter(|_| step.method == Derivation::Extension);
        let inherited = extended.and_then(|base| base.open_content.clone());
        let is_empty = matches!(content, Some(ContentType::Empty));
        let open_content = match content {
            None | Some(ContentType::Simple(_)) => None,
            Some(_) => self.open_content(step.node, is_empty, inherited, scope),
        };
        if is_empty && open_content.is_some() {
            let particle = single(ModelGroup::new(Compositor::Sequence, Vec::new()), node);
            content = Some(ContentType::Elements { particle, is_mixed: false });
        }
        assertions.extend(self.assertions(step.node, TestKind::Assert, scope));
        let has_defaults = boolean(node, "defaultAttributesApply") != Some(false);
        let attributes = self.attributes(step, has_defaults);
        let size = content
            .as_ref()
            .and_then(ContentType::particle)
            .and_then(Particle::group)
            .map_or(0, |it| it.size);
        let content = content.filter(|_| self.spend(size + assertions.len(), node));
        let content = self.required(content);
        let unit = self.unit(scope);
        let methods = |attribute, default| {
            DerivationSet::parse(
                token(node, attribute).unwrap_or(default),
                DerivationSet::OF_COMPLEX_TYPE,
            )
        };
        TypeDefinition {
            name: None,
            source: Some(node),
            base: step.base.or(Some(TypeId::ANY)),
            derivation: step.method,
            finals: methods("final", unit.final_default),
            is_broken: false,
            kind: TypeKind::Complex(Box::new(ComplexType {
                is_abstract: is_true(node, "abstract"),
                block: methods("block", unit.block_default),
                attributes,
                content: content.unwrap_or(ContentType::Empty),
                open_content,
                assertions,
                model: OnceLock::new(),
            })),
        }
    }

    /// Version 1.1 forbids a `mixed` that is contradicted by the content (3.4.3).
    fn check_mixed_agrees(&mut self, node: Node<'d>, wrapper: Option<Node<'d>>) {
        let Some((wrapper, own)) = wrapper.zip(boolean(node, "mixed")).filter(|_| self.is_1_1())
        else {
            return;
        };
        let message = match tag(wrapper) {
            "simpleContent" if own => "a type with `simpleContent` cannot be mixed",
            "complexContent" if boolean(wrapper, "mixed") == Some(!own) => {
                "the type and its `complexContent` disagree about `mixed`"
            }
            _ => return,
        };
        self.error(codes::xsd::SRC_CT, attribute_or_self(node, "mixed"), message);
    }

    fn step(&mut self, node: Node<'d>, scope: DefinitionScope) -> DerivationStep<'d> {
        let (method, code) = match tag(node) {
            "extension" => (Derivation::Extension, codes::xsd::COS_CT_EXTENDS),
            "restriction" => (Derivation::Restriction, codes::xsd::DERIVATION_OK_RESTRICTION),
            _ => {
                return DerivationStep {
                    node,
                    method: Derivation::Restriction,
                    base: Some(TypeId::ANY),
                    scope,
                };
            }
        };
        let base = node.plain_attribute("base").and_then(|attribute| {
            let id = self.resolve_type(attribute, attribute.value(), scope);
            self.built_type(id, attribute)
                .inspect(|&id| self.check_not_final(id, method.into(), code, attribute))
        });
        DerivationStep { node, method, base, scope }
    }

    fn report_base(&mut self, code: Code, step: DerivationStep<'d>, reason: &str, help: &str) {
        let base = step.base.unwrap_or(TypeId::UNKNOWN);
        let message = format!("the base, {}, {reason}", self.schema.describe_type(base));
        let diagnostic = Diagnostic::new(code, message)
            .at(attribute_or_self(step.node, "base").location())
            .with_help(help);
        self.report(diagnostic.with_related_opt(
            self.schema.type_definition(base).source,
            "the base is defined here",
        ));
    }

    fn simple_content(&mut self, step: DerivationStep<'d>) -> Option<TypeId> {
        let (base, code) = (step.base?, codes::xsd::SRC_CT);
        let inherited = self.schema.text_type(base);
        let base_content = self.schema.complex_type(base).map(|complex| &complex.content);
        let inline = self.part(step.node, &["simpleType"]);
        let start = match (step.method, inherited, base_content) {
            (Derivation::Extension, Some(_), _) => return inherited,
            (Derivation::Restriction, _, None) => {
                let help =
                    "use `extension` to add attributes; put facets in a `simpleType` of their own";
                self.report_base(
                    code,
                    step,
                    "is a simple type, which a complex type cannot restrict",
                    help,
                );
                return None;
            }
            (Derivation::Restriction, Some(TypeId::ANY_SIMPLE), _)
                if inline.is_none() && self.is_1_1() =>
            {
                let help = "give the type of the text in a `simpleType` inside the `restriction`";
                self.report_base(
                    code,
                    step,
                    "has text of type `xs:anySimpleType`, which cannot be restricted",
                    help,
                );
                return None;
            }
            (Derivation::Restriction, Some(inherited), _) if inline.is_none() => inherited,
            (Derivation::Restriction, _, Some(content))
                if inherited.is_some() || content.is_mixed_and_emptiable() =>
            {
                let Some(inline) = inline else {
                    self.report_base(
                        code,
                        step,
                        "has mixed content",
                        "give the type of the text in a `simpleType` inside the `restriction`",
                    );
                    return None;
                };
                let id = self.allocate_type(inline, None, step.scope);
                self.built_type(id, inline)?
            }
            _ => {
                self.report_base(
                    code,
                    step,
                    "does not have simple content",
                    "use `complexContent`",
                );
                return None;
            }
        };
        if self.parts(step.node).all(|(tag, _)| !super::syntax::FACETS.contains(&tag)) {
            return Some(start);
        }
        let simple = self.restrict(start, step.node, step.scope);
        let definition = super::simple::definition(step.node, start, DerivationSet::NONE, simple);
        Some(self.add_built_type(definition, step.scope))
    }

    fn complex_content(
        &mut self,
        step: DerivationStep<'d>,
        is_mixed: bool,
    ) -> Option<ContentType<'d>> {
        let particle =
            self.part(step.node, &["sequence", "choice", "all", "group"]).and_then(|node| {
                let particle = self.particle(node, step.scope)?;
                let is_void = tag(node) != "group" && self.parts(node).next().is_none();
                (!is_void || tag(node) == "choice" && particle.occurs.min > 0).then_some(particle)
            });
        let Some(base) = self.schema.complex_type(step.base?) else {
            self.report_base(codes::xsd::SRC_CT, step, "is a simple type", "use `simpleContent`");
            return None;
        };
        if self.is_1_1()
            && step.method == Derivation::Extension
            && matches!(base.content, ContentType::Simple(_))
        {
            self.report_base(
                codes::xsd::COS_CT_EXTENDS,
                step,
                "has simple content",
                "use `simpleContent`",
            );
            return None;
        }
        let nothing = || single(ModelGroup::new(Compositor::Sequence, Vec::new()), step.node);
        let has_particle = particle.is_some();
        let Some(particle) = particle.or_else(|| is_mixed.then(nothing)) else {
            return Some(if step.method == Derivation::Extension {
                base.content.clone()
            } else {
                ContentType::Empty
            });
        };
        let code = codes::xsd::COS_CT_EXTENDS;
        match base.content.clone() {
            _ if step.method == Derivation::Restriction => {
                return Some(ContentType::Elements { particle, is_mixed });
            }
            ContentType::Empty => return Some(ContentType::Elements { particle, is_mixed }),
            ContentType::Simple(_) => {
                self.report_base(
                    code,
                    step,
                    "has simple content, so an extension can only add attributes",
                    "use `simpleContent`",
                );
            }
            ContentType::Elements { is_mixed: true, .. } if !is_mixed => {
                self.report_base(
                    code,
                    step,
                    "has mixed content, so an extension must too",
                    "add `mixed=\"true\"`",
                );
            }
            ContentType::Elements { is_mixed: false, .. } if is_mixed => {
                self.report_base(
                    code,
                    step,
                    "has no mixed content, so an extension cannot either",
                    "remove `mixed`",
                );
            }
            inherited if !has_particle => return Some(inherited),
            ContentType::Elements { particle: inherited, .. }
                if self.is_1_1() && is_all(&inherited) && is_all(&particle) =>
            {
                let particle = self.joined_all_groups(&inherited, particle, step)?;
                return Some(ContentType::Elements { particle, is_mixed });
            }
            ContentType::Elements { particle: inherited, .. }
                if is_all(&inherited) || is_all(&particle) =>
            {
                let reason = "has elements, and an `all` group cannot be joined with others";
                self.report_base(
                    codes::xsd::COS_ALL_LIMITED,
                    step,
                    reason,
                    "use `sequence` in both; XML Schema 1.1 can also extend one `all` group with another",
                );
            }
            ContentType::Elements { particle: inherited, .. } => {
                let group = self.bounded(
                    ModelGroup::new(Compositor::Sequence, vec![inherited, particle]),
                    step.node,
                )?;
                return Some(ContentType::Elements {
                    particle: single(group, step.node),
                    is_mixed,
                });
            }
        }
        None
    }

    /// Extends one `all` group with another (Part 1 of version 1.1, 3.4.2.3.3, clause 4.2.3.2).
    fn joined_all_groups(
        &mut self,
        inherited: &Particle<'d>,
        own: Particle<'d>,
        step: DerivationStep<'d>,
    ) -> Option<Particle<'d>> {
        if inherited.occurs.min != own.occurs.min {
            let reason = "has an `all` group with a different `minOccurs`";
            self.report_base(codes::xsd::COS_CT_EXTENDS, step, reason, "give both groups the same");
        }
        let members = [members_of_all(inherited), members_of_all(&own)].concat();
        let group = self.bounded(ModelGroup::new(Compositor::All, members), step.node)?;
        Some(Particle { term: Term::Group(group), ..own })
    }

    fn attributes(&mut self, step: DerivationStep<'d>, has_defaults: bool) -> AttributeSet<'d> {
        let defaults = self.default_attribute_group(step.scope).filter(|_| has_defaults);
        let code = codes::xsd::CT_PROPS_CORRECT;
        let OwnAttributes { attributes: own, prohibited } =
            self.own_attributes(step.node, defaults, code, step.scope);
        let inherited = step.base.and_then(|base| self.schema.complex_type(base));
        let inherited = inherited.map(|base| base.attributes.clone()).unwrap_or_default();
        let attributes = match step.method {
            _ if !self.spend(inherited.uses().len(), step.node) => own,
            Derivation::Restriction => {
                let prohibited: foldhash::HashSet<_> = prohibited.into_iter().collect();
                let mut attributes = own;
                for attribute in inherited.uses() {
                    if attributes.get(attribute.name).is_none()
                        && !prohibited.contains(&attribute.name)
                    {
                        attributes.push(*attribute);
                    }
                }
                attributes
            }
            Derivation::Extension => {
                let mut attributes = inherited;
                own.uses()
                    .iter()
                    .for_each(|attribute| self.add_attribute(&mut attributes, *attribute, code));
                attributes.wildcard = match (own.wildcard, attributes.wildcard.take()) {
                    (Some(own), Some(inherited)) => self.united(&own, &inherited, step.node),
                    (own, inherited) => own.or(inherited),
                };
                attributes
            }
        };
        self.check_single_id(&attributes, code);
        attributes
    }

    fn united(
        &mut self,
        own: &Wildcard,
        inherited: &Wildcard,
        node: Node<'d>,
    ) -> Option<Arc<Wildcard>> {
        let either = own.union(inherited);
        if !self.is_1_1() && !either.namespaces.is_expressible_in_1_0() {
            let message = "with the base's, this attribute wildcard would allow all but one namespace and also no namespace, which one wildcard cannot say";
            self.error(codes::xsd::COS_AW_UNION, node, message);
            return None;
        }
        Some(Arc::new(either))
    }
}

/// Returns a particle in which the group occurs exactly once.
fn single<'d>(group: Arc<ModelGroup<'d>>, source: Node<'d>) -> Particle<'d> {
    Particle { occurs: Occurs::ONCE, term: Term::Group(group), source: Some(source) }
}
