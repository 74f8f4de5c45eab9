//! `let` (ISO Schematron, 5.4.5).
//!
//! The variables of the schema, of phases and of patterns are global: they are evaluated once, at
//! the root, and may use each other in any order. An inner one hides an outer one of the same name.

use foldhash::HashMap;

use super::Placement;
use super::assemble::RuleElement;
use super::compile::{PatternInstance, RuleCompiler};
use super::expression::{RuleScope, ScopeLevel};
use super::phases::Phases;
use super::tag::{Tag, token};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::xml::{Name, Node};
use crate::xpath::{Variable, VariableScope, XPathVersion};
use crate::xslt::{Binding, BindingSource, XsltDeclaration, is_xslt};

/// What a variable's name means in some scope.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum VariableLookup {
    Known(Variable),
    /// It is the global variable with this number, which is not compiled yet.
    Waiting(usize),
    /// Its definition has an error, which is already reported.
    Broken,
    Undefined,
}

#[derive(Default)]
pub(super) struct GlobalVariables<'d> {
    declared: Vec<GlobalVariable<'d>>,
    by_level: HashMap<(ScopeLevel, Name), usize>,
    /// The variables of patterns. A value is `None` if several patterns define that name.
    of_patterns: HashMap<Name, Option<usize>>,
    /// The variables that are compiled so far, by slot.
    pub(super) bindings: Vec<Binding<'d>>,
    /// The names of the variables that the user may set, as they are written.
    pub(super) parameters: Vec<&'d str>,
    depth: usize,
}

#[derive(Clone, Copy)]
struct GlobalVariable<'d> {
    element: Node<'d>,
    name: Name,
    level: ScopeLevel,
    state: GlobalState,
}

#[derive(Clone, Copy)]
enum GlobalState {
    Waiting,
    Compiling,
    /// The variable, or `None` after an error.
    Done(Option<Variable>),
}

impl GlobalVariables<'_> {
    pub(super) fn names(&self) -> impl Iterator<Item = &Name> {
        self.by_level.keys().map(|(_, name)| name)
    }
}

/// What it takes to find out what a variable's name means.
#[derive(Clone, Copy)]
pub(super) struct VisibleVariables<'v, 'd> {
    globals: &'v GlobalVariables<'d>,
    phases: &'v Phases<'d>,
    instances: &'v [PatternInstance<'v, 'd>],
}

impl VisibleVariables<'_, '_> {
    pub(super) fn look_up(&self, name: Name, scope: RuleScope<'_>) -> VariableLookup {
        let local =
            scope.locals.iter().rfind(|&&(it, _)| it == name).map(|&(_, variable)| variable);
        let compiled =
            match (local, local.is_none().then(|| self.find_global(name, scope)).flatten()) {
                (Some(variable), _) => variable,
                (_, Some(number)) => match self.globals.declared[number].state {
                    GlobalState::Done(variable) => variable,
                    _ => return VariableLookup::Waiting(number),
                },
                _ => return VariableLookup::Undefined,
            };
        compiled.map_or(VariableLookup::Broken, VariableLookup::Known)
    }

    /// Whether some names mean the same variables in a scope as they did elsewhere.
    pub(super) fn are_same(&self, variables: &[(Name, Variable)], scope: RuleScope<'_>) -> bool {
        variables.iter().all(|&(name, it)| self.look_up(name, scope) == VariableLookup::Known(it))
    }

    fn find_global(&self, name: Name, scope: RuleScope<'_>) -> Option<usize> {
        let naming = match scope.level {
            ScopeLevel::Key => return None,
            ScopeLevel::Pattern(index) => {
                self.phases.naming(self.instances[index].element.token("id"))
            }
            _ => &[],
        };
        let chosen =
            self.phases.chosen.map(ScopeLevel::Phase).filter(|_| scope.level != ScopeLevel::Schema);
        let at = |level: ScopeLevel| self.globals.by_level.get(&(level, name)).copied();
        let around = [Some(scope.level), chosen, Some(ScopeLevel::Schema)].into_iter().flatten();
        // A pattern that is written for its phases must also run when all patterns do.
        let phases = self.phases.chosen.iter().chain(naming).map(|&phase| ScopeLevel::Phase(phase));
        let elsewhere = self.globals.of_patterns.get(&name).copied().flatten();
        let mut found = around.chain(phases).filter_map(at).chain(elsewhere).peekable();
        let nearest = found.peek().copied();
        found.find(|&number| Some(number) != scope.defining).or(nearest)
    }
}

