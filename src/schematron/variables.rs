//! `let` (ISO Schematron, 5.4.5).
//!
//! The variables of the schema, of phases and of patterns are global: they are evaluated once, at
//! the root, and may use each other in any order. An inner one hides an outer one of the same name.

use foldhash::HashMap;

use super::Placement;
use super::assemble::RuleElement;
use super::compile::RuleCompiler;
use super::expression::{RuleExpression, RuleScope, RunError, ScopeLevel, at_expression};
use super::tag::{Tag, is_xslt, token};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::xml::{Name, Node};
use crate::xpath::{Evaluator, NodeSet, Type, Value, Variable, VariableScope};

/// The definition of a variable.
pub(super) struct LetBinding<'d> {
    pub(super) element: Node<'d>,
    pub(super) lifespan: VariableScope,
    /// The expression, or `None` if the value is the element's content.
    query: Option<RuleExpression<'d>>,
}

impl<'d> LetBinding<'d> {
    pub(super) fn evaluate(&self, evaluator: &Evaluator<'_, 'd>) -> Result<Value<'d>, RunError> {
        match &self.query {
            Some(query) => at_expression(evaluator.evaluate(&query.expression), query.attribute),
            None if self.value_type() == Type::String => Ok(Value::String("".into())),
            None => Ok(Value::Nodes(NodeSet::of(Some(self.element.into())))),
        }
    }

    fn value_type(&self) -> Type {
        match &self.query {
            Some(query) => query.expression.value_type(),
            None if self.element.children().next().is_none() => Type::String,
            None => Type::Nodes,
        }
    }

    fn in_slot(&self, slot: usize) -> Variable {
        Variable { slot, value_type: self.value_type(), lifespan: self.lifespan }
    }
}

#[derive(Default)]
pub(super) struct GlobalVariables<'d> {
    declared: Vec<GlobalVariable<'d>>,
    by_level: HashMap<(ScopeLevel, Name), usize>,
    /// The variables of patterns. A value is `None` if several patterns define that name.
    of_patterns: HashMap<Name, Option<usize>>,
    /// The variables that are compiled so far, by slot.
    pub(super) bindings: Vec<LetBinding<'d>>,
    depth: usize,
}

#[derive(Clone, Copy)]
struct GlobalVariable<'d> {
    element: Node<'d>,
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

impl<'d> RuleCompiler<'_, 'd> {
    pub(super) fn declare_globals(&mut self, schema: &RuleElement<'d>) {
        self.declare_lets(schema, ScopeLevel::Schema);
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
            let Some(name) = self.variable_name(element) else { continue };
            let number = self.globals.declared.len();
            self.globals.declared.push(GlobalVariable {
                element,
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
        }
    }

    fn variable_name(&mut self, element: Node<'d>) -> Option<Name> {
        self.reporter.spend(0)?;
        self.declared_name(element.plain_attribute("name")?)
    }

    fn report_duplicate(&mut self, element: Node<'d>, first: Node<'d>) {
        let name = quote(token(element, "name").unwrap_or_default());
        let error =
            Diagnostic::new(codes::sch::SCHEMA, format!("the variable {name} is defined twice"));
        self.reporter.add(element, error.with_related(first.location(), "first defined here"));
    }

    /// Looks up a variable. Returns `Some(None)` if there is no such variable, and `None` if its
    /// definition has an error.
    pub(super) fn variable(
        &mut self,
        name: Name,
        scope: &RuleScope<'d>,
    ) -> Option<Option<Variable>> {
        if let Some(&(variable, _)) = scope.locals.get(&name) {
            return variable.map(Some);
        }
        match self.find_global(name, scope) {
            Some(number) => self.global(number).map(Some),
            None => Some(None),
        }
    }

    fn find_global(&self, name: Name, scope: &RuleScope<'d>) -> Option<usize> {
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

    fn global(&mut self, number: usize) -> Option<Variable> {
        let GlobalVariable { element, level, state } = self.globals.declared[number];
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
        let lifespan = match self.placement {
            Placement::RuleDocument => VariableScope::Document,
            Placement::Embedded => VariableScope::Element,
        };
        self.globals.depth += 1;
        let scope = RuleScope { level, defining: Some(number), ..RuleScope::default() };
        let binding = self.binding(element, lifespan, &scope);
        self.globals.depth -= 1;
        let variable = binding.as_ref().map(|it| it.in_slot(self.globals.bindings.len()));
        self.globals.bindings.extend(binding);
        self.globals.declared[number].state = GlobalState::Done(variable);
        variable
    }

    /// Compiles the unused global variables to report their errors. Unused content may hold
    /// anything.
    pub(super) fn compile_unused_globals(&mut self) {
        for number in 0..self.globals.declared.len() {
            if value_attribute(self.globals.declared[number].element).is_some() {
                self.global(number);
            }
        }
    }

    /// Adds a rule's variable to the scope, in the given slot.
    pub(super) fn local(
        &mut self,
        element: Node<'d>,
        slot: usize,
        scope: &mut RuleScope<'d>,
    ) -> Option<LetBinding<'d>> {
        let name = self.variable_name(element)?;
        let binding = self.binding(element, VariableScope::Rule, scope);
        let entry = (binding.as_ref().map(|it| it.in_slot(slot)), element);
        // Two abstract rules may each have their own variable of one name.
        if let Some((_, other)) = scope.locals.insert(name, entry)
            && other != element
            && other.parent() == element.parent()
        {
            self.report_duplicate(element, other);
        }
        binding
    }

    fn binding(
        &mut self,
        element: Node<'d>,
        lifespan: VariableScope,
        scope: &RuleScope<'d>,
    ) -> Option<LetBinding<'d>> {
        if let Some(attribute) = value_attribute(element) {
            return Some(LetBinding {
                element,
                lifespan,
                query: Some(self.expression(attribute, scope)?),
            });
        }
        if let Some(inner) = element.descendants().find(|&it| is_xslt(it) || Tag::of(it).is_some())
        {
            let name = inner.qualified_name();
            let message = format!("`{name}` in a variable's content needs an XSLT engine");
            self.reporter.unsupported(inner, message);
            return None;
        }
        if element.children().next().is_none() && !is_xslt(element) {
            self.reporter.error(element, "a `let` needs a `value`, or content");
        }
        Some(LetBinding { element, lifespan, query: None })
    }
}

fn value_attribute(element: Node<'_>) -> Option<Node<'_>> {
    element.plain_attribute(if is_xslt(element) { "select" } else { "value" })
}
