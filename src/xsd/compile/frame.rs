//! Tracks the errors and the limits of the components that are being built.

use super::builder::ComponentBuilder;
use crate::diagnostic::{Code, Diagnostic, codes};
use crate::util::limits;
use crate::xml::Node;

/// What is known about a component while it is being built. Building one component may build
/// others, and each of them gets a frame of its own.
#[derive(Default)]
pub(super) struct BuildFrame {
    /// Whether the component has an error, or is made from a component that has one. A broken
    /// component is left out of later checks, which would only repeat its error.
    is_broken: bool,
    /// The length of the longest chain of types that the component is built on.
    pub(super) base_height: usize,
}

/// How much of the limits on one schema has been used.
#[derive(Default)]
pub(super) struct LimitUsage {
    depth: usize,
    size: usize,
    is_past_limit: bool,
}

impl<'d> ComponentBuilder<'d> {
    /// Builds the component of an element in a new frame, and returns it with that frame.
    pub(super) fn in_new_frame<T>(
        &mut self,
        node: Node<'d>,
        build: impl FnOnce(&mut Self) -> T,
    ) -> (Option<T>, BuildFrame) {
        let frame = BuildFrame { is_broken: self.is_malformed(node), base_height: 0 };
        let outer = std::mem::replace(&mut self.frame, frame);
        let built = self.nested(node, build);
        (built, std::mem::replace(&mut self.frame, outer))
    }

    /// Whether the component that is being built is broken so far.
    pub(super) fn is_broken(&self) -> bool {
        self.frame.is_broken
    }

    /// Marks the component that is being built as broken. Reporting an error does this too.
    pub(super) fn mark_broken(&mut self) {
        self.frame.is_broken = true;
    }

    /// Passes on a part of the component that is being built, and marks that component as broken
    /// if the part is missing.
    pub(super) fn required<T>(&mut self, part: Option<T>) -> Option<T> {
        self.frame.is_broken |= part.is_none();
        part
    }

    /// Whether the element or one of its descendants violates the schema for schemas.
    pub(super) fn is_malformed(&self, node: Node<'d>) -> bool {
        let malformed = &self.units.malformed;
        malformed.get(malformed.partition_point(|&other| other < node)).is_some_and(|next| {
            std::ptr::eq(next.document(), node.document()) && next.number() < node.end_number()
        })
    }

    /// Runs `build` one level deeper. All recursion goes through here, so that its depth is
    /// limited.
    pub(super) fn nested<T>(
        &mut self,
        node: Node<'d>,
        build: impl FnOnce(&mut Self) -> T,
    ) -> Option<T> {
        if self.usage.depth == limits::SCHEMA_DEPTH {
            self.report_depth(node);
            return None;
        }
        self.usage.depth += 1;
        let built = build(self);
        self.usage.depth -= 1;
        Some(built)
    }

    /// Counts particles or attribute uses against the size limit, and returns whether they fit.
    pub(super) fn spend(&mut self, size: usize, node: Node<'d>) -> bool {
        self.usage.size = self.usage.size.saturating_add(size);
        if self.usage.size > limits::SCHEMA_SIZE {
            let limit = limits::SCHEMA_SIZE;
            self.report_limit(
                node,
                format!("the schema's types have more than {limit} particles and attributes"),
            );
        }
        self.usage.size <= limits::SCHEMA_SIZE
    }

    pub(super) fn report_depth(&mut self, node: Node<'d>) {
        let limit = limits::SCHEMA_DEPTH;
        self.report_limit(
            node,
            format!("definitions nest or build on each other more than {limit} deep"),
        );
    }

    /// Reports only the first limit that is exceeded, because the others follow from it.
    pub(super) fn report_limit(&mut self, node: Node<'d>, message: String) {
        self.mark_broken();
        if !std::mem::replace(&mut self.usage.is_past_limit, true) {
            self.error(codes::limit::SCHEMA, node, message);
        }
    }

    pub(super) fn error(&mut self, code: Code, node: Node<'d>, message: impl Into<String>) {
        self.report(Diagnostic::new(code, message).at(node.location()));
    }

    pub(super) fn report(&mut self, diagnostic: Diagnostic) {
        self.mark_broken();
        self.units.diagnostics.push(diagnostic);
    }
}
