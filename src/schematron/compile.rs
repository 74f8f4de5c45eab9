//! Compiles a schema's tree of elements into a [`RuleSet`].

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;

use super::assemble::RuleElement;
use super::dispatch::Dispatch;
use super::expression::{RuleScope, ScopeLevel, SharedExpression};
use super::log::{Heading, PatternLabel};
use super::parameters::PatternParameters;
use super::phases::{Phases, report_unknown};
use super::preparse::{PreparsedBatch, RULES_PER_BATCH};
use super::reporter::{Deviation, RuleReporter};
use super::rule::Rule;
use super::tag::{Tag, language, token};
use super::translation::Translations;
use super::variables::GlobalVariables;
use super::xslt_host::XsltHost;
use super::{Placement, RuleHost, RuleSet};
use crate::diagnostic::text::quote;
use crate::xml::{Namespace, Node, is_ncname, normalize_space};
use crate::xpath::{Declarations, XPathVersion};
use crate::xslt::{BodyCompiler, DeclarationTable, LocatedExpression};

/// An active pattern.
pub(super) struct CompiledPattern<'d> {
    pub(super) element: Node<'d>,
    pub(super) label: Arc<PatternLabel>,
    /// The indexes of the pattern's rules in the rule set.
    pub(super) rules: Range<usize>,
    pub(super) target: PatternTarget<'d>,
    /// The name of the default phase, if that phase would not have run this pattern.
    pub(super) outside: Option<&'d str>,
}

/// What a pattern's rules are tried on.
pub(super) enum PatternTarget<'d> {
    /// Every node of the document, in one walk for all such patterns.
    Document,
    /// Every node of the documents that an expression names.
    Documents(LocatedExpression<'d>, Dispatch),
    /// What each rule's context selects from the element being checked.
    Selection,
}

/// A pattern that is not abstract.
pub(super) struct PatternInstance<'c, 'd> {
    pub(super) element: &'c RuleElement<'d>,
    /// The abstract pattern that `element` instantiates, or else `element` itself.
    pub(super) body: &'c RuleElement<'d>,
    pub(super) parameters: PatternParameters<'d>,
}

pub(super) struct RuleCompiler<'c, 'd> {
    pub(super) host: &'c RuleHost<'c, 'd>,
    pub(super) placement: Placement,
    pub(super) version: XPathVersion,
    /// Whether the rules are gathered from the `appinfo` elements of an XML schema.
    pub(super) is_extracted: bool,
    pub(super) reporter: &'c mut RuleReporter<'d>,
    pub(super) instances: &'c [PatternInstance<'c, 'd>],
    pub(super) phases: Phases<'d>,
    pub(super) declarations: Declarations<'d>,
    pub(super) xslt: DeclarationTable<'d>,
    pub(super) globals: GlobalVariables<'d>,
    /// The abstract rules by id, each with the pattern that holds it.
    pub(super) abstract_rules: HashMap<&'d str, Vec<(&'c RuleElement<'d>, Node<'d>)>>,
    pub(super) diagnostics: HashMap<&'d str, Node<'d>>,
    pub(super) properties: HashMap<&'d str, Node<'d>>,
    pub(super) assertion_count: usize,
    pub(super) translations: Translations<'d>,
    /// The expressions whose meaning does not depend on where they stand, keyed by their text.
    pub(super) shared: HashMap<Box<str>, SharedExpression>,
    pub(super) preparsed: PreparsedBatch<'d>,
}

