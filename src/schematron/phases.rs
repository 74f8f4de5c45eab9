//! Phases, and which patterns they make active (ISO Schematron, 5.4.10).

use foldhash::{HashMap, HashSet};

use super::Phase;
use super::assemble::RuleElement;
use super::reporter::{Deviation, RuleReporter};
use super::tag::Tag;
use crate::diagnostic::text::{nearest, quote};
use crate::diagnostic::{Diagnostic, codes};
use crate::xml::{Node, trim};

/// The phases of a schema. A phase is identified by its index.
pub(super) struct Phases<'d> {
    pub(super) names: Vec<&'d str>,
    /// The phase that runs, or `None` if all patterns run.
    pub(super) chosen: Option<usize>,
    default: Option<usize>,
    /// For each pattern id, the phases that activate the pattern. The default phase comes first.
    naming: HashMap<&'d str, Vec<usize>>,
}

impl<'d> Phases<'d> {
    pub(super) fn new(
        schema: &RuleElement<'d>,
        wanted: &Phase,
        reporter: &mut RuleReporter<'d>,
    ) -> Self {
        let names: Vec<_> = schema.all(Tag::Phase).filter_map(|it| it.token("id")).collect();
        let find = |name: &str| names.iter().position(|it| *it == name);
        let declared = schema.node.plain_attribute("defaultPhase");
        let default = declared.filter(|it| trim(it.value()) != "#ALL").and_then(|attribute| {
            let found = find(trim(attribute.value()));
            if found.is_none() {
                report_unknown(attribute, "phase", names.iter().copied(), reporter);
            }
            found
        });
        let concrete = schema.all(Tag::Pattern).filter(|it| !it.is_abstract());
        let patterns: HashSet<_> = concrete.filter_map(|it| it.token("id")).collect();
        let mut naming: HashMap<_, Vec<_>> = HashMap::default();
        let mut seen = HashSet::default();
        for (index, phase) in schema.all(Tag::Phase).enumerate() {
            if !seen.insert(names[index]) {
                reporter
                    .error(phase.node, format!("two phases have the id {}", quote(names[index])));
            }
            for named in phase.all(Tag::Active).filter_map(|it| it.node.plain_attribute("pattern"))
            {
                let id = trim(named.value());
                if !patterns.contains(id) && reporter.is_lenient {
                    let message = format!("there is no pattern {}", quote(id));
                    reporter.deviation(Deviation::UnknownId, named, message);
                } else if !patterns.contains(id) {
                    report_unknown(named, "pattern", patterns.iter().copied(), reporter);
                }
                naming.entry(id).or_default().push(index);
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

    /// Returns the default phase's name, if all patterns run and that phase lacks this pattern.
    pub(super) fn default_without(&self, pattern: Option<&str>) -> Option<&'d str> {
        let default = self.default.filter(|_| self.chosen.is_none())?;
        (!self.naming(pattern).contains(&default)).then(|| self.names[default])
    }
}

/// Reports that an attribute names a `what` that does not exist.
pub(super) fn report_unknown<'d>(
    attribute: Node<'d>,
    what: &str,
    known: impl IntoIterator<Item = &'d str>,
    reporter: &mut RuleReporter<'d>,
) {
    let id = trim(attribute.value());
    let mut error =
        Diagnostic::new(codes::sch::SCHEMA, format!("there is no {what} {}", quote(id)));
    if reporter.wants_suggestions() {
        error.help = nearest(id, known).map(|id| format!("did you mean `{id}`?"));
    }
    reporter.add(attribute, error.at(attribute.value_location()));
}
