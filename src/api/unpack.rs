//! Turns an SML-IF file into a folder that can be edited and packed again.

use std::path::Path;

use crate::diagnostic::Report;
use crate::formats::manifest::{self, staging};
use crate::load::LoadedModel;
use crate::load::Purpose;
use crate::load::{Input, Intent, Session};
use crate::{Error, Options};

/// The outcome of [`unpack`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Unpacked {
    /// What is wrong with the package itself. The model in it is not validated.
    pub report: Report,
    /// How many files were written beside `smlif.toml`; `None` if the package could not be read.
    pub files: Option<usize>,
}

/// Writes the documents of a package, and an `smlif.toml` for the rest of what it says, into a
/// folder that is empty or does not exist yet. The folder appears whole or not at all.
pub fn unpack(package: &Path, folder: &Path, options: &Options) -> Result<Unpacked, Error> {
    if !staging::is_free(folder) {
        return Err(Error::Usage(format!(
            "`{}` is not an empty folder; unpacking never replaces anything",
            folder.display()
        )));
    }
    Session::run(options, |session| {
        let input = (!package.is_dir())
            .then(|| session.inputs(&[package.to_owned()], Purpose::Read))
            .transpose()?
            .and_then(|mut all| all.pop());
        let not_a_package = || {
            Error::Usage(format!(
                "`{}` is not an SML-IF file: it has no `model` at its root",
                package.display()
            ))
        };
        let (is_package, input) =
            input.map(|it| (matches!(it, Input::Package(..)), it)).ok_or_else(not_a_package)?;
        session.with_model(input, Intent::Store, |loaded, _| {
            let report = Report { models: vec![loaded.report(loaded.diagnostics())] };
            if loaded.is_unread
                || !is_package
                    && loaded.model.members().iter().any(|member| member.document().is_none())
            {
                return Ok(Unpacked { report, files: None });
            }
            if !is_package {
                return Err(not_a_package());
            }
            Ok(Unpacked { report, files: Some(write(loaded, folder)?) })
        })
    })
}

fn write(loaded: &LoadedModel, folder: &Path) -> Result<usize, Error> {
    if let Some(obstacle) = loaded.storage.obstacle() {
        return Err(Error::Unstorable(format!("the model cannot be unpacked: {obstacle}")));
    }
    let written = staging::create_whole(folder, |staged| {
        manifest::write(&loaded.model, &loaded.storage, staged)
    });
    written.map_err(|cause| Error::Write { path: folder.to_owned(), cause })
}