/// The result must not be run if the reporter has an error.
pub(super) fn compile<'d>(
    schema: &RuleElement<'d>,
    placement: Placement,
    version: XPathVersion,
    host: &RuleHost<'_, 'd>,
    reporter: &mut RuleReporter<'d>,
) -> RuleSet<'d> {
    check_elements(schema, &mut HashMap::default(), reporter);
    let instances = instantiate(schema, reporter);
    let by_id = |list: Tag, entry: Tag| {
        let entries = schema.all(list).flat_map(|it| it.all(entry));
        entries.filter_map(|it| Some((it.token("id")?, it.node))).collect()
    };
    let mut compiler = RuleCompiler {
        host,
        placement,
        version,
        is_extracted: !super::is_schema(schema.node),
        xslt: DeclarationTable::new(placement == Placement::RuleDocument),
        instances: &instances,
        phases: Phases::new(schema, &host.settings.phase, reporter),
        reporter,
        declarations: Declarations::default(),
        globals: GlobalVariables::default(),
        abstract_rules: abstract_rules(schema),
        diagnostics: by_id(Tag::Diagnostics, Tag::Diagnostic),
        properties: by_id(Tag::Properties, Tag::Property),
        assertion_count: 0,
        translations: Translations::default(),
        shared: HashMap::default(),
        preparsed: PreparsedBatch::default(),
    };
    compiler.declarations.extensions = host.extensions.to_vec();
    let prefixes = compiler.declare_prefixes(schema);
    let pending = compiler.declare_xslt(schema);
    compiler.declare_globals(schema, &pending.variables);
    for (name, key) in pending.keys {
        compiler.define_key(name, key);
    }

    let (active, inactive): (Vec<usize>, _) = (0..instances.len())
        .partition(|&index| compiler.phases.is_active(instances[index].element.token("id")));
    let mut rules = Vec::new();
    let patterns: Vec<_> = active
        .iter()
        .zip(0..)
        .map(|(&index, number)| compiler.pattern(index, number, &mut rules))
        .collect();
    let eager_globals =
        if version == XPathVersion::V1_0 { compiler.globals.bindings.len() } else { 0 };
    let assertion_count = compiler.assertion_count;
    // Inactive patterns are compiled only to report their errors. Rule sets for the later bindings
    // can have a hundred phases, and other processors look only at the one that runs.
    if version == XPathVersion::V1_0 || inactive.is_empty() {
        for index in inactive {
            compiler.pattern(index, 0, &mut Vec::new());
        }
        compiler.compile_unused_globals();
    }
    let scope = RuleScope { is_in_instruction: true, ..RuleScope::default() };
    let mut stylesheet = BodyCompiler::stylesheet(&mut XsltHost { compiler: &mut compiler, scope });
    stylesheet.globals = compiler.globals.bindings;

    let walked = patterns.iter().filter(|it| matches!(it.target, PatternTarget::Document));
    RuleSet {
        schema: schema.node,
        placement,
        assertion_count,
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
        version,
        stylesheet,
        eager_globals,
        parameters: compiler.globals.parameters,
        dispatch: Dispatch::new(&rules, walked.flat_map(|it| it.rules.clone())),
        patterns,
        rules,
        default_phase_advice: host.default_phase_advice,
    }
}

impl<'d> RuleCompiler<'_, 'd> {
    fn declare_prefixes(&mut self, schema: &RuleElement<'d>) -> Vec<(String, String)> {
        let mut declared = Vec::new();
        for ns in schema.all(Tag::Ns) {
            let [prefix, uri] = ["prefix", "uri"].map(|name| ns.token(name).unwrap_or_default());
            let namespace = Namespace::new(uri);
            if !is_ncname(prefix) {
                let why = "; XPath 1.0 has no default namespace";
                let why = if prefix.is_empty() { why } else { "" };
                self.reporter.error(ns.node, format!("{} is not a prefix{why}", quote(prefix)));
            }
            match self.declarations.prefixes.insert(prefix, namespace) {
                None => declared.push((prefix.into(), uri.into())),
                Some(other) if other == namespace => {}
                Some(other) => self.reporter.error(
                    ns.node,
                    format!("the prefix {} already means {}", quote(prefix), quote(other.as_str())),
                ),
            }
        }
        declared
    }

    /// `index` is the pattern's index among all instances, and `number` its index among the active
    /// ones.
    fn pattern(
        &mut self,
        index: usize,
        number: usize,
        rules: &mut Vec<Rule<'d>>,
    ) -> CompiledPattern<'d> {
        let PatternInstance { element, body, .. } = self.instances[index];
        let attribute =
            |name| element.node.plain_attribute(name).or(body.node.plain_attribute(name));
        let documents = attribute("documents");
        let placement = documents.map_or(self.placement, |_| Placement::RuleDocument);
        let start = rules.len();
        let own = Vec::from_iter(body.all(Tag::Rule).filter(|it| !it.is_abstract()));
        for (at, rule) in own.iter().enumerate() {
            if self.reporter.spend(0).is_none() {
                break;
            }
            // The first rule has compiled the global variables that the others are likely to use.
            if at % RULES_PER_BATCH == 1 && placement == Placement::RuleDocument {
                self.preparse(&own[at..own.len().min(at + RULES_PER_BATCH)], index);
            }
            rules.extend(self.rule(rule, index, placement, number));
        }
        let target = match documents
            .and_then(|it| self.expression(it, RuleScope::at(ScopeLevel::Pattern(index))))
        {
            Some(query) => {
                PatternTarget::Documents(query, Dispatch::new(rules, start..rules.len()))
            }
            None if placement == Placement::Embedded => PatternTarget::Selection,
            None => PatternTarget::Document,
        };
        let id = element.token("id");
        let label = PatternLabel {
            id: id.map(String::from),
            name: title(element).or(title(body)).or(element.token("name").map(String::from)),
            role: attribute("role").map(|it| it.value().into()),
        };
        let outside = self.phases.default_without(id);
        CompiledPattern {
            element: element.node,
            label: label.into(),
            rules: start..rules.len(),
            target,
            outside,
        }
    }
}

