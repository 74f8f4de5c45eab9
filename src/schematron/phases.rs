//! Phases, and which patterns they make active (ISO Schematron, 5.4.10).

use foldhash::{HashMap, HashSet};

use super::Phase;
use super::assemble::Element;
use super::problems::Problems;
use super::tag::Tag;
use crate::diagnostic::text::{nearest, quote};
use crate::diagnostic::{Diagnostic, codes};
use crate::xml::{Node, trim};

/// A phase is known by its place among the schema's.
pub(super) struct Phases<'d> {
    pub(super) names: Vec<&'d str>,
    /// `None` if all patterns run.
    pub(super) chosen: Option<usize>,
    default: Option<usize>,
    /// By a pattern's id, the phases that name it; the default phase is first.
    naming: HashMap<&'d str, Vec<usize>>,
}

impl<'d> Phases<'d> {
    pub(super) fn new(schema: &Element<'d>, wanted: &Phase, problems: &mut Problems<'d>) -> Self {
        let names: Vec<_> = schema.all(Tag::Phase).filter_map(|it| it.token("id")).collect();
        let find = |name: &str| names.iter().position(|it| *it == name);
        let declared = schema.node.plain_attribute("defaultPhase");
        let default = declared.filter(|it| trim(it.value()) != "#ALL").and_then(|attribute| {
            let found = find(trim(attribute.value()));
            if found.is_none() {
                report_unknown(attribute, "phase", names.iter().copied(), problems);
            }
            found
        });
        let concrete = schema.all(Tag::Pattern).filter(|it| !it.is_abstract());
        let patterns: HashSet<_> = concrete.filter_map(|it| it.token("id")).collect();
        let mut naming: HashMap<_, Vec<_>> = HashMap::default();
        let mut seen = HashSet::default();
        for (place, phase) in schema.all(Tag::Phase).enumerate() {
            if !seen.insert(names[place]) {
                problems
                    .error(phase.node, format!("two phases have the id {}", quote(names[place])));
            }
            for named in phase.all(Tag::Active).filter_map(|it| it.node.plain_attribute("pattern"))
            {
                let id = trim(named.value());
                if !patterns.contains(id) {
                    report_unknown(named, "pattern", patterns.iter().copied(), problems);
                }
                naming.entry(id).or_default().push(place);
            }
        }
        naming.values_mut().for_each(|phases| phases.sort_by_key(|&it| Some(it) != default));
        let chosen = match wanted {
            Phase::All => None,
            Phase::Default => default,
            Phase::Named(name) => find(name),
        };
        Self { names, chosen, default, naming }
    }

    pub(super) fn naming(&self, pattern: Option<&str>) -> &[usize] {
        pattern.and_then(|id| self.naming.get(id)).map_or(&[], Vec::as_slice)
    }

    pub(super) fn is_active(&self, pattern: Option<&str>) -> bool {
        self.chosen.is_none_or(|chosen| self.naming(pattern).contains(&chosen))
    }

    /// The default phase, if all patterns run and it would have left this one out.
    pub(super) fn default_without(&self, pattern: Option<&str>) -> Option<&'d str> {
        let default = self.default.filter(|_| self.chosen.is_none())?;
        (!self.naming(pattern).contains(&default)).then(|| self.names[default])
    }
}

/// An attribute names a `what` that does not exist.
pub(super) fn report_unknown<'d>(
    attribute: Node<'d>,
    what: &str,
    known: impl IntoIterator<Item = &'d str>,
    problems: &mut Problems<'d>,
) {
    let id = trim(attribute.value());
    let mut error =
        Diagnostic::new(codes::sch::SCHEMA, format!("there is no {what} {}", quote(id)));
    if problems.wants_suggestions() {
        error.help = nearest(id, known).map(|id| format!("did you mean `{id}`?"));
    }
    problems.add(attribute, error.at(attribute.value_location()));
}
