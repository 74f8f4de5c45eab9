//! From a schema's tree of elements to a [`RuleSet`].

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;

use super::assemble::Element;
use super::dispatch::Dispatch;
use super::log::{Heading, PatternLabel};
use super::parameters::Parameters;
use super::phases::{Phases, report_unknown};
use super::problems::{Problems, Slip};
use super::query::{Query, Scope};
use super::rule::Rule;
use super::tag::{Tag, language, token};
use super::translation::Translations;
use super::variables::Globals;
use super::{Placement, RuleHost, RuleSet};
use crate::diagnostic::text::quote;
use crate::xml::{Namespace, Node, is_ncname, normalize_space};
use crate::xpath::{Declarations, Expression};

/// An active pattern.
pub(super) struct Pattern<'d> {
    pub(super) label: Arc<PatternLabel>,
    /// Its places among the rule set's rules.
    pub(super) rules: Range<usize>,
    pub(super) target: Target<'d>,
    /// The default phase, if that would not have run this pattern.
    pub(super) outside: Option<&'d str>,
}

/// What a pattern's rules are tried on.
pub(super) enum Target<'d> {
    /// Every node of the document, in one walk for all such patterns.
    Document,
    /// Every node of the documents that an expression names.
    Documents(Query<'d>, Dispatch),
    /// What each rule's context selects from the element being checked.
    Selection,
}

/// A pattern that is not abstract.
pub(super) struct Instance<'c, 'd> {
    pub(super) element: &'c Element<'d>,
    /// The abstract pattern that it is an instance of, or else itself.
    pub(super) body: &'c Element<'d>,
    pub(super) parameters: Parameters<'d>,
}

pub(super) struct Compiler<'c, 'd> {
    pub(super) host: &'c RuleHost<'c, 'd>,
    pub(super) placement: Placement,
    pub(super) problems: &'c mut Problems<'d>,
    pub(super) instances: &'c [Instance<'c, 'd>],
    pub(super) phases: Phases<'d>,
    pub(super) declarations: Declarations<'d>,
    pub(super) globals: Globals<'d>,
    /// By id, each with the pattern that it stands in.
    pub(super) abstract_rules: HashMap<&'d str, Vec<(&'c Element<'d>, Node<'d>)>>,
    pub(super) diagnostics: HashMap<&'d str, Node<'d>>,
    pub(super) properties: HashMap<&'d str, Node<'d>>,
    pub(super) translations: Translations<'d>,
    /// Expressions that mean the same wherever they stand, by their text.
    pub(super) compiled: HashMap<Box<str>, Arc<Expression>>,
}

/// After an error the result is not fit to run.
pub(super) fn compile<'d>(
    schema: &Element<'d>,
    placement: Placement,
    host: &RuleHost<'_, 'd>,
    problems: &mut Problems<'d>,
) -> RuleSet<'d> {
    check_elements(schema, &mut HashMap::default(), problems);
    let instances = instantiate(schema, problems);
    let by_id = |list: Tag, entry: Tag| {
        let entries = schema.all(list).flat_map(|it| it.all(entry));
        entries.filter_map(|it| Some((it.token("id")?, it.node))).collect()
    };
    let mut compiler = Compiler {
        host,
        placement,
        instances: &instances,
        phases: Phases::new(schema, &host.settings.phase, problems),
        problems,
        declarations: Declarations::default(),
        globals: Globals::default(),
        abstract_rules: abstract_rules(schema),
        diagnostics: by_id(Tag::Diagnostics, Tag::Diagnostic),
        properties: by_id(Tag::Properties, Tag::Property),
        translations: Translations::default(),
        compiled: HashMap::default(),
    };
    compiler.declarations.extensions = host.extensions.to_vec();
    let prefixes = compiler.declare_prefixes(schema);
    compiler.declare_xslt(schema);
    compiler.declare_globals(schema);

    let (active, inactive): (Vec<usize>, _) = (0..instances.len())
        .partition(|&place| compiler.phases.is_active(instances[place].element.token("id")));
    let mut rules = Vec::new();
    let patterns: Vec<_> = active
        .iter()
        .zip(0..)
        .map(|(&place, number)| compiler.pattern(place, number, &mut rules))
        .collect();
    // The rest is compiled only for its errors.
    let used = compiler.globals.bindings.len();
    for place in inactive {
        compiler.pattern(place, 0, &mut Vec::new());
    }
    compiler.compile_unused_globals();
    compiler.globals.bindings.truncate(used);

    let walked = patterns.iter().filter(|it| matches!(it.target, Target::Document));
    RuleSet {
        schema: schema.node,
        heading: Heading {
            title: title(schema),
            phase: compiler.phases.chosen.map(|phase| compiler.phases.names[phase].into()),
            schema_version: schema.token("schemaVersion").map(String::from),
            lang: language(schema.node).map(String::from),
            prefixes,
        }
        .into(),
        phases: compiler.phases.names,
        declarations: compiler.declarations,
        globals: compiler.globals.bindings,
        dispatch: Dispatch::new(&rules, walked.flat_map(|it| it.rules.clone())),
        patterns,
        rules,
        finding_bytes: 0.into(),
    }
}

