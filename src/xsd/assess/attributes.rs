//! The attributes of an element: Element Locally Valid (Complex Type), clauses 3 to 5 (3.4.4).

use super::Assessor;
use super::element::AssessedElement;
use crate::datatypes::XsdVersion;
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::xsd::{CVC_AU, CVC_COMPLEX_TYPE, CVC_TYPE};
use crate::diagnostic::text::quote;
use crate::xml::{Name, Namespace, Node};
use crate::xsd::component::{AttributeSet, AttributeUse};
use crate::xsd::wildcard::ProcessContents;
use crate::xsd::wording::{
    self, DiagnosticExt, NearMiss, attribute_name, either, subject, written,
};

impl<'d> Assessor<'_, 'd> {
    /// Checks the attributes of an element. `allowed` is `None` if its type is simple.
    #[inline]
    pub(super) fn attributes(
        &mut self,
        element: AssessedElement<'d>,
        allowed: Option<&'d AttributeSet<'d>>,
    ) {
        let (mut required, mut wild_id) = (0, None);
        // The declared names that misspelt attributes probably meant. They are not reported as
        // missing.
        let mut meant = Vec::new();
        for attribute in element.node.attributes().filter(|it| !it.is_xinclude_fixup()) {
            match allowed.and_then(|allowed| allowed.get(attribute.name())) {
                Some(declared) => {
                    required += usize::from(declared.is_required);
                    self.attribute(attribute, declared);
                }
                None => meant.extend(self.undeclared_attribute(
                    element,
                    attribute,
                    allowed,
                    &mut wild_id,
                )),
            }
        }
        let Some(allowed) = allowed else { return };
        let is_absent =
            |declared: &&AttributeUse<'d>| element.node.attribute(declared.name).is_none();
        if required < allowed.required_count() {
            for declared in allowed
                .uses()
                .iter()
                .filter(|it| it.is_required && !meant.contains(&it.name))
                .filter(is_absent)
            {
                let name = attribute_name(declared.name, element.node);
                let message =
                    format!("{} lacks the required attribute {name}", subject(element.node));
                let help = format!("add `{}=\"…\"` to its start tag", name.trim_matches('`'));
                let diagnostic = Diagnostic::new(CVC_COMPLEX_TYPE, message).with_help(help);
                self.report(
                    element.node,
                    diagnostic.with_related(declared.source.location(), "required here"),
                );
            }
        }
        for declared in allowed.defaulted() {
            let Some(default) = declared.constraint else { continue };
            let (node, type_id, text) = (element.node, declared.type_id, default.source.value());
            if self.schema.simple_type(type_id).has_identifiers && is_absent(&declared) {
                self.record_identifiers([node; 2], type_id, text.into(), default.source);
            }
            if self.context_of_default(type_id, default, node) == node
                && is_absent(&declared)
                && let Err(error) = self.schema.check_text(type_id, text, node)
            {
                let subject =
                    format!("the default of attribute {}", attribute_name(declared.name, node));
                let diagnostic = error.diagnose(
                    self.schema,
                    (node, &subject),
                    (text, default.source),
                    Some(declared.source),
                );
                self.report(node, diagnostic.at(node.location()));
            }
        }
    }

    #[inline]
    fn attribute(&mut self, attribute: Node<'d>, declared: &AttributeUse<'d>) {
        let text = attribute.value();
        if self.check_value(
            attribute,
            declared.type_id,
            text.into(),
            attribute,
            Some(declared.source),
        ) && let Some(fixed) = declared.constraint.filter(|it| it.is_fixed)
            && !self.schema.has_value(declared.type_id, text, attribute, fixed)
        {
            self.report_not_fixed(CVC_AU, attribute, text, fixed);
        }
    }

    /// Checks an attribute that has no attribute use. If it is reported as a misspelling, returns
    /// the name that it probably meant.
    fn undeclared_attribute(
        &mut self,
        element: AssessedElement<'d>,
        attribute: Node<'d>,
        allowed: Option<&'d AttributeSet<'d>>,
        wild_id: &mut Option<Node<'d>>,
    ) -> Option<Name> {
        let (schema, name) = (self.schema, attribute.name());
        if let Some(type_id) = self.xsi.type_of(name) {
            if name != self.xsi.type_ {
                self.check_value(attribute, type_id, attribute.value().into(), attribute, None);
            }
            return None;
        }
        let wildcard = allowed.and_then(|allowed| allowed.wildcard.as_ref());
        let Some(wildcard) = wildcard.filter(|wildcard| schema.allows_attribute(wildcard, name))
        else {
            return self.report_stray_attribute(element, attribute, allowed);
        };
        match (wildcard.process, schema.global_attributes.get(&name)) {
            (ProcessContents::Skip, _) => {}
            (_, None) if self.needs_unread_document(attribute, name.namespace()) => {}
            (ProcessContents::Lax, None) => {}
            (ProcessContents::Strict, None) => {
                let namespace = wording::namespace(name.namespace());
                let message = format!(
                    "{} in {namespace} is not declared, as the strict wildcard that takes it requires",
                    subject(attribute)
                );
                let help = "load a schema that declares it, or give the wildcard `processContents=\"lax\"`";
                self.report(attribute, Diagnostic::new(CVC_COMPLEX_TYPE, message).with_help(help));
            }
            (_, Some(declared)) => {
                self.attribute(attribute, declared);
                let is_id = |it: &&AttributeUse<'d>| schema.simple_type(it.type_id).is_id();
                let own_id = || allowed?.uses().iter().find(is_id).map(|it| it.source);
                if schema.version == XsdVersion::V1_0
                    && is_id(&declared)
                    && let Some(other) = wild_id.replace(attribute).or_else(own_id)
                {
                    let message = format!(
                        "{} is a second ID for {}, which may have only one",
                        subject(attribute),
                        written(element.node)
                    );
                    let diagnostic = Diagnostic::new(CVC_COMPLEX_TYPE, message);
                    self.report(
                        attribute,
                        diagnostic.with_related(other.location(), "the other ID"),
                    );
                }
            }
        }
        None
    }

    fn report_stray_attribute(
        &mut self,
        element: AssessedElement<'d>,
        attribute: Node<'d>,
        allowed: Option<&'d AttributeSet<'d>>,
    ) -> Option<Name> {
        let (node, name) = (element.node, attribute.name());
        let uses = allowed.map_or(&[][..], AttributeSet::uses);
        let xsi = [
            self.xsi.type_,
            self.xsi.nil,
            self.xsi.schema_location,
            self.xsi.no_namespace_schema_location,
        ];
        let absent = uses.iter().map(|it| it.name).filter(|&it| node.attribute(it).is_none());
        let may_be_xsi = attribute.namespace_uri().contains("XMLSchema");
        let candidates = absent.chain(xsi.into_iter().filter(|_| may_be_xsi));
        let near = self.may_search(uses.len()).then(|| NearMiss::find(name, candidates)).flatten();
        let help = match near {
            Some(NearMiss::Spelling(meant)) => {
                format!("did you mean {}?", attribute_name(meant, node))
            }
            Some(NearMiss::Namespace(meant)) if meant.namespace() == Namespace::NONE => {
                "write it without a prefix".to_owned()
            }
            Some(NearMiss::Namespace(meant)) => {
                format!(
                    "it must be in {}, so it needs a prefix for that",
                    wording::namespace(meant.namespace())
                )
            }
            None => {
                let wildcard = allowed.and_then(|allowed| allowed.wildcard.as_ref());
                let wild = wildcard.map(|it| format!("an attribute in {}", it.describe()));
                match either(uses.iter().map(|it| attribute_name(it.name, node)).chain(wild)) {
                    names if names.is_empty() => {
                        format!("{} takes no attributes", quote(&node.qualified_name()))
                    }
                    names => format!("it may have {names}"),
                }
            }
        };
        let code = if allowed.is_some() { CVC_COMPLEX_TYPE } else { CVC_TYPE };
        let message = format!("{} is not allowed on {}", subject(attribute), subject(node));
        self.report(
            attribute,
            Diagnostic::new(code, message)
                .with_related_opt(element.source(), "the element is declared here")
                .with_help(help),
        );
        near.map(NearMiss::name)
    }
}
