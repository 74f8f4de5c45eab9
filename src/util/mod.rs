//! Small tools that know nothing of XML.

mod deadline;
pub(crate) mod digraph;
pub(crate) mod limits;
pub(crate) mod progress;
pub(crate) mod sync;
mod teardown;
mod threads;
pub(crate) mod uri;

pub(crate) use deadline::Deadline;
pub(crate) use teardown::Teardown;
pub(crate) use threads::Threads;
