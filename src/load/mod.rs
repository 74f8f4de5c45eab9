//! Turns the user's paths into models.
//!
//! A [`Session`] sorts the paths into inputs. `package` or `folder` then adds each input's documents
//! to a loader, which follows their links and gives them aliases. Every file becomes a member
//! through [`LoadContext::parse`].

mod bind;
mod context;
mod dtds;
mod entities;
mod expansion;
mod extra_definitions;
mod file;
mod find_links;
mod folder;
mod follow;
mod hints;
mod inclusions;
mod layout;
mod link_target;
mod loaded_model;
mod loader;
mod naming;
mod nearby;
mod new_member;
mod package;
mod reference_context;
mod retriever;
mod session;
mod sniff;
mod standalone;
mod streaming;
mod wsdl;

pub(crate) use bind::{Choice, ManifestPaths, toml_list};
pub(crate) use context::{Intent, LoadContext};
pub(crate) use file::{FilePath, relative_path};
pub(crate) use folder::package_name;
pub(crate) use hints::hints_in;
pub(crate) use layout::Layout;
pub(crate) use loaded_model::LoadedModel;
pub(crate) use retriever::{Reads, Retriever};
pub(crate) use session::{Input, Purpose, Session};
pub(crate) use standalone::Standalone;
pub(crate) use streaming::{
    DeferredInstance, LargeFile, Profile, Retention, STREAMED_BYTES, TreeNeed,
};
