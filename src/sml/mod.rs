//! SML 1.1: references between documents, and the constraints and rules that follow them.
//!
//! [`Schemas`] are composed, instances are assessed against them ([`Assessments`]), and
//! [`References`] are resolved. The checks then read those three.

mod assessments;
pub(crate) mod cycles;
pub(crate) mod identity;
pub(crate) mod pointer;
mod references;
pub(crate) mod rules;
mod schema;
mod schemas;
pub(crate) mod targets;

pub(crate) use assessments::{Assessment, Assessments};
pub(crate) use references::{Outcome, Reference, References};
pub(crate) use schemas::{Composed, Schemas};
