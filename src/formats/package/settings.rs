//! The element that stores a model's [`CheckSettings`]. It is a stored format: see `docs/packing.md`.

use super::envelope_writer::EnvelopeWriter;
use super::extension::{attribute, is_set};
use crate::datatypes::XsdVersion;
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, Effect, codes};
use crate::model::CheckSettings;
use crate::xml::Node;

pub(super) const URI: &str = "urn:smlif:settings:1";
const SETTINGS: &str = "settings";
const PARAM: &str = "param";
const XSD_VERSION: &str = "xsdVersion";
const XINCLUDE: &str = "xinclude";
const CHECK_DOCTYPES: &str = "checkDoctypes";
const DTD: &str = "dtd";
const PHASE: &str = "phase";
const HONOR_ROLES: &str = "honorRoles";

/// Reads the settings among the children of `model`. A setting that is not understood leaves the
/// model undecided, because it may ask for a check.
pub(crate) fn read(model: Node<'_>, diagnostics: &mut Vec<Diagnostic>) -> CheckSettings {
    let mut settings = CheckSettings::default();
    let mut unknown = |node: Node<'_>| {
        let message = format!(
            "this smlif does not understand this {} setting",
            quote(&node.qualified_name())
        );
        let error = Diagnostic::new(codes::interchange::STRUCTURE, message);
        diagnostics.push(error.with_effect(Effect::Undecided).at(node.location()));
    };
    for element in model.child_elements().filter(|it| it.namespace_uri() == URI) {
        for it in element.attributes() {
            match (it.local_name(), it.value()) {
                (XSD_VERSION, text) if let Ok(version) = text.parse::<XsdVersion>() => {
                    settings.xsd_version = Some(version)
                }
                (PHASE, phase) => settings.phase = Some(phase.to_owned()),
                (XINCLUDE | CHECK_DOCTYPES | HONOR_ROLES, "true" | "false") => {}
                _ => unknown(it),
            }
        }
        settings.xinclude |= is_set(element, XINCLUDE);
        settings.check_doctypes |= is_set(element, CHECK_DOCTYPES);
        settings.honor_roles |= is_set(element, HONOR_ROLES);
        for child in element.child_elements() {
            match attribute(child, "name").zip(attribute(child, "value")) {
                Some((name, value)) if child.local_name() == PARAM => {
                    settings.params.insert(name.to_owned(), value.to_owned());
                }
                _ if child.local_name() == DTD => settings.dtds.push(child.text().into_owned()),
                _ => unknown(child),
            }
        }
    }
    settings
}

pub(super) fn write(settings: &CheckSettings, writer: &mut EnvelopeWriter<'_>) {
    if *settings == CheckSettings::default() {
        return;
    }
    let mut attributes = vec![("xmlns", URI)];
    attributes.extend(settings.xsd_version.map(|version| (XSD_VERSION, version.number())));
    attributes.extend(settings.xinclude.then_some((XINCLUDE, "true")));
    attributes.extend(settings.check_doctypes.then_some((CHECK_DOCTYPES, "true")));
    attributes.extend(settings.phase.as_deref().map(|phase| (PHASE, phase)));
    attributes.extend(settings.honor_roles.then_some((HONOR_ROLES, "true")));
    writer.element(SETTINGS, &attributes, |writer| {
        settings.dtds.iter().for_each(|alias| writer.text(DTD, alias));
        for (name, value) in &settings.params {
            writer.element(PARAM, &[("name", name), ("value", value)], |_| {});
        }
    });
}