impl<'d> RuleCompiler<'_, 'd> {
    /// `included` holds the top-level variables of included and imported stylesheets.
    pub(super) fn declare_globals(
        &mut self,
        schema: &RuleElement<'d>,
        included: &[XsltDeclaration<'d>],
    ) {
        self.declare_lets(schema, ScopeLevel::Schema);
        for &XsltDeclaration { element, is_included, .. } in included.iter().rev() {
            let Some(name) = self.variable_name(element) else { continue };
            let is_taken = self.globals.by_level.contains_key(&(ScopeLevel::Schema, name));
            if !is_taken || is_included {
                self.declare(element, name, ScopeLevel::Schema);
            }
        }
        for (index, phase) in schema.all(Tag::Phase).enumerate() {
            self.declare_lets(phase, ScopeLevel::Phase(index));
        }
        for (index, instance) in self.instances.iter().enumerate() {
            self.declare_lets(instance.body, ScopeLevel::Pattern(index));
            if instance.element.node != instance.body.node {
                self.declare_lets(instance.element, ScopeLevel::Pattern(index));
            }
        }
    }

    fn declare_lets(&mut self, parent: &RuleElement<'d>, level: ScopeLevel) {
        for element in parent.all(Tag::Let).map(|it| it.node) {
            if let Some(name) = self.variable_name(element) {
                self.declare(element, name, level);
            }
        }
    }

    fn declare(&mut self, element: Node<'d>, name: Name, level: ScopeLevel) {
        let number = self.globals.declared.len();
        self.globals.declared.push(GlobalVariable {
            element,
            name,
            level,
            state: GlobalState::Waiting,
        });
        if let Some(other) = self.globals.by_level.insert((level, name), number) {
            self.report_duplicate(element, self.globals.declared[other].element);
        }
        if matches!(level, ScopeLevel::Pattern(_)) {
            self.globals
                .of_patterns
                .entry(name)
                .and_modify(|it| *it = None)
                .or_insert(Some(number));
        }
        self.globals.parameters.extend(parameter_name(element, level));
    }

    pub(super) fn variable_name(&mut self, element: Node<'d>) -> Option<Name> {
        self.reporter.spend(0)?;
        let attribute = element.plain_attribute("name");
        if attribute.is_none() {
            self.reporter.error(element, "a variable needs the attribute `name`");
        }
        self.declared_name(attribute?)
    }

    pub(super) fn report_duplicate(&mut self, element: Node<'d>, first: Node<'d>) {
        // A file that is included twice defines the same variable, not another.
        if element == first && self.version == XPathVersion::V3_1 {
            return;
        }
        let name = quote(token(element, "name").unwrap_or_default());
        let error =
            Diagnostic::new(codes::sch::SCHEMA, format!("the variable {name} is defined twice"));
        self.reporter.add(element, error.with_related(first.location(), "first defined here"));
    }

    pub(super) fn visible_variables(&self) -> VisibleVariables<'_, 'd> {
        VisibleVariables { globals: &self.globals, phases: &self.phases, instances: self.instances }
    }

    /// Compiles a global variable, unless that is done. Returns `None` after an error.
    pub(super) fn global(&mut self, number: usize) -> Option<Variable> {
        let GlobalVariable { element, name, level, state } = self.globals.declared[number];
        match state {
            GlobalState::Done(variable) => return variable,
            GlobalState::Compiling => {
                let name = quote(token(element, "name")?);
                self.reporter
                    .error(element, format!("the variable {name} is defined through itself"));
                return None;
            }
            GlobalState::Waiting => self.reporter.nest(self.globals.depth, element, "variables")?,
        }
        self.globals.declared[number].state = GlobalState::Compiling;
        let variable_scope = match self.placement {
            Placement::RuleDocument => VariableScope::Document,
            Placement::Embedded => VariableScope::Element,
        };
        self.globals.depth += 1;
        let scope = RuleScope { level, defining: Some(number), ..RuleScope::default() };
        let supplied =
            parameter_name(element, level).and_then(|it| self.host.settings.params.get(it));
        let binding =
            self.binding(element, name, scope).map(|binding| match (supplied, self.version) {
                (None, _) => binding,
                (Some(value), XPathVersion::V1_0) => {
                    binding.with_source(BindingSource::String(value.clone()))
                }
                (Some(value), XPathVersion::V3_1) => {
                    binding.with_source(BindingSource::Untyped(value.clone()))
                }
            });
        self.globals.depth -= 1;
        let slot = self.globals.bindings.len();
        let variable = binding.as_ref().map(|it| Variable {
            slot,
            value_type: it.value_type(),
            scope: variable_scope,
        });
        self.globals.bindings.extend(binding);
        self.globals.declared[number].state = GlobalState::Done(variable);
        variable
    }

    /// Compiles the unused global variables to report their errors. Unused content may hold
    /// anything.
    pub(super) fn compile_unused_globals(&mut self) {
        for number in 0..self.globals.declared.len() {
            let element = self.globals.declared[number].element;
            if value_attribute(element).is_some()
                && (self.version == XPathVersion::V1_0 || !is_xslt(element))
            {
                self.global(number);
            }
        }
    }

    /// Compiles the definition of a global variable, or of a rule's.
    pub(super) fn binding(
        &mut self,
        element: Node<'d>,
        name: Name,
        scope: RuleScope<'_>,
    ) -> Option<Binding<'d>> {
        let select = value_attribute(element);
        let is_plain = select.is_some() && element.plain_attribute("as").is_none();
        if self.version == XPathVersion::V3_1 && !is_plain {
            return self.with_xslt(scope, |xslt| xslt.host_variable(element, name, select));
        }
        if let Some(attribute) = select {
            return Some(Binding::new(
                element,
                name,
                BindingSource::Select(self.expression(attribute, scope)?),
            ));
        }
        if let Some(inner) = element.descendants().find(|&it| is_xslt(it) || Tag::of(it).is_some())
        {
            let name = inner.qualified_name();
            self.reporter.needs_xslt_2(
                inner,
                format!("`{name}` in a variable's content is not supported with XPath 1.0"),
            );
            return None;
        }
        if element.children().next().is_some() {
            return Some(Binding::new(element, name, BindingSource::Element));
        }
        if !is_xslt(element) {
            self.reporter.error(element, "a `let` needs a `value`, or content");
        }
        Some(Binding::new(element, name, BindingSource::String(String::new())))
    }
}

/// Returns the name by which the user can set a variable: a top-level `let` or `xsl:param`.
fn parameter_name(element: Node<'_>, level: ScopeLevel) -> Option<&str> {
    token(element, "name")
        .filter(|_| level == ScopeLevel::Schema && element.name().local() != "variable")
}

fn value_attribute(element: Node<'_>) -> Option<Node<'_>> {
    element.plain_attribute(if is_xslt(element) { "select" } else { "value" })
}
