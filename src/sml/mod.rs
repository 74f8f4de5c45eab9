//! SML 1.1: references between documents, and the constraints and rules that follow them.
//!
//! The checks read the [`Constraints`] of each schema, the [`Assessments`] of the instances, and the
//! resolved [`References`].

mod assessments;
mod constraints;
pub(crate) mod cycles;
mod defaults;
pub(crate) mod identity;
mod key_paths;
mod model_markup;
pub(crate) mod pointer;
mod references;
mod resolver;
pub(crate) mod targets;

pub(crate) use assessments::{Assessment, Assessments, MemberAssessments};
pub(crate) use constraints::Constraints;
use defaults::DefaultedTrees;
pub(crate) use key_paths::{KeyPath, KeyPaths, compile_key_path};
pub(crate) use model_markup::ModelMarkup;
pub(crate) use references::{DEREF, Reference, References, Resolution};
