//! Checks instances against DTDs, and warns of inclusions that were not made.

use foldhash::HashSet;
use rayon::prelude::*;

use super::Schemas;
use super::accounts::CheckState;
use crate::diagnostic::text::{count, quote};
use crate::diagnostic::{Diagnostic, UncheckedReason, codes};
use crate::load::LoadedModel;
use crate::model::{MemberId, Role};
use crate::xml::{Document, DtdValidity, Node};
use crate::xsd::Schema;

/// Applies the named DTDs, and its own DTD to each instance that has no other schema.
pub(super) fn check(
    loaded: &LoadedModel,
    schemas: &Schemas<'_>,
    states: &mut [CheckState],
    diagnostics: &mut Vec<Diagnostic>,
) {
    let model = &loaded.model;
    if loaded.dtds.is_empty() && !model.envelope().settings.check_doctypes {
        return;
    }
    let check = |(index, state): (usize, &mut CheckState)| {
        let id = MemberId::at(index);
        let document = model[id].document().filter(|_| model[id].role == Role::Instance)?;
        let (reached, errors) =
            check_instance(loaded, document, schemas.composition.schemas_of(id).next().is_some())?;
        *state = reached.max(*state);
        Some(errors)
    };
    let errors: Vec<Diagnostic> =
        states.par_iter_mut().enumerate().filter_map(check).flatten_iter().collect();
    // Under a DTD, the parser's warning of an undeclared entity has become an error.
    let position = |it: &Diagnostic| it.location().map(|at| (at.file().to_owned(), at.span.start));
    let undeclared: HashSet<_> =
        errors.iter().filter(|it| it.code == codes::dtd::ENTITY).map(position).collect();
    diagnostics.retain(|it| {
        it.code != codes::xml::UNDECLARED_ENTITY || !undeclared.contains(&position(it))
    });
    diagnostics.extend(errors);
    diagnostics.extend(loaded.dtds.iter().flatten().flat_map(|dtd| dtd.errors()).cloned());
    diagnostics.extend(unchecked_warnings(loaded, schemas));
}

/// Returns how far a DTD could check an instance, and its errors, or `None` if no DTD applies.
pub(super) fn check_instance(
    loaded: &LoadedModel,
    document: &Document,
    has_schema: bool,
) -> Option<(CheckState, Vec<Diagnostic>)> {
    let root = document.root_element();
    let (name, mut named) = (root.qualified_name(), loaded.dtds.iter().flatten().peekable());
    let errors = if named.clone().any(|dtd| dtd.declares(&name)) {
        named.filter(|dtd| dtd.declares(&name)).flat_map(|dtd| dtd.validate(document)).collect()
    } else if loaded.dtds.iter().any(Option::is_none) {
        return Some((CheckState::Unchecked(UncheckedReason::BrokenSchema), Vec::new()));
    } else if has_schema {
        return None;
    } else if named.peek().is_some() {
        let message = format!("no DTD that was named declares the root element {}", quote(&name));
        vec![Diagnostic::new(codes::dtd::ELEMENT, message).at(root.location())]
    } else if let DtdValidity::Checked(errors) = document.dtd_validity() {
        // These were found before the document had its alias.
        Vec::from_iter(errors.iter().map(|error| document.with_alias(error.clone())))
    } else {
        return None;
    };
    Some((CheckState::after(&errors), errors))
}

/// Returns why an instance was not checked against its own DTD, if it should have been.
pub(super) fn why_unchecked(
    loaded: &LoadedModel,
    schemas: &Schemas<'_>,
    id: MemberId,
) -> Option<&'static str> {
    let model = &loaded.model;
    let is_wanted = model.envelope().settings.check_doctypes
        && loaded.dtds.is_empty()
        && model[id].role == Role::Instance
        && schemas.composition.schemas_of(id).next().is_none();
    match model[id].document().filter(|_| is_wanted)?.dtd_validity() {
        DtdValidity::Unread => Some("could not be read"),
        DtdValidity::RootUndeclared => Some("does not declare the root element"),
        DtdValidity::NotAsked | DtdValidity::Checked(_) => None,
    }
}

/// Returns one warning for each reason.
fn unchecked_warnings(loaded: &LoadedModel, schemas: &Schemas<'_>) -> Vec<Diagnostic> {
    let mut by_reason = std::collections::BTreeMap::<_, Vec<_>>::new();
    for id in loaded.model.ids() {
        if let Some(reason) = why_unchecked(loaded, schemas, id) {
            by_reason.entry(reason).or_default().extend(loaded.model[id].document());
        }
    }
    let warning = |(reason, documents): (&str, Vec<&Document>)| {
        let mut message = format!("this document was not checked against its DTD, which {reason}");
        if documents.len() > 1 {
            message += &format!(" (nor were {})", count(documents.len() - 1, "more file"))
                .replace("were 1", "was 1");
        }
        let help = "name a DTD with `--schema`, or map one with `--catalog`; `--no-hints` turns this check off";
        Diagnostic::new(codes::dtd::UNCHECKED, message)
            .at(documents[0].root_element().location())
            .with_help(help)
    };
    by_reason.into_iter().map(warning).collect()
}

/// Warns of each instance with an `xi:include` that is neither expanded nor declared.
pub(super) fn unexpanded_inclusions(
    loaded: &LoadedModel,
    schemas: &Schemas<'_>,
) -> Vec<Diagnostic> {
    let model = &loaded.model;
    let warning = |index: usize| {
        let id = MemberId::at(index);
        let document = model[id].document().filter(|_| model[id].role == Role::Instance)?;
        let own = schemas.composition.schemas_of(id).map(|plan| &schemas.all[plan].schema);
        unexpanded_inclusion(loaded, document, own)
    };
    (0..model.members().len()).into_par_iter().filter_map(warning).collect()
}

pub(super) fn unexpanded_inclusion<'s, 'd: 's>(
    loaded: &LoadedModel,
    document: &Document,
    schemas: impl IntoIterator<Item = &'s Schema<'d>>,
) -> Option<Diagnostic> {
    let include = document.first_xinclude().filter(|it| it.local_name() == "include")?;
    let is_declared = schemas.into_iter().any(|it| it.global_element(include.name()).is_some());
    (!is_declared && !is_in_a_dtd(loaded, include)).then(|| {
        let message = "this `xi:include` was not expanded, so what it names was not checked";
        Diagnostic::new(codes::xml::NOT_INCLUDED, message)
            .at(include.location())
            .with_help("pass `--xinclude`, or set `xinclude = true` in smlif.toml")
    })
}

fn is_in_a_dtd(loaded: &LoadedModel, include: Node<'_>) -> bool {
    let mut dtds = loaded.dtds.iter().flatten().chain(include.document().dtd_for_inclusions());
    dtds.any(|dtd| dtd.declares(&include.qualified_name()))
}
