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
pub(crate) use file::{File, Namer, Opened, relative_path};
pub(crate) use manifest::MANIFEST;
pub(crate) use survey::{Folder, package_name, survey};
pub(crate) use write::write;

/// Few, so that no thread is left with a long stretch of large files.
const FILES_PER_TASK: usize = 64;

type Checked<T> = Result<T, Box<crate::diagnostic::Diagnostic>>;
