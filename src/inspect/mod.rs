//! What a model is made of, as plain data for `smlif inspect` and `smlif graph`.

pub(crate) mod init;
mod inventory;
pub(crate) mod query;
mod reference_graph;

use std::path::PathBuf;

use rayon::prelude::*;

pub(crate) use inventory::{DocumentRow, Inventory};
pub(crate) use reference_graph::{Edge, EdgeKind, ReferenceGraph, Vertex};

use crate::diagnostic::{Diagnostic, Effect};
use crate::load::Purpose;
use crate::load::{Intent, Session};
use crate::validate::{ResolvedModel, with_resolved_model};
use crate::{Error, Options};

/// A view of each model that could be read, and the errors of those that could not be read whole.
pub(crate) fn views<T: Send>(
    paths: &[PathBuf],
    options: &Options,
    view: impl Fn(&ResolvedModel<'_, '_>) -> T + Sync,
) -> Result<(Vec<T>, Vec<Diagnostic>), Error> {
    Session::run(options, |session| {
        let look = |input| {
            session.with_model(input, Intent::Validate, |model, context| {
                let mut diagnostics = model.diagnostics();
                let seen = (model.model.members().iter().any(|it| it.document().is_some())
                    || diagnostics.is_empty())
                .then(|| {
                    with_resolved_model(model, context, |resolved, found| {
                        diagnostics
                            .extend(found.into_iter().filter(|it| it.effect == Effect::Undecided));
                        view(&resolved)
                    })
                });
                diagnostics.retain(|diagnostic| diagnostic.effect != Effect::Warning);
                (seen, model.report(diagnostics).diagnostics)
            })
        };
        let (seen, diagnostics): (Vec<_>, Vec<_>) =
            session.inputs(paths, Purpose::Read)?.into_par_iter().map(look).unzip();
        Ok((seen.into_iter().flatten().collect(), diagnostics.concat()))
    })
}
