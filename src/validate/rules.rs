//! Runs Schematron: the rules that schemas embed (6.3), and rule documents (6.4).

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

use super::{ResolvedModel, Schemas};
use crate::diagnostic::text::{nearest, quote};
use crate::diagnostic::{Diagnostic, codes};
use crate::load::LoadContext;
use crate::model::{Kind, LinkKind, MemberId, Model, SML};
use crate::schematron::{
    Counting, Placement, RuleHost, RuleLog, RuleSet, RuleSettings, RuleTally, TalliedRules,
};
use crate::sml::Assessment;
use crate::sml::DEREF;
use crate::util::progress::Stage;
use crate::xml::{Document, Node};
use crate::xpath::{Environment, TemporaryTrees};

/// The number of nodes that one task searches for embedded rules.
const NODES_PER_TASK: usize = 1 << 14;

#[derive(Default)]
pub(crate) struct RuleResults {
    pub(crate) diagnostics: Vec<Diagnostic>,
    /// One log for each run of a rule set, if logs were requested.
    pub(crate) logs: Vec<RuleLog>,
}

/// The phases and the parameters that the rule sets of a model declare.
#[derive(Default)]
pub(crate) struct RuleNames {
    pub(crate) phases: BTreeSet<String>,
    pub(crate) parameters: BTreeSet<String>,
}

impl RuleNames {
    pub(crate) fn parameter_advice(&self, unknown: &str) -> String {
        match nearest(unknown, self.parameters.iter().map(String::as_str)) {
            Some(near) => format!("did you mean `{near}`?"),
            None => "a parameter is a `let` or an `xsl:param` directly in the `schema`".into(),
        }
    }
}

impl RuleResults {
    fn of<'d>(
        rules: &TalliedRules<'d>,
        origin: Node<'d>,
        environment: &Environment<'d>,
        wants_log: bool,
    ) -> Self {
        let TalliedRules { rule_set, tally } = rules;
        if !wants_log {
            return Self {
                diagnostics: rule_set.check(origin, environment, tally),
                logs: Vec::new(),
            };
        }
        let (diagnostics, log) = rule_set.check_and_log(origin, environment, tally);
        Self { diagnostics, logs: vec![log] }
    }

    fn and(mut self, mut other: Self) -> Self {
        if self.diagnostics.is_empty() && self.logs.is_empty() {
            return other;
        }
        self.diagnostics.append(&mut other.diagnostics);
        self.logs.append(&mut other.logs);
        self
    }
}

pub(crate) struct Rules<'d> {
    /// The embedded rule sets, by their `sch:schema` element.
    pub(super) embedded: BTreeMap<Node<'d>, TalliedRules<'d>>,
    pub(super) bound: Vec<(TalliedRules<'d>, Vec<MemberId>)>,
    compiled: BTreeSet<MemberId>,
    /// This is false if a rule set was too broken to compile.
    pub(crate) is_complete: bool,
}

impl<'d> Rules<'d> {
    /// Compiles every rule set. One that is bound to no document must still be correct (SML 8).
    pub(crate) fn compile(
        model: &'d Model,
        schemas: &Schemas<'d>,
        settings: &RuleSettings,
        counting: Counting,
        environment: &Environment<'d>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Self {
        let host = RuleHost {
            retrieve: environment.retrieve(),
            settings,
            extensions: &*DEREF,
            message_ids: &SML.locid,
            default_phase_advice: "`--phase '#DEFAULT'` runs only that phase",
            deadline: environment.deadline(),
        };
        let mut documents: BTreeMap<MemberId, Vec<MemberId>> =
            model.rule_sets().into_iter().map(|id| (id, Vec::new())).collect();
        documents.extend(model.documents_by_rules());
        let embedded: BTreeSet<Node<'d>> =
            schemas.all.iter().flat_map(|it| it.constraints.all_rules()).collect();
        diagnostics.extend(unused_parts(model));

        let in_documents = documents
            .into_iter()
            .filter_map(|(id, bound)| Some((model[id].document()?.root_element(), Some(bound))));
        let wanted: Vec<_> =
            in_documents.chain(embedded.into_iter().map(|element| (element, None))).collect();
        let compile = |(element, bound): (Node<'d>, Option<Vec<MemberId>>)| {
            let mut diagnostics = Vec::new();
            let placement =
                if bound.is_some() { Placement::RuleDocument } else { Placement::Embedded };
            (
                element,
                bound,
                RuleSet::compile(element, placement, &host, &mut diagnostics),
                diagnostics,
            )
        };
        let mut rules = Self {
            embedded: BTreeMap::new(),
            bound: Vec::new(),
            compiled: BTreeSet::new(),
            is_complete: true,
        };
        for (element, bound, compiled, found) in
            wanted.into_par_iter().map(compile).collect::<Vec<_>>()
        {
            diagnostics.extend(found);
            let compiled = compiled.map(|rule_set| TalliedRules {
                tally: RuleTally::new(&rule_set, counting),
                rule_set,
            });
            match (compiled, bound) {
                (Some(compiled), Some(bound)) => {
                    rules.compiled.extend(MemberId::of(element.document()));
                    rules.bound.push((compiled, bound));
                }
                (Some(compiled), None) => rules.embedded.extend([(element, compiled)]),
                (None, _) => rules.is_complete = false,
            }
        }
        rules
    }

