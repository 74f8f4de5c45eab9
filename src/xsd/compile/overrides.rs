//! `xs:override` (Part 1 of version 1.1, 4.2.5 and F.2).
//!
//! The specification rewrites the overridden documents. Here each unit carries the definitions that
//! replace its own instead.

use std::sync::Arc;

use super::syntax::{parts, tag, token};
use crate::datatypes::XsdVersion;
use crate::xml::Node;

/// Children of `xs:override` elements, sorted by [`key`].
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Overrides<'d>(Option<Arc<[Node<'d>]>>);

/// A definition replaces those that have the same tag and name.
fn key<'d>(definition: &Node<'d>) -> (&'static str, Option<&'d str>) {
    (tag(*definition), token(*definition, "name"))
}

impl<'d> Overrides<'d> {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    fn all(&self) -> &[Node<'d>] {
        self.0.as_deref().unwrap_or_default()
    }

    /// Returns the definitions that replace a top-level definition. More than one is an error,
    /// which is reported as a duplicate.
    pub(super) fn replacing(&self, original: Node<'d>) -> &[Node<'d>] {
        let (all, wanted) = (self.all(), key(&original));
        let rest = &all[all.partition_point(|it| key(it) < wanted)..];
        &rest[..rest.partition_point(|it| key(it) == wanted)]
    }

    /// Returns the overrides for the document that `element` includes, redefines or overrides.
    pub(super) fn passed_through(&self, element: Node<'d>) -> Self {
        match tag(element) {
            "include" => self.clone(),
            "override" => {
                let own = parts(element, XsdVersion::V1_1).map(|(_, child)| child);
                let mut all: Vec<_> =
                    own.filter(|&child| self.replacing(child).is_empty()).collect();
                all.extend(self.all());
                all.sort_by_key(key);
                Self((!all.is_empty()).then(|| all.into()))
            }
            _ => Self::default(),
        }
    }
}
