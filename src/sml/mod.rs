//! SML 1.1: references between documents, and the constraints and rules that follow them.
//!
//! The checks read the [`Constraints`] of each schema, the [`Assessments`] of the instances, and the
//! resolved [`References`].

mod assessments;
pub(crate) mod cycles;
pub(crate) mod identity;
mod model_markup;
pub(crate) mod pointer;
mod references;
mod schema;
pub(crate) mod targets;

pub(crate) use assessments::{Assessment, Assessments, MemberAssessments};
pub(crate) use model_markup::ModelMarkup;
pub(crate) use references::{Outcome, Reference, References};
pub(crate) use schema::Constraints;
