//! `xs:openContent` and `xs:defaultOpenContent` (Part 1 of version 1.1, 3.4.2.3.3).

use std::sync::Arc;

use super::builder::{ComponentBuilder, DefinitionScope};
use super::syntax::{is_true, tag, token};
use crate::diagnostic::codes::xsd::{COS_CT_EXTENDS, SCHEMA_FOR_SCHEMAS, SRC_CT};
use crate::xml::Node;
use crate::xsd::component::{OpenContent, OpenMode};

impl<'d> ComponentBuilder<'d> {
    /// Returns the open content of a type with complex content. `derivation` is the element that
    /// holds its content model, and `inherited` is the open content of a base that it extends.
    pub(super) fn open_content(
        &mut self,
        derivation: Node<'d>,
        is_empty: bool,
        inherited: Option<OpenContent>,
        scope: DefinitionScope,
    ) -> Option<OpenContent> {
        let own = self.part(derivation, &["openContent"]);
        let lacks_model = self.part(derivation, &["sequence", "choice", "all", "group"]).is_none();
        if let Some(own) = own.filter(|_| lacks_model && tag(derivation) == "restriction") {
            let message = "in a `restriction`, `openContent` must be followed by a model group, such as an empty `sequence`";
            self.error(SCHEMA_FOR_SCHEMAS, own, message);
        }
        let default = self.unit(scope).default_open_content;
        let default = default.filter(|&it| !is_empty || is_true(it, "appliesToEmpty"));
        let Some(node) = own.or(default) else {
            return inherited;
        };
        let mode = match token(node, "mode") {
            Some("none") => None,
            Some("suffix") => Some(OpenMode::Suffix),
            _ => Some(OpenMode::Interleave),
        };
        let (mode, wildcard) = match (mode, self.part(node, &["any"])) {
            (Some(mode), Some(any)) => (mode, self.wildcard(any, scope)),
            (None, None) => return inherited,
            (_, _) if self.is_malformed(node) => return inherited,
            (Some(_), None) => {
                self.error(
                    SRC_CT,
                    node,
                    "open content needs an `any`, unless its `mode` is `none`",
                );
                return inherited;
            }
            (None, Some(any)) => {
                self.error(SRC_CT, any, "open content whose `mode` is `none` may have no `any`");
                return inherited;
            }
        };
        let Some(inherited) = inherited else { return Some(OpenContent { mode, wildcard }) };
        if (inherited.mode, mode) == (OpenMode::Interleave, OpenMode::Suffix) {
            let message = "the base's open content may be interleaved, so an extension cannot limit it to a `suffix`";
            self.error(COS_CT_EXTENDS, derivation, message);
        }
        Some(OpenContent { mode, wildcard: Arc::new(wildcard.union(&inherited.wildcard)) })
    }
}
