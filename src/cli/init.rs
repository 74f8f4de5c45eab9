//! `smlif init`.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::ValueHint;

use super::inputs::ResolverArgs;
use super::{complain, say};
use crate::diagnostic::text::count;
use crate::diagnostic::{Diagnostic, Effect};
use crate::formats::manifest::MANIFEST;
use crate::inspect::init::{Mirror, manifest_text};
use crate::load::{Input, Intent, Purpose, Session};
use crate::validate::settle_bindings;
use crate::{Error, Options};

/// Write a first smlif.toml for a folder, from the bindings that smlif finds there
#[derive(clap::Args)]
#[command(after_help = "\
With --fetch, the remote schemas and DTDs that the model needs are saved in the folder, with a
catalog, so that later runs need no network.

Examples:
  smlif init
  smlif init data/ --fetch")]
pub(super) struct Init {
    /// The folder, which must not have an smlif.toml yet
    #[arg(value_name = "DIR", default_value = ".", value_hint = ValueHint::DirPath)]
    folder: PathBuf,
    #[command(flatten)]
    resolver: ResolverArgs,
}

/// What `init` is about to write, and what could not be read on the way.
struct Proposal {
    manifest: String,
    mirror: Option<Mirror>,
    unread: Vec<Diagnostic>,
    has_tie: bool,
}

impl Init {
    pub(super) fn run(self) -> anyhow::Result<ExitCode> {
        let (folder, path) = (&self.folder, self.folder.join(MANIFEST));
        anyhow::ensure!(folder.is_dir(), "`{}` is not a folder", folder.display());
        anyhow::ensure!(
            path.symlink_metadata().is_err(),
            "`{}` exists already, and `init` never replaces it",
            path.display()
        );
        let options = Options { keeps_downloads: true, ..self.resolver.options() };
        let proposal = Session::run(&options, |session| propose(session, folder))?;
        if proposal.unread.iter().any(|it| it.code == crate::diagnostic::codes::limit::TIMEOUT) {
            return Ok(complain(&proposal.unread));
        }
        let failed = |cause| Error::Write { path: folder.clone(), cause };
        if let Some(mirror) = &proposal.mirror {
            mirror.save(folder).map_err(failed)?;
            say(&format!(
                "saved {} in {}, and listed them in {}",
                count(mirror.file_count(), "remote file"),
                mirror.folder,
                mirror.catalog
            ));
        }
        std::fs::File::create_new(&path)
            .and_then(|mut it| it.write_all(proposal.manifest.as_bytes()))
            .map_err(failed)?;
        complain(&Vec::from_iter(
            proposal.unread.into_iter().map(|it| it.with_effect(Effect::Warning)),
        ));
        let next = if proposal.has_tie { "; it has a choice for you to make" } else { "" };
        say(&format!("wrote {}{next}", path.display()));
        Ok(ExitCode::SUCCESS)
    }
}

fn propose(session: &Session, folder: &Path) -> Result<Proposal, Error> {
    let root =
        folder.canonicalize().map_err(|cause| Error::Write { path: folder.to_owned(), cause })?;
    let mut inputs = session.inputs(&[folder.to_owned()], Purpose::Read)?.into_iter();
    let own = inputs.find(|it| !matches!(it, Input::Package(..)));
    let own = own.ok_or_else(|| {
        Error::Usage("this folder holds only packages, which need no smlif.toml".to_owned())
    })?;
    Ok(session.with_model(own, Intent::Validate, |loaded, context| {
        settle_bindings(loaded, context.deadline);
        let mirror = Mirror::of(&loaded.model, session.resolver.take_downloads(), &root);
        let links = loaded.model.links().iter().filter_map(|it| it.target.clone().err());
        let refused = links
            .map(|it| *it.into_cause())
            .filter(|it| it.effect == Effect::Undecided && mirror.is_some());
        let is_unread =
            |it: &Diagnostic| it.effect == Effect::Undecided && !it.code().starts_with("if/");
        Proposal {
            manifest: manifest_text(loaded, &root, mirror.as_ref().map(|it| it.folder.as_str())),
            unread: loaded.diagnostics().into_iter().filter(is_unread).chain(refused).collect(),
            has_tie: loaded.choices.iter().any(|it| it.chosen.is_empty()),
            mirror,
        }
    }))
}
