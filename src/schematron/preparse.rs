//! Parses the contexts and tests of a pattern's next rules ahead of the compiler, on all threads.
//!
//! A thread knows only the global variables that are compiled so far and the declared prefixes. It
//! notes what it assumed, and the compiler takes its result only if that holds. So a wrong guess
//! costs only time, and every error is the compiler's own.

use std::cell::{Cell, RefCell};

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use super::assemble::RuleElement;
use super::compile::RuleCompiler;
use super::expression::{Compile, RuleScope, ScopeLevel};
use super::tag::Tag;
use super::variables::{VariableLookup, VisibleVariables};
use crate::xml::{Name, Node};
use crate::xpath::{
    ContextItemType, Declarations, Expression, Library, Pattern, Site, StaticContext, Variable,
    XPathVersion,
};

/// The number of rules that are parsed ahead at a time.
pub(super) const RULES_PER_BATCH: usize = 512;

/// Fewer rules than this are not worth sharing between threads.
const FEWEST_RULES: usize = if cfg!(test) { 1 } else { 16 };

/// The limits on a rule set count an expression only when it is taken, so a batch has one too.
const BYTES_PER_BATCH: usize = 1 << 20;

pub(super) struct Preparsed<T> {
    compiled: T,
    variables: Vec<(Name, Variable)>,
    /// The functions that were taken not to be the rule set's own, each with its arity.
    functions: Vec<(Name, usize)>,
}

/// The results of the latest batch, by the attribute that holds the text.
#[derive(Default)]
pub(super) struct PreparsedBatch<'d> {
    pub(super) contexts: HashMap<Node<'d>, Preparsed<Pattern>>,
    pub(super) tests: HashMap<Node<'d>, Preparsed<Expression>>,
}

/// The part of the compiler that threads can share.
struct Preparser<'p, 'd> {
    version: XPathVersion,
    extensions: &'p [Name],
    declarations: &'p Declarations<'d>,
    variables: VisibleVariables<'p, 'd>,
    scope: RuleScope<'p>,
}

impl<'d> RuleCompiler<'_, 'd> {
    /// `rules` are rules of the pattern with the index `instance`, whose contexts are patterns.
    pub(super) fn preparse(&mut self, rules: &[&RuleElement<'d>], instance: usize) {
        let has_parameters = self.instances[instance].parameters.instance.is_some();
        if rules.len() < FEWEST_RULES || has_parameters || rayon::current_num_threads() == 1 {
            return;
        }
        let contexts = rules.iter().filter_map(|it| it.node.plain_attribute("context"));
        let children = rules.iter().flat_map(|it| &it.children);
        let assertions = children.filter(|it| matches!(it.tag, Tag::Assert | Tag::Report));
        let mut seen = HashSet::default();
        let tests = assertions
            .filter_map(|it| it.node.plain_attribute("test"))
            .filter(|it| !self.shared.contains_key(it.value()) && seen.insert(it.value()));
        let contexts = with_sites(contexts, &mut self.declarations);
        let tests = with_sites(tests, &mut self.declarations);
        let parser = Preparser {
            version: self.version,
            extensions: self.host.extensions,
            declarations: &self.declarations,
            variables: self.visible_variables(),
            scope: RuleScope::at(ScopeLevel::Pattern(instance)),
        };
        let (contexts, tests) = rayon::join(
            || parser.parse_all(contexts, Pattern::compile),
            || parser.parse_all(tests, Expression::compile),
        );
        self.preparsed = PreparsedBatch { contexts, tests };
    }

    /// Returns what was parsed ahead and its variables, if it is what parsing it now would give.
    pub(super) fn confirm<T>(
        &self,
        Preparsed { compiled, variables, functions }: Preparsed<T>,
        scope: RuleScope<'_>,
    ) -> Option<(T, Vec<(Name, Variable)>)> {
        let is_own = |&(name, arity): &_| self.xslt.function(name, arity, self.version).is_some();
        let is_right =
            self.visible_variables().are_same(&variables, scope) && !functions.iter().any(is_own);
        is_right.then_some((compiled, variables))
    }
}

fn with_sites<'d>(
    attributes: impl Iterator<Item = Node<'d>>,
    declarations: &mut Declarations<'d>,
) -> Vec<(Node<'d>, Site)> {
    let mut bytes = 0;
    let within_limit = attributes.take_while(|it| {
        bytes += it.value().len();
        bytes <= BYTES_PER_BATCH
    });
    within_limit.map(|it| (it, declarations.add_site(it))).collect()
}

impl<'d> Preparser<'_, 'd> {
    fn parse_all<T: Send>(
        &self,
        attributes: Vec<(Node<'d>, Site)>,
        compile: Compile<T>,
    ) -> HashMap<Node<'d>, Preparsed<T>> {
        let parse = |(at, site): (Node<'d>, _)| Some((at, self.parse(at.value(), site, compile)?));
        attributes.into_par_iter().filter_map(parse).collect()
    }

    fn parse<T>(&self, text: &str, site: Site, compile: Compile<T>) -> Option<Preparsed<T>> {
        let (variables, functions) = (RefCell::new(Vec::new()), RefCell::new(Vec::new()));
        let has_unknown_name = Cell::new(false);
        let variable = |name| {
            let VariableLookup::Known(variable) = self.variables.look_up(name, self.scope) else {
                has_unknown_name.set(true);
                return None;
            };
            variables.borrow_mut().push((name, variable));
            Some(variable)
        };
        let function = |name, arity| {
            functions.borrow_mut().push((name, arity));
            None
        };
        let prefix = |prefix: &str| {
            let declared = self.declarations.prefixes.get(prefix).copied();
            has_unknown_name.set(has_unknown_name.get() || declared.is_none());
            declared
        };
        let context = StaticContext {
            version: self.version,
            library: Library::Xslt,
            extensions: self.extensions,
            variables: &variable,
            functions: &function,
            declarations: Some(self.declarations),
            context_item: ContextItemType::Node,
            site: Some(site),
            ..StaticContext::core(&prefix)
        };
        let compiled = compile(text, &context).ok().filter(|_| !has_unknown_name.get())?;
        Some(Preparsed { compiled, variables: variables.take(), functions: functions.take() })
    }
}
