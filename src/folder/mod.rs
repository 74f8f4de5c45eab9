//! Models as files: a folder or loose files become a [`Model`](crate::model::Model), with
//! `smlif.toml` if there is one, and a model becomes a folder again.

mod additions;
mod bind;
mod collect;
mod describe;
mod file;
mod globs;
mod heap;
mod manifest;
mod paths;
mod reader;
mod sniff;
mod sort_out;
mod survey;
mod walk;
mod write;

pub(crate) use additions::{Additions, add_to_package};
pub(crate) use collect::{Files, collect};
pub(crate) use file::{File, Opened, relative_path};
pub(crate) use manifest::MANIFEST;
pub(crate) use survey::{Folder, package_name, survey};
pub(crate) use write::write;

type Checked<T> = Result<T, Box<crate::diagnostic::Diagnostic>>;
