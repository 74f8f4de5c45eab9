//! Packs one model as one SML-IF file.

use std::path::{Path, PathBuf};

use super::validate::check_names;
use crate::diagnostic::text::count;
use crate::diagnostic::{Diagnostic, Effect, Report, Verdict, codes};
use crate::formats::Body;
use crate::formats::Storage;
use crate::formats::package;
use crate::io::write_file;
use crate::load::LoadedModel;
use crate::load::Purpose;
use crate::load::{Input, Intent, LoadContext, Session};
use crate::model::{Kind, Model, Role};
use crate::util::uri;
use crate::validate::{settle_bindings, validate_model};
use crate::{Error, Options};

/// How a model is packed. Start from [`PackOptions::default`] and set what differs.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PackOptions {
    /// The file that the package is meant for. It is never taken for an input, and locators are
    /// relative to it. `None` is a file in the current folder.
    pub destination: Option<PathBuf>,
    /// Packs a model that is not valid.
    pub skip_validation: bool,
}

/// The outcome of [`pack`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Packed {
    /// What validation found. If that was skipped, only what kept the model from being packed.
    pub report: Option<Report>,
    /// The package; `None` if the model is not valid.
    pub text: Option<String>,
    /// How many documents and other files are in it.
    pub(crate) contents: Vec<(usize, &'static str)>,
    /// The name of each file that was left out, and why.
    pub(crate) skipped: Vec<(String, &'static str)>,
}

impl Packed {
    /// Writes the package, if there is one, so that the file is never seen half written: it keeps
    /// its old content unless all went well.
    pub fn save(&self, path: &Path) -> Result<(), Error> {
        let Some(text) = &self.text else { return Ok(()) };
        write_file(path, |out| out.write_all(text.as_bytes()))
            .map_err(|cause| Error::Write { path: path.to_owned(), cause })
    }
}

/// Packs the one model at some paths, with all that it needs. The same files give the same text,
/// wherever they are. Nothing is written until [`Packed::save`].
pub fn pack(paths: &[PathBuf], options: &Options, packing: &PackOptions) -> Result<Packed, Error> {
    let destination = packing
        .destination
        .as_deref()
        .map(|path| crate::load::FilePath::named(path).real.unwrap_or_else(|| path.into()));
    let options = &Options { output: packing.destination.clone(), ..options.clone() };
    Session::run(options, |session| {
        let inputs = session.inputs(paths, Purpose::Pack { output: destination.as_deref() })?;
        let [input] = <[Input; 1]>::try_from(inputs).map_err(|all| {
            let models = count(all.len(), "model");
            Error::Usage(format!("`pack` takes one model at a time, and these inputs are {models}"))
        })?;
        session.with_model(input, Intent::Store, |model, context| {
            pack_model(model, context, options, packing.skip_validation, destination.as_deref())
        })
    })
}

fn pack_model(
    loaded: &mut LoadedModel,
    context: LoadContext<'_>,
    options: &Options,
    skip_validation: bool,
    destination: Option<&Path>,
) -> Result<Packed, Error> {
    if skip_validation {
        settle_bindings(loaded, context.deadline);
    }
    // Only running the rules shows which files they read by a computed name.
    let mut report = if !skip_validation || loaded.model.has_computed_reads() {
        let outcome = validate_model(loaded, context, options, false);
        check_names(options, [&outcome.rule_names])?;
        loaded.absorb(outcome.reads);
        outcome.report
    } else {
        loaded.report(loaded.diagnostics())
    };
    if skip_validation && !loaded.is_unread {
        report =
            loaded.report(report.diagnostics.into_iter().filter(leaves_something_out).collect());
    }
    let is_refused = report.verdict != Verdict::Valid;
    let report = (is_refused || !skip_validation).then(|| Report { models: vec![report] });
    let mut packed = Packed { report, text: None, contents: Vec::new(), skipped: Vec::new() };
    if is_refused {
        return Ok(packed);
    }
    if let Some(obstacle) = loaded.storage.obstacle() {
        return Err(Error::Unstorable(format!("the model cannot be packed: {obstacle}")));
    }
    let here = Path::new(".").canonicalize().unwrap_or_default();
    let LoadedModel { model, storage, skipped, .. } = loaded;
    point_locators(model, storage, destination.and_then(Path::parent).unwrap_or(&here));
    packed.text =
        Some(package::write(model, storage).map_err(|error| Error::Unstorable(error.to_string()))?);
    packed.contents = contents(model);
    packed.skipped = skipped.drain(..).map(|it| (it.name, it.reason)).collect();
    Ok(packed)
}

/// What could not be read cannot be packed, and a package without it would pass for the model.
fn leaves_something_out(diagnostic: &Diagnostic) -> bool {
    let of_engines = [
        codes::sch::UNSUPPORTED_BINDING,
        codes::sch::UNSUPPORTED,
        codes::sch::EVALUATION,
        codes::limit::SCHEMA,
        codes::xsd::UNREAD_SCHEMA,
    ];
    diagnostic.effect == Effect::Undecided && !of_engines.contains(&diagnostic.code)
        || diagnostic.code == codes::interchange::STRUCTURE
}

/// Replaces the content of each document that the manifest wants located by its path from `folder`.
fn point_locators(model: &Model, storage: &mut Storage, folder: &Path) {
    for id in model.ids() {
        let Some((stored_member, file)) =
            storage.get_mut(id).filter(|it| it.by_locator).zip(model[id].origin.as_ref())
        else {
            continue;
        };
        let relative = file.path().and_then(|path| crate::load::relative_path(&path, folder));
        stored_member.body = Body::Locator(Some(relative.map_or_else(
            || file.uri().into_owned(),
            |path| uri::resolve("", &uri::escape_path(&path)),
        )));
    }
}

fn contents(model: &Model) -> Vec<(usize, &'static str)> {
    let of = |kind| model.of_kind(kind).count();
    let all = [
        (of(Kind::Schema), "schema document"),
        (of(Kind::Rules) + of(Kind::RulePart), "rule document"),
        (model.with_role(Role::Instance).count(), "instance"),
        (of(Kind::Other) + model.resources().all().len(), "other file"),
    ];
    all.into_iter().filter(|&(number, _)| number > 0).collect()
}
