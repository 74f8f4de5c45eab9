//! The validity of attributes and of their declarations (XML 1.0, 3.3).

use std::borrow::Cow;
use std::collections::hash_map::Entry;

use super::validate::{DtdValidator, list};
use super::{
    AttributeDeclaration, AttributeDeclarations, AttributeDefault, AttributeType, ContentSpec, Dtd,
};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::xml::chars::collapse_spaces;
use crate::xml::{Node, is_name_char, is_ncname};

impl AttributeDeclaration {
    /// Returns what a value must be, if this normalised one is not. Names have no colon
    /// (Namespaces in XML, section 7).
    fn unmet_requirement(&self, value: &str) -> Option<Cow<'static, str>> {
        let is_token = |text: &str| !text.is_empty() && text.chars().all(is_name_char);
        let (is_met, requirement) = match self.kind {
            AttributeType::Cdata => return None,
            AttributeType::Id | AttributeType::IdRef | AttributeType::Entity => (
                is_ncname(value),
                "a name, which starts with a letter or `_` and has no space or colon",
            ),
            AttributeType::IdRefs | AttributeType::Entities => {
                (value.split(' ').all(is_ncname), "one or more names, with spaces between them")
            }
            AttributeType::NameToken => (is_token(value), "one name token"),
            AttributeType::NameTokens => (
                value.split(' ').all(is_token),
                "one or more name tokens, with spaces between them",
            ),
            AttributeType::Notation | AttributeType::Enumeration => {
                let mut values = self.values.iter().map(String::as_str);
                return (!values.any(|it| it == value))
                    .then(|| list(self.values.iter().map(String::as_str), None).into());
            }
        };
        (!is_met).then_some(requirement.into())
    }
}

impl Dtd {
    /// Checks the attribute declarations, once all the declarations have been read.
    pub(in crate::xml) fn check_attribute_lists(&mut self) {
        let mut lists = Vec::from_iter(&self.attribute_lists);
        lists.sort_unstable_by_key(|&(element, _)| element);
        let errors =
            lists.into_iter().flat_map(|(element, list)| self.errors_in_list(element, list));
        self.errors.extend(Vec::from_iter(errors));
    }

    fn errors_in_list(&self, element: &str, list: &AttributeDeclarations) -> Vec<Diagnostic> {
        let is_empty =
            self.elements.get(element).is_some_and(|it| matches!(it.content, ContentSpec::Empty));
        let (mut errors, mut ids, mut notations) = (Vec::new(), 0, 0);
        for declaration in list.all() {
            let mut report = |what: &str| {
                let message = format!(
                    "the attribute {} of {} {what}",
                    quote(&declaration.name),
                    quote(element)
                );
                errors.push(
                    Diagnostic::new(codes::dtd::DECLARATION, message)
                        .at(declaration.location.clone()),
                );
            };
            let default = declaration.default_value();
            if declaration.kind == AttributeType::Id {
                ids += 1;
                if ids > 1 {
                    report("is a second `ID`, but an element has one at most");
                }
                if default.is_some() {
                    report("is an `ID`, so it must be `#IMPLIED` or `#REQUIRED`");
                }
            } else if let Some(value) = default
                && let Some(requirement) = declaration.unmet_requirement(value)
            {
                report(&format!("has the default {}, but must be {requirement}", quote(value)));
            }
            if declaration.kind == AttributeType::Notation {
                notations += 1;
                if notations > 1 {
                    report("is a second `NOTATION`, but an element has one at most");
                }
                if is_empty {
                    report("is a `NOTATION`, which an `EMPTY` element cannot have");
                }
                for name in declaration.values.iter().filter(|&it| !self.notations.contains(it)) {
                    report(&format!("names the notation {}, which is not declared", quote(name)));
                }
            }
        }
        errors
    }
}

impl<'v> DtdValidator<'v> {
    pub(super) fn attributes(&mut self, element: Node<'v>, element_name: &str) {
        let declared = self.dtd.attribute_lists.get(element_name).map(|list| &**list);
        let mut required = 0;
        let mut check =
            |at: Node<'v>, name: &str, value: &'v str| match declared.and_then(|it| it.get(name)) {
                Some(declaration) => {
                    required += usize::from(declaration.default == AttributeDefault::Required);
                    self.value(at, declaration, value);
                }
                None if at.is_xinclude_fixup() => {}
                None => self.undeclared_attribute(at, name, element_name, declared),
            };
        written_attributes(element).for_each(|(at, name, value)| check(at, &name, value));
        let Some(declared) = declared.filter(|it| it.required.len() > required) else { return };
        let present = foldhash::HashSet::from_iter(written_attributes(element).map(|it| it.1));
        let required = declared.required.iter().map(|&index| &declared.all[index]);
        for missing in required.filter(|it| !present.contains(it.name.as_str())) {
            let message =
                format!("{} lacks the attribute {}", quote(element_name), quote(&missing.name));
            let error = Diagnostic::new(codes::dtd::ATTRIBUTE, message).at(element.location());
            self.errors.push(error.with_related(missing.location.clone(), "required here"));
        }
    }

