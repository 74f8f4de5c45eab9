//! What a model is made of, as plain data for `smlif inspect` and `smlif graph`.

mod documents;
mod network;

use std::path::PathBuf;

use rayon::prelude::*;

pub(crate) use documents::{Inventory, Row};
pub(crate) use network::{Edge, Mark, Network, Vertex};

use crate::diagnostic::{Report, Verdict};
use crate::load::Session;
use crate::model::Intent;
use crate::validate::{Resolved, resolve};
use crate::{Error, Options};

/// A view of each model that could be read, and a report on the models that could not be read whole.
pub(crate) fn views<T: Send>(paths: &[PathBuf], options: &Options, view: impl Fn(&Resolved<'_, '_>) -> T + Sync) -> Result<(Vec<T>, Report), Error> {
    Session::run(options, |session| {
        let look = |input| {
            session.with_model(input, Intent::Validate, |model, parser| {
                let mut faults = model.faults();
                let seen = (!model.is_unread).then(|| {
                    resolve(&model, parser, |resolved, found| {
                        faults.extend(found.into_iter().filter(|it| it.code().starts_with("limit/")));
                        view(&resolved)
                    })
                });
                (seen, Some(model.report(faults)).filter(|report| report.verdict != Verdict::Valid))
            })
        };
        let (seen, reports): (Vec<_>, Vec<_>) = session.inputs(paths, None)?.into_par_iter().map(look).unzip();
        Ok((seen.into_iter().flatten().collect(), Report { models: reports.into_iter().flatten().collect() }))
    })
}
