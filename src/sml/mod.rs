//! SML 1.1: references between documents, and the constraints and rules that follow them.
//!
//! The checks read the [`Constraints`] of each schema, the [`Assessments`] of the instances, and the
//! resolved [`References`].

mod assessments;
mod constraints;
pub(crate) mod cycles;
pub(crate) mod identity;
mod model_markup;
pub(crate) mod pointer;
mod references;
pub(crate) mod targets;

pub(crate) use assessments::{Assessment, Assessments, MemberAssessments};
pub(crate) use constraints::Constraints;
pub(crate) use model_markup::ModelMarkup;
pub(crate) use references::{Reference, References, Resolution};
