//! What a model is made of, as plain data for `smlif inspect` and `smlif graph`.

mod inventory;
pub(crate) mod query;
mod reference_graph;

use std::path::PathBuf;

use rayon::prelude::*;

pub(crate) use inventory::{Inventory, Row};
pub(crate) use reference_graph::{Edge, Mark, Network, Vertex};

use crate::diagnostic::{Diagnostic, Effect};
use crate::load::Session;
use crate::model::Intent;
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
            session.with_model(input, Intent::Validate, |model, parser| {
                let mut faults = model.faults();
                let seen = (model.members.iter().any(|it| it.document().is_some())
                    || faults.is_empty())
                .then(|| {
                    with_resolved_model(model, parser, |resolved, found| {
                        faults
                            .extend(found.into_iter().filter(|it| it.effect == Effect::Undecided));
                        view(&resolved)
                    })
                });
                faults.retain(|fault| fault.effect != Effect::Warning);
                (seen, model.report(faults).diagnostics)
            })
        };
        let (seen, faults): (Vec<_>, Vec<_>) =
            session.inputs(paths, None)?.into_par_iter().map(look).unzip();
        Ok((seen.into_iter().flatten().collect(), faults.concat()))
    })
}