    fn undeclared_attribute(
        &mut self,
        at: Node<'v>,
        name: &str,
        element: &str,
        declared: Option<&AttributeDeclarations>,
    ) {
        let message =
            format!("the DTD declares no attribute {} for {}", quote(name), quote(element));
        let mut error = Diagnostic::new(codes::dtd::ATTRIBUTE, message).at(at.location());
        error.help = if at.is_element() {
            Some("to a DTD, a namespace declaration is an attribute like any other".into())
        } else {
            self.suggest(
                name,
                declared.into_iter().flat_map(|it| it.all()).map(|it| it.name.as_str()),
            )
        };
        self.errors.push(error);
    }

    fn value(&mut self, at: Node<'v>, declaration: &AttributeDeclaration, value: &'v str) {
        // The parser has normalised the value only if this DTD is the document's own.
        let value = match declaration.kind {
            AttributeType::Cdata => Cow::Borrowed(value),
            _ => collapse_spaces(value),
        };
        let unmet = match &declaration.default {
            AttributeDefault::Fixed(fixed) if *fixed != value => Some(quote(fixed).into()),
            _ => declaration.unmet_requirement(&value),
        };
        if let Some(requirement) = unmet {
            // A bad default has been reported at its declaration.
            if declaration.default_value() != Some(&value) {
                let message = format!(
                    "{} must be {requirement}, not {}",
                    quote(&declaration.name),
                    quote(&value)
                );
                let error = Diagnostic::new(codes::dtd::ATTRIBUTE, message).at(at.value_location());
                self.errors.push(error.with_related(declaration.location.clone(), "declared here"));
            }
            return;
        }
        match declaration.kind {
            AttributeType::Id => self.id(at, value),
            AttributeType::IdRef | AttributeType::IdRefs => {
                let pending = value.split(' ').filter(|&id| !self.ids.contains_key(id));
                self.references.extend(pending.map(|id| (id.to_owned(), at)));
            }
            AttributeType::Entity | AttributeType::Entities => {
                let is_known = |name: &str| {
                    self.unparsed_entities.contains(name)
                        || at.document().unparsed_entity(name).is_some()
                };
                if let Some(name) = value.split(' ').find(|name| !is_known(name)) {
                    let message = format!("the DTD declares no unparsed entity {}", quote(name));
                    self.errors
                        .push(Diagnostic::new(codes::dtd::ENTITY, message).at(at.value_location()));
                }
            }
            _ => {}
        }
    }

    fn id(&mut self, at: Node<'v>, id: Cow<'v, str>) {
        match self.ids.entry(id) {
            Entry::Vacant(entry) => drop(entry.insert(at)),
            Entry::Occupied(first) => {
                let message = format!("the ID {} is used twice", quote(first.key()));
                let error = Diagnostic::new(codes::dtd::ID, message).at(at.value_location());
                self.errors
                    .push(error.with_related(first.get().value_location(), "first used here"));
            }
        }
    }

    pub(super) fn check_references(&mut self) {
        for (id, at) in std::mem::take(&mut self.references) {
            if !self.ids.contains_key(id.as_str()) {
                let message = format!("no element has the ID {}", quote(&id));
                let mut error = Diagnostic::new(codes::dtd::ID, message).at(at.value_location());
                error.help = self.suggest(&id, self.ids.keys().map(|known| &**known));
                self.errors.push(error);
            }
        }
    }
}

/// Returns each attribute as a DTD sees it: its node, its written name and its value. The node of
/// a namespace declaration is its element.
fn written_attributes(element: Node<'_>) -> impl Iterator<Item = (Node<'_>, Cow<'_, str>, &str)> {
    // A copy may declare more prefixes than its original.
    let written = element.original().unwrap_or(element);
    let tree = &*written.document().tree;
    let declarations = written.namespace_declarations().map(move |(prefix, namespace)| {
        let name = match tree.text_of(prefix) {
            "" => Cow::Borrowed("xmlns"),
            prefix => Cow::Owned(format!("xmlns:{prefix}")),
        };
        (element, name, tree.text_of(namespace.0))
    });
    declarations.chain(element.attributes().map(|it| (it, it.qualified_name(), it.value())))
}
