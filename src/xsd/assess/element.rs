//! Element Locally Valid (Element) and (Type) (Part 1, 3.3.4).

use std::borrow::Cow;

use super::{Assessor, Identifier};
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::xsd::{CVC_COMPLEX_TYPE, CVC_ELT, CVC_TYPE};
use crate::diagnostic::text::quote;
use crate::xml::{Name, Namespace, Node, NodeKind};
use crate::xsd::component::{Content, ElementDeclaration, TypeId, TypeKind, ValueConstraint};
use crate::xsd::datatype::{Value, built_in, parse_boolean};
use crate::xsd::psvi::Entry;
use crate::xsd::wording::{self, NearMiss, Optional, either, element_name, subject, written};

/// An element while it is assessed.
#[derive(Clone, Copy)]
pub(super) struct Subject<'d> {
    pub(super) node: Node<'d>,
    pub(super) declaration: Option<&'d ElementDeclaration<'d>>,
    pub(super) type_id: TypeId,
    /// Whether it, or an ancestor, was reported as being in the wrong namespace.
    pub(super) is_misplaced: bool,
}

impl<'d> Subject<'d> {
    pub(super) fn source(self) -> Option<Node<'d>> {
        self.declaration.map(|declaration| declaration.source)
    }

    fn constraint(self) -> Option<ValueConstraint<'d>> {
        self.declaration?.constraint
    }
}