    pub(super) fn all(&self) -> impl Iterator<Item = &TalliedRules<'d>> {
        self.bound.iter().map(|(rules, _)| rules).chain(self.embedded.values())
    }

    /// Whether a rule document was compiled, and so could be run.
    pub(super) fn is_compiled(&self, rules: MemberId) -> bool {
        self.compiled.contains(&rules)
    }

    /// Returns the names that the user can choose among, unless a rule set is broken.
    pub(crate) fn names(&self) -> Option<RuleNames> {
        self.is_complete.then(|| RuleNames {
            phases: self.all().flat_map(|it| it.rule_set.phases()).map(str::to_owned).collect(),
            parameters: self
                .all()
                .flat_map(|it| it.rule_set.parameters())
                .map(str::to_owned)
                .collect(),
        })
    }

    /// Warns of each value that sets nothing. A manifest or a package may have supplied it.
    pub(super) fn unknown_parameters(&self, settings: &RuleSettings) -> Vec<Diagnostic> {
        let Some(names) = (!settings.params.is_empty()).then(|| self.names()).flatten() else {
            return Vec::new();
        };
        let warn = |name: &String| {
            let message = format!("no rule set of this model has the parameter {}", quote(name));
            Diagnostic::new(codes::sch::UNKNOWN_PARAMETER, message)
                .with_help(names.parameter_advice(name))
        };
        settings.params.keys().filter(|it| !names.parameters.contains(*it)).map(warn).collect()
    }

    pub(crate) fn check(
        &self,
        resolved: ResolvedModel<'_, 'd>,
        wants_logs: bool,
        context: LoadContext<'_>,
    ) -> RuleResults {
        let ResolvedModel { model, assessments, references, xpath: environment, .. } = resolved;
        let progress = context.progress;
        let run = |rules: &TalliedRules<'d>, origin: Node<'d>| {
            if !rules.rule_set.builds_trees() {
                return RuleResults::of(rules, origin, environment, wants_logs);
            }
            // The trees of one run are freed before the next, together with the indexes over them.
            let trees = TemporaryTrees::default();
            let own =
                Environment::new(environment.retrieve(), Some(references), environment.deadline());
            let own = own.with_trees(&trees).with_clock(Some(context.now));
            let mut results = RuleResults::of(rules, origin, &own, wants_logs);
            results.diagnostics.extend(own.take_diagnostics());
            results
        };
        progress.expect(Stage::Rules, self.bound.iter().map(|(_, bound)| bound.len()).sum());
        let of_documents = self.bound.par_iter().flat_map(|(rules, bound)| {
            bound.par_iter().filter_map(|&id| Some(run(rules, model[id].document()?.root())))
        });
        let of_elements = model
            .members()
            .par_iter()
            .filter(|_| !self.embedded.is_empty())
            .filter_map(|member| member.document())
            .flat_map(|document| {
                let own = assessments.of(document);
                let nodes = if own.iter().any(|it| it.constraints.has_rules()) {
                    document.node_count()
                } else {
                    0
                };
                (0..nodes).into_par_iter().step_by(NODES_PER_TASK).map(move |start| {
                    let elements = document
                        .nodes(start as u32..nodes.min(start + NODES_PER_TASK) as u32)
                        .filter(|node| node.is_element());
                    let runs = elements.flat_map(|element| {
                        self.embedded_on(element, own).map(move |rules| run(rules, element))
                    });
                    runs.fold(RuleResults::default(), RuleResults::and)
                })
            });
        let mut findings = of_documents
            .inspect(|_| progress.advance(Stage::Rules))
            .chain(of_elements)
            .reduce(RuleResults::default, RuleResults::and);
        findings.diagnostics.extend(environment.take_diagnostics());
        findings
    }

    /// Runs every rule document, and the rules of its schemas, on a document that is no member.
    pub(super) fn check_one(
        &self,
        document: &'d Document,
        assessments: &[Assessment<'d>],
        environment: &Environment<'d>,
    ) -> Vec<Diagnostic> {
        let of_document = self.bound.iter().map(|(rules, _)| (rules, document.root()));
        let searched = if self.embedded.is_empty() { 0 } else { document.node_count() as u32 };
        let of_elements =
            document.nodes(0..searched).filter(|it| it.is_element()).flat_map(|element| {
                self.embedded_on(element, assessments).map(move |rules| (rules, element))
            });
        let check =
            |(rules, origin)| RuleResults::of(rules, origin, environment, false).diagnostics;
        let mut diagnostics: Vec<_> = of_document.chain(of_elements).flat_map(check).collect();
        diagnostics.extend(environment.take_diagnostics());
        diagnostics
    }

    /// Returns the rule sets that apply to an element. Each is returned once, however many of the
    /// document's schemas have it.
    fn embedded_on(
        &self,
        element: Node<'d>,
        assessments: &[Assessment<'d>],
    ) -> impl Iterator<Item = &TalliedRules<'d>> {
        let mut applying: smallvec::SmallVec<[Node<'d>; 4]> =
            assessments.iter().flat_map(|it| it.rules_on(element)).collect();
        applying.sort_unstable();
        applying.dedup();
        applying.into_iter().filter_map(|rules| self.embedded.get(&rules))
    }
}

/// Whether XInclude has brought a part into a rule set. That reads its own copy of the file, so the
/// two are compared by their text.
fn is_xincluded(
    part: &Document,
    model: &Model,
    includers: &[MemberId],
    included: &foldhash::HashSet<MemberId>,
) -> bool {
    fn root_text(document: &Document) -> Option<&str> {
        Some(&document.source().text()[document.root_element().extent()?.0])
    }
    let documents = includers.iter().chain(included).filter_map(|&id| model[id].document());
    let own = root_text(part.as_written());
    documents.flat_map(Document::inclusion_sources).any(|it| own.is_some() && root_text(it) == own)
}

/// Keeps one of the evaluation errors that several instances cause at one expression, as a missing
/// file does.
pub(super) fn drop_repeated_errors(diagnostics: &mut Vec<Diagnostic>) {
    let mut seen = foldhash::HashSet::default();
    diagnostics.retain(|it| match it.location() {
        Some(at) if it.code == codes::sch::EVALUATION => seen.insert((
            std::sync::Arc::as_ptr(&at.source),
            at.span.start,
            it.effect,
            it.message.clone(),
        )),
        _ => true,
    });
}

/// Tells the user, at the first finding that its author calls a warning, how to make it one.
pub(super) fn suggest_honor_roles(diagnostics: &mut [Diagnostic]) {
    let is_advisory = |it: &&mut Diagnostic| it.labels.as_ref().is_some_and(|it| it.is_advisory);
    if let Some(finding) = diagnostics.iter_mut().find(is_advisory) {
        let advice = "the rules mark this as a warning or as information; with `--honor-roles`, such findings do not fail the run";
        finding.help =
            Some(finding.help.take().map_or(advice.into(), |help| format!("{help}; {advice}")));
    }
}

/// A pattern or a rule in a file of its own does nothing until a rule set includes it.
fn unused_parts(model: &Model) -> Vec<Diagnostic> {
    let includers: Vec<MemberId> =
        model.of_kind(Kind::Rules).chain(model.of_kind(Kind::Schema)).collect();
    let included = model.reached_from(&includers, |kind| kind == LinkKind::RuleInclude);
    let unused = model
        .of_kind(Kind::RulePart)
        .filter(|id| !included.contains(id))
        .filter_map(|id| model[id].document())
        .filter(|part| !is_xincluded(part, model, &includers, &included));
    let warn = |root: Node<'_>| {
        Diagnostic::new(
            codes::sml::IGNORED,
            format!("no rule set includes this `{}`, so it was not run", root.qualified_name()),
        )
        .at(root.location())
        .with_help("include it from an `sch:schema`, or put one around it")
    };
    unused.map(|document| warn(document.root_element())).collect()
}
