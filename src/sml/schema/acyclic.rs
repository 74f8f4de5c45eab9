//! `sml:acyclic` on complex types (5.1.1).

use super::markup::{self, ACYCLIC};
use super::{Reader, fault};
use crate::xml::Node;

impl<'d> Reader<'_, 'd> {
    /// For each type, the attribute that makes it acyclic. That of a base is preferred: the base's
    /// graph holds the derived type's.
    pub(super) fn acyclic_types(&mut self) -> Vec<Option<Node<'d>>> {
        let mut acyclic: Vec<Option<Node<'d>>> = vec![None; self.schema.types().len()];
        for id in self.bases_first() {
            let definition = self.schema.type_definition(id);
            let inherited = definition.base.and_then(|base| acyclic[base.index()]);
            let own = definition.source.and_then(|source| markup::attribute(source, ACYCLIC));
            let own = own.and_then(|at| Some((at, self.boolean(at)?)));
            if let (Some(base), Some((at, false))) = (inherited, own) {
                let message = format!(
                    "{} cannot allow cycles: its base type is acyclic",
                    self.schema.describe_type(id)
                );
                self.faults.push(
                    fault(at, message).with_related(base.location(), "cycles are forbidden here"),
                );
            }
            acyclic[id.index()] = inherited.or(own.and_then(|(at, value)| value.then_some(at)));
        }
        acyclic
    }
}