impl<'d> Assessor<'_, 'd> {
    pub(super) fn root(&mut self, root: Node<'d>) {
        let entry = self.strict_entry(root, "");
        self.psvi.set_entry(root, entry);
    }

    /// The entry of an element that must have a global declaration or an `xsi:type`.
    pub(super) fn strict_entry(&mut self, node: Node<'d>, because: &str) -> Entry {
        if let Some(id) = self.schema.global_element(node.name()) {
            return Entry::declared(id);
        }
        if node.attribute(self.xsi.type_).is_some() {
            return Entry::UNDECLARED;
        }
        let own = self
            .schema
            .global_elements
            .iter()
            .filter(|(_, id)| self.is_users(self.schema.element(**id).source));
        let names = own.map(|(name, _)| *name);
        let near = self.may_suggest().then(|| NearMiss::find(node.name(), names.clone())).flatten();
        let meant = near.and_then(|near| self.schema.global_element(near.name()));
        let namespace = wording::namespace(node.name().namespace());
        let help = match near {
            Some(near) => Some(self.suggest_element(node, near, None)),
            None if !self.may_suggest() => None,
            None => {
                let mut known: Vec<_> = names
                    .filter(|it| it.namespace() == node.name().namespace())
                    .map(Name::local)
                    .collect();
                known.sort_unstable();
                Some(match known[..] {
                    [] => format!(
                        "no schema with global elements in {namespace} is loaded; `--schema` adds one"
                    ),
                    _ => format!(
                        "in that namespace the schema declares {}",
                        wording::each(known.into_iter().map(quote))
                    ),
                })
            }
        };
        let message = format!("element {} in {namespace} is not declared{because}", written(node));
        let source = meant.map(|id| self.schema.element(id).source);
        self.report(
            node,
            Diagnostic::new(CVC_ELT, message)
                .citing(source, "a near miss is declared here")
                .helping(help),
        );
        match (near, meant) {
            (Some(NearMiss::Namespace(_)), Some(id)) => Entry::declared(id).with(Entry::MISPLACED),
            _ => Entry::UNDECLARED,
        }
    }

    /// Whether a component is from the user's documents, not a built-in one.
    fn is_users(&self, source: Node<'d>) -> bool {
        self.schema.documents.len() > 8
            || self.schema.documents.iter().any(|&it| std::ptr::eq(it, source.document()))
    }

    /// A search for a near miss may read every name of the schema, so a flood of errors gets none.
    pub(super) fn may_suggest(&self) -> bool {
        self.findings.diagnostics.len() < 50
    }

    /// Assesses an element, and gives the number of the next node that needs a look.
    #[inline]
    pub(super) fn element(&mut self, node: Node<'d>) -> u32 {
        let entry = self.psvi.entry(node);
        if entry == Entry::SKIPPED {
            return node.end_number();
        }
        let declaration = entry.declaration().map(|id| self.schema.element(id));
        let type_id = declaration.map_or(TypeId::ANY, |declaration| declaration.type_id);
        let mut element =
            Subject { node, declaration, type_id, is_misplaced: entry.has(Entry::MISPLACED) };
        let (mut xsi_type, mut xsi_nil, mut content_start) = (None, None, node.number() + 1);
        for attribute in node.attributes() {
            content_start += 1;
            match attribute.name() {
                name if name == self.xsi.type_ => xsi_type = Some(attribute),
                name if name == self.xsi.nil => xsi_nil = Some(attribute),
                _ => {}
            }
        }
        if let Some(attribute) = xsi_type {
            // Against any other type, its content would give errors that are not there.
            let Some(local_type) = self.local_type(element, attribute) else {
                self.psvi.set_entry(node, Entry::SKIPPED);
                return node.end_number();
            };
            element.type_id = local_type;
            self.psvi.set_actual_type(node, local_type);
        }
        let kind = &self.schema.type_definition(element.type_id).kind;
        let is_type_abstract = matches!(kind, TypeKind::Complex(complex) if complex.is_abstract);
        if is_type_abstract || declaration.is_some_and(|declaration| declaration.is_abstract) {
            self.report_abstract(element);
            self.psvi.set_entry(node, Entry::SKIPPED);
            return node.end_number();
        }
        if declaration.is_some_and(|declaration| !declaration.identities.is_empty()) {
            self.findings.scopes.push(node);
        }
        let complex = match kind {
            TypeKind::Complex(complex) => Some(&**complex),
            TypeKind::Simple(_) => None,
        };
        if content_start > node.number() + 1
            || complex.is_some_and(|it| !it.attributes.uses().is_empty())
        {
            self.attributes(element, complex.map(|complex| &complex.attributes));
        }
        if xsi_nil.is_some_and(|attribute| self.is_nilled(element, attribute)) {
            return node.end_number();
        }
        match complex.map(|complex| (complex, &complex.content)) {
            None => self.simple_content(element, element.type_id, content_start),
            Some((_, Content::Simple(simple))) => {
                self.simple_content(element, *simple, content_start)
            }
            Some((_, Content::Empty)) => self.empty_content(element),
            Some((complex, Content::Elements { particle, is_mixed })) => {
                self.children(element, complex, particle, *is_mixed);
                if let Some(constraint) = element.constraint() {
                    self.check_mixed_value(
                        element,
                        constraint,
                        complex.content.is_mixed_and_emptiable(),
                    );
                }
                return content_start;
            }
        }
        node.end_number()
    }

    /// The type that `xsi:type` names, if it may stand in for the declared one.
    fn local_type(&mut self, element: Subject<'d>, attribute: Node<'d>) -> Option<TypeId> {
        let schema = self.schema;
        let name = match schema.value_of(TypeId::QNAME, attribute.value(), attribute) {
            Ok(Value::QName(namespace, local)) => Name::new(namespace, &local),
            other => {
                let diagnostic =
                    other.err()?.diagnose(schema, &subject(attribute), attribute.value(), None);
                self.report(attribute, diagnostic);
                return None;
            }
        };
        let declared = schema.type_definition(element.type_id);
        let blocked = element.declaration.map(|it| it.block | declared.block()).unwrap_or_default();
        let found = schema.global_type(name);
        if found.is_some_and(|id| schema.is_validly_derived(id, element.type_id, blocked)) {
            return found;
        }
        let (value, described) =
            (quote(attribute.value().trim_ascii()), schema.describe_type(element.type_id));
        let (complaint, help) = match found {
            Some(id) if schema.is_derived_from(id, element.type_id) => (
                format!(
                    "a `block` on the element or its type forbids {value} in place of {described}"
                ),
                None,
            ),
            Some(_) => (
                format!("{value} is not derived from the element's declared type, {described}"),
                self.suggest_types(element),
            ),
            None => {
                let names = schema.global_types.keys().copied().chain(built_in::names());
                let near = self.may_suggest().then(|| NearMiss::find(name, names)).flatten();
                let help = near.map(|near| {
                    format!("did you mean {}?", element_name(near.name(), element.node))
                });
                let place = wording::namespace(name.namespace());
                (
                    format!("there is no type {} in {place}", quote(name.local())),
                    help.or_else(|| self.suggest_types(element)),
                )
            }
        };
        let message = format!(
            "{} of {} cannot be used: {complaint}",
            written(attribute),
            subject(element.node)
        );
        let diagnostic = Diagnostic::new(CVC_ELT, message).at(attribute.value_location());
        self.report(
            attribute,
            diagnostic.citing(element.source(), "the element is declared here").helping(help),
        );
        None
    }

    fn suggest_types(&self, element: Subject<'d>) -> Option<String> {
        let schema = self.schema;
        let declared = element.declaration.filter(|_| self.may_suggest())?.type_id;
        let fitting = schema.types().filter(|&(id, definition)| {
            definition.source.is_some()
                && definition.complex().is_none_or(|it| !it.is_abstract)
                && schema.is_derived_from(id, declared)
        });
        let names = either(
            fitting.filter_map(|(_, it)| it.name).map(|name| element_name(name, element.node)),
        );
        (!names.is_empty()).then(|| format!("`xsi:type` can be {names}"))
    }

    fn report_abstract(&mut self, element: Subject<'d>) {
        let (schema, node) = (self.schema, element.node);
        let diagnostic = match element.declaration.filter(|declaration| declaration.is_abstract) {
            Some(declaration) => {
                let members = declaration
                    .substitutes
                    .iter()
                    .map(|&id| schema.element(id))
                    .filter(|it| !it.is_abstract);
                let names = either(members.map(|member| element_name(member.name, node)));
                Diagnostic::new(
                    CVC_ELT,
                    format!("{} is abstract, and cannot itself be used", subject(node)),
                )
                .helping(
                    (!names.is_empty())
                        .then(|| format!("use a member of its substitution group: {names}")),
                )
            }
            None => {
                let message = format!(
                    "{} has the abstract {}, so it needs an `xsi:type` that is not",
                    subject(node),
                    schema.describe_type(element.type_id)
                );
                Diagnostic::new(CVC_TYPE, message).helping(self.suggest_types(element))
            }
        };
        self.report(node, diagnostic.citing(element.source(), "declared here"));
    }

    /// Whether `xsi:nil` spares the element the check of its content.
    fn is_nilled(&mut self, element: Subject<'d>, attribute: Node<'d>) -> bool {
        let (Some(declaration), node) = (element.declaration, element.node) else { return false };
        let is_true = parse_boolean(attribute.value().trim_ascii()) == Some(true);
        let content = node
            .children()
            .find(|child| matches!(child.kind(), NodeKind::Element | NodeKind::Text));
        let (at, complaint, help) = match content {
            _ if !declaration.is_nillable => (
                attribute,
                "is not nillable, so it may not have `xsi:nil`",
                "remove `xsi:nil`, or declare the element `nillable=\"true\"`",
            ),
            _ if !is_true => return false,
            Some(content) => (
                content,
                "is nil, so it must be empty",
                "remove `xsi:nil`, or all the content, white space too",
            ),
            None if declaration.constraint.is_some_and(|it| it.is_fixed) => {
                (attribute, "has a fixed value, so it cannot be nil", "remove `xsi:nil`")
            }
            None => {
                self.psvi.set_entry(node, self.psvi.entry(node).with(Entry::NILLED));
                return true;
            }
        };
        let diagnostic =
            Diagnostic::new(CVC_ELT, format!("{} {complaint}", subject(node))).with_help(help);
        self.report(at, diagnostic.citing(element.source(), "declared here"));
        is_true && (content.is_none() || declaration.is_nillable)
    }

    #[inline]
    fn simple_content(&mut self, element: Subject<'d>, type_id: TypeId, content_start: u32) {
        let node = element.node;
        let only =
            (content_start + 1 == node.end_number()).then(|| node.document().node(content_start));
        let text = match only.filter(|only| only.kind() == NodeKind::Text) {
            Some(only) => Cow::Borrowed(only.value()),
            None => match node.child_elements().next() {
                Some(child) => return self.report_child_of_simple(element, child),
                None => node.text(),
            },
        };
        match element.constraint() {
            Some(default) if text.is_empty() => {
                self.check_value(
                    node,
                    type_id,
                    default.source.value().into(),
                    default.source,
                    element.source(),
                );
            }
            Some(fixed) if fixed.is_fixed => {
                if self.check_value(node, type_id, text.clone(), node, element.source())
                    && !self.schema.has_value(type_id, &text, node, fixed)
                {
                    self.report_not_fixed(CVC_ELT, node, &text, fixed);
                }
            }
            _ => drop(self.check_value(node, type_id, text, node, element.source())),
        }
    }

    /// Checks the text of an element or attribute, and notes the identifiers in it.
    #[inline]
    pub(super) fn check_value(
        &mut self,
        node: Node<'d>,
        type_id: TypeId,
        text: Cow<'d, str>,
        context: Node<'d>,
        declaration: Option<Node<'d>>,
    ) -> bool {
        if let Err(fault) = self.schema.check_text(type_id, &text, context) {
            let diagnostic = fault.diagnose(self.schema, &subject(node), &text, declaration);
            self.report(node, diagnostic.at(node.value_location()));
            return false;
        }
        if self.schema.simple_type(type_id).has_identifiers {
            self.note_identifiers(node, type_id, text, context);
        }
        true
    }

    pub(super) fn note_identifiers(
        &mut self,
        node: Node<'d>,
        type_id: TypeId,
        text: Cow<'d, str>,
        context: Node<'d>,
    ) {
        let mut note = |role, value| {
            self.findings.identifiers.push(Identifier { role, value, node: node.number() })
        };
        match text {
            Cow::Borrowed(text) => {
                self.schema.for_each_identifier(type_id, text, context, &mut |role, id| {
                    note(role, id.into())
                })
            }
            Cow::Owned(text) => {
                self.schema.for_each_identifier(type_id, &text, context, &mut |role, id| {
                    note(role, id.to_owned().into())
                });
            }
        }
    }

    pub(super) fn report_not_fixed(
        &mut self,
        code: crate::diagnostic::Code,
        node: Node<'d>,
        text: &str,
        fixed: ValueConstraint<'d>,
    ) {
        let message = format!(
            "{} has the value {}, but is fixed to {}",
            subject(node),
            quote(text),
            quote(fixed.source.value())
        );
        let diagnostic = Diagnostic::new(code, message).at(node.value_location());
        self.report(node, diagnostic.with_related(fixed.source.location(), "fixed here"));
    }

    fn report_child_of_simple(&mut self, element: Subject<'d>, child: Node<'d>) {
        let code = if self.schema.complex_type(element.type_id).is_some() {
            CVC_COMPLEX_TYPE
        } else {
            CVC_TYPE
        };
        let message = format!(
            "{} may hold only text, but has the child {}",
            subject(element.node),
            written(child)
        );
        let diagnostic = Diagnostic::new(code, message).citing(element.source(), "declared here");
        self.report(
            child,
            diagnostic.with_help("if the markup is meant as text, write `<` as `&lt;`"),
        );
    }

    fn empty_content(&mut self, element: Subject<'d>) {
        let node = element.node;
        let text = || node.children().find(|child| child.kind() == NodeKind::Text);
        if let Some(content) = node.child_elements().next().or_else(text) {
            let found = match content.value().trim_ascii() {
                _ if content.is_element() => format!("the child {}", written(content)),
                "" => "white space in it".to_owned(),
                text => format!("the text {}", quote(text)),
            };
            let diagnostic = Diagnostic::new(
                CVC_COMPLEX_TYPE,
                format!("{} must be empty, but has {found}", subject(node)),
            );
            self.report(content, diagnostic.citing(element.source(), "declared here"));
        } else if let Some(constraint) = element.constraint() {
            self.check_mixed_value(element, constraint, false);
        }
    }

    /// Clause 5, for a type without simple content.
    fn check_mixed_value(
        &mut self,
        element: Subject<'d>,
        constraint: ValueConstraint<'d>,
        takes_text: bool,
    ) {
        let node = element.node;
        let complaint = match node.child_elements().next() {
            Some(_) if constraint.is_fixed => "has a fixed value, so it can have no child elements",
            Some(_) => return,
            None => match node.text() {
                text if text.is_empty() && !takes_text => {
                    "takes its default value, which its `xsi:type` does not allow"
                }
                text if text.is_empty()
                    || !constraint.is_fixed
                    || text == constraint.source.value() =>
                {
                    return;
                }
                text => return self.report_not_fixed(CVC_ELT, node, &text, constraint),
            },
        };
        let diagnostic = Diagnostic::new(CVC_ELT, format!("{} {complaint}", subject(node)));
        self.report(
            node,
            diagnostic.with_related(constraint.source.location(), "the value is given here"),
        );
    }

    /// How to turn an element into the near miss. `declaration` is the near miss's.
    pub(super) fn suggest_element(
        &self,
        node: Node<'d>,
        near: NearMiss,
        declaration: Option<&ElementDeclaration<'d>>,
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
}
