mod examples;
mod generate;
mod properties;
mod qt3;
mod reference;
mod sequences;

use crate::diagnostic::Unavailable;
use crate::diagnostic::{Diagnostic, codes};
use crate::xml::{Document, parse_text};
use crate::xml::{Retrieve, RetrieveRequest};

/// Documents in memory, each known by the last segment of a reference.
pub(crate) struct Files(pub(crate) Vec<Document>);

impl Files {
    pub(crate) fn new(files: &[(&str, &str)]) -> Self {
        Self(files.iter().map(|(name, text)| parse_text(name, text).unwrap()).collect())
    }
}

impl Retrieve for Files {
    fn retrieve(&self, request: RetrieveRequest<'_>) -> Result<&Document, Unavailable> {
        let wanted = match request.reference {
            "" => request.from.document().source().name(),
            other => other.rsplit('/').next().unwrap(),
        };
        self.0.iter().find(|it| it.source().name() == wanted).ok_or_else(|| {
            let message = format!("`{wanted}` is not there");
            Unavailable::Absent(Diagnostic::new(codes::io::NOT_FOUND, message).into())
        })
    }
}