impl<'d> Compiler<'_, 'd> {
    fn declare_prefixes(&mut self, schema: &Element<'d>) -> Vec<(String, String)> {
        let mut declared = Vec::new();
        for ns in schema.all(Tag::Ns) {
            let [prefix, uri] = ["prefix", "uri"].map(|name| ns.token(name).unwrap_or_default());
            let namespace = Namespace::new(uri);
            if !is_ncname(prefix) {
                let why = "; XPath 1.0 has no default namespace";
                let why = if prefix.is_empty() { why } else { "" };
                self.problems.error(ns.node, format!("{} is not a prefix{why}", quote(prefix)));
            }
            match self.declarations.prefixes.insert(prefix, namespace) {
                None => declared.push((prefix.into(), uri.into())),
                Some(other) if other == namespace => {}
                Some(other) => self.problems.error(
                    ns.node,
                    format!("the prefix {} already means {}", quote(prefix), quote(other.as_str())),
                ),
            }
        }
        declared
    }

    /// `place` is among the instances, `number` among the active patterns.
    fn pattern(&mut self, place: usize, number: usize, rules: &mut Vec<Rule<'d>>) -> Pattern<'d> {
        let Instance { element, body, .. } = self.instances[place];
        let attribute =
            |name| element.node.plain_attribute(name).or(body.node.plain_attribute(name));
        let documents = attribute("documents");
        let placement = documents.map_or(self.placement, |_| Placement::RuleDocument);
        let start = rules.len();
        for rule in body.all(Tag::Rule).filter(|it| !it.is_abstract()) {
            if self.problems.spend(0).is_none() {
                break;
            }
            rules.extend(self.rule(rule, place, placement, number));
        }
        let target = match documents.and_then(|it| self.query(it, &Scope::of_pattern(place))) {
            Some(query) => Target::Documents(query, Dispatch::new(rules, start..rules.len())),
            None if placement == Placement::Embedded => Target::Selection,
            None => Target::Document,
        };
        let id = element.token("id");
        let label = PatternLabel {
            id: id.map(String::from),
            name: title(element).or(title(body)).or(element.token("name").map(String::from)),
            role: attribute("role").map(|it| it.value().into()),
        };
        let outside = self.phases.default_without(id);
        Pattern { label: label.into(), rules: start..rules.len(), target, outside }
    }
}

fn title(element: &Element<'_>) -> Option<String> {
    element.all(Tag::Title).next().map(|it| normalize_space(it.node.text()).into_owned())
}

fn instantiate<'c, 'd>(
    schema: &'c Element<'d>,
    problems: &mut Problems<'d>,
) -> Vec<Instance<'c, 'd>> {
    let mut abstracts = HashMap::default();
    for pattern in schema.all(Tag::Pattern).filter(|it| it.is_abstract()) {
        let why = match pattern.token("id") {
            _ if pattern.token("is-a").is_some() => "an abstract pattern cannot have `is-a`",
            None => "an abstract pattern needs an `id`",
            Some(id) => match abstracts.insert(id, pattern) {
                Some(other) if other.node != pattern.node => "two abstract patterns have this id",
                _ => continue,
            },
        };
        problems.error(pattern.node, why);
    }
    let mut instances = Vec::new();
    for element in schema.all(Tag::Pattern).filter(|it| !it.is_abstract()) {
        let Some(is_a) = element.node.plain_attribute("is-a") else {
            if let Some(param) = element.all(Tag::Param).next() {
                problems.error(param.node, "only a pattern with `is-a` can have parameters");
            }
            instances.push(Instance { element, body: element, parameters: Parameters::default() });
            continue;
        };
        if let Some(rule) = element.all(Tag::Rule).next() {
            problems.error(rule.node, "a pattern with `is-a` cannot have rules of its own");
        }
        match element.token("is-a").and_then(|id| abstracts.get(id)) {
            Some(body) => {
                if problems
                    .spend(body.children.len() + title(body).map_or(0, |it| it.len()))
                    .is_none()
                {
                    break;
                }
                instances.push(Instance {
                    element,
                    body,
                    parameters: Parameters::of(element, problems),
                });
            }
            None => report_unknown(is_a, "abstract pattern", abstracts.keys().copied(), problems),
        }
    }
    if instances.is_empty() && !problems.has_errors() {
        problems.slip(Slip::Empty, schema.node, "these rules have no pattern to run");
    }
    instances
}

fn abstract_rules<'c, 'd>(
    schema: &'c Element<'d>,
) -> HashMap<&'d str, Vec<(&'c Element<'d>, Node<'d>)>> {
    let mut found: HashMap<_, Vec<_>> = HashMap::default();
    for pattern in schema.all(Tag::Pattern) {
        for rule in pattern.all(Tag::Rule).filter(|it| it.is_abstract()) {
            found
                .entry(rule.token("id").unwrap_or_default())
                .or_default()
                .push((rule, pattern.node));
        }
    }
    found
}

/// Checks what holds for an element wherever it is used: its id, and a rule's form.
fn check_elements<'d>(
    element: &Element<'d>,
    ids: &mut HashMap<&'d str, Node<'d>>,
    problems: &mut Problems<'d>,
) {
    let Element { node, tag, children } = element;
    if let Some(id) = token(*node, "id")
        && ids.insert(id, *node).is_some_and(|other| other != *node)
    {
        problems.slip(Slip::DuplicateId, *node, format!("the id {} is used twice", quote(id)));
    }
    if *tag == Tag::Rule {
        match (element.is_abstract(), element.token("context"), element.token("id")) {
            (true, Some(_), _) => problems.error(*node, "an abstract rule cannot have a `context`"),
            (true, _, None) => problems.error(*node, "an abstract rule needs an `id`"),
            (false, None, _) => problems.error(*node, "a rule needs a `context`"),
            _ if node.child_elements().next().is_none() => {
                problems.slip(Slip::Empty, *node, "this rule is empty")
            }
            _ => {}
        }
    }
    children.iter().for_each(|child| check_elements(child, ids, problems));
}