fn title(element: &RuleElement<'_>) -> Option<String> {
    element.all(Tag::Title).next().map(|it| normalize_space(it.node.text()).into_owned())
}

fn instantiate<'c, 'd>(
    schema: &'c RuleElement<'d>,
    reporter: &mut RuleReporter<'d>,
) -> Vec<PatternInstance<'c, 'd>> {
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
        reporter.error(pattern.node, why);
    }
    let mut instances = Vec::new();
    for element in schema.all(Tag::Pattern).filter(|it| !it.is_abstract()) {
        let Some(is_a) = element.node.plain_attribute("is-a") else {
            if let Some(param) = element.all(Tag::Param).next() {
                reporter.error(param.node, "only a pattern with `is-a` can have parameters");
            }
            instances.push(PatternInstance {
                element,
                body: element,
                parameters: PatternParameters::default(),
            });
            continue;
        };
        if let Some(rule) = element.all(Tag::Rule).next() {
            reporter.error(rule.node, "a pattern with `is-a` cannot have rules of its own");
        }
        match element.token("is-a").and_then(|id| abstracts.get(id)) {
            Some(body) => {
                if reporter
                    .spend(body.children.len() + title(body).map_or(0, |it| it.len()))
                    .is_none()
                {
                    break;
                }
                instances.push(PatternInstance {
                    element,
                    body,
                    parameters: PatternParameters::of(element, reporter),
                });
            }
            None => report_unknown(is_a, "abstract pattern", abstracts.keys().copied(), reporter),
        }
    }
    let is_empty = instances.is_empty() && !reporter.has_errors();
    if is_empty && super::appinfo::is_xml_schema(schema.node) {
        // It was most likely meant for another option, and must not pass for rules that hold.
        reporter.error(schema.node, "this XML Schema was named as rules, but it embeds none");
    } else if is_empty {
        reporter.deviation(Deviation::NoPattern, schema.node, "these rules have no pattern to run");
    }
    instances
}

fn abstract_rules<'c, 'd>(
    schema: &'c RuleElement<'d>,
) -> HashMap<&'d str, Vec<(&'c RuleElement<'d>, Node<'d>)>> {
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

/// Checks ids and the form of rules. Neither depends on where an element is used.
fn check_elements<'d>(
    element: &RuleElement<'d>,
    ids: &mut HashMap<&'d str, Node<'d>>,
    reporter: &mut RuleReporter<'d>,
) {
    let RuleElement { node, tag, children } = element;
    if let Some(id) = token(*node, "id").filter(|_| *tag != Tag::XsltDeclaration)
        && ids.insert(id, *node).is_some_and(|other| other != *node)
    {
        reporter.deviation(
            Deviation::DuplicateId,
            *node,
            format!("the id {} is used twice", quote(id)),
        );
    }
    if *tag == Tag::Rule {
        match (element.is_abstract(), element.token("context"), element.token("id")) {
            (true, Some(_), _) => reporter.error(*node, "an abstract rule cannot have a `context`"),
            (true, _, None) => reporter.error(*node, "an abstract rule needs an `id`"),
            (false, None, _) => reporter.error(*node, "a rule needs a `context`"),
            _ if node.child_elements().next().is_none() => {
                reporter.deviation(Deviation::Empty, *node, "this rule is empty")
            }
            _ => {}
        }
    }
    children.iter().for_each(|child| check_elements(child, ids, reporter));
}
