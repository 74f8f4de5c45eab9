//! Compiles functions, templates and accumulators.
//!
//! Only what the rules can reach is compiled. A shared library may therefore hold instructions
//! that are not supported, as long as these rules do not call them.

use std::cell::{Cell, RefCell};

use foldhash::HashMap;

use super::{BodyCompiler, CompileHost, xslt_children};
use crate::diagnostic::text::quote;
use crate::xml::{Name, Namespace, Node, is_space};
use crate::xpath::{HostFunction, Type, Variable, VariableScope, XPathVersion};
use crate::xslt::instruction::{
    Accumulator, AccumulatorRule, Binding, BindingSource, Block, Callee, ContextFunction,
    Instruction, Routine, Stylesheet, TemplateRule,
};
use crate::xslt::{XsltDeclaration, exslt, token, xslt_name};

const FUNCTIONS_NAMESPACE: &str = "http://www.w3.org/2005/xpath-functions";

/// The declarations of a rule set by name, and which of them are in use.
#[derive(Default)]
pub(crate) struct DeclarationTable<'d> {
    /// The functions, templates and key bodies, each with whether it is in use.
    routines: Vec<(XsltDeclaration<'d>, Cell<bool>)>,
    /// The indexes of the routines that are in use but not compiled yet.
    pending: RefCell<Vec<usize>>,
    functions: HashMap<(Name, usize), usize>,
    templates: HashMap<Name, usize>,
    accumulators: Vec<Node<'d>>,
    wants_template_rules: bool,
    /// Whether the global variables keep their values for a whole document. A function's result
    /// then depends only on its arguments.
    has_stable_globals: bool,
    calls_tree_builder: Cell<bool>,
    pub(super) builds_trees: bool,
}

impl<'d> DeclarationTable<'d> {
    pub(crate) fn new(has_stable_globals: bool) -> Self {
        Self { has_stable_globals, ..Self::default() }
    }

    /// Resolves a function name for the XPath compiler, and marks the function as in use.
    pub(crate) fn function(
        &self,
        name: Name,
        arity: usize,
        version: XPathVersion,
    ) -> Option<HostFunction> {
        if let Some(&index) = self.functions.get(&(name, arity)) {
            self.want(index);
            return Some(self.host_function(index));
        }
        if name.namespace() != Namespace::NONE && name.namespace().as_str() != FUNCTIONS_NAMESPACE {
            let (index, result) = exslt::find(name, arity, version)?;
            self.calls_tree_builder.set(self.calls_tree_builder.get() || result == Type::Nodes);
            return Some(HostFunction { id: Callee::Exslt(index).id(), result, is_pure: true });
        }
        let mut known = ContextFunction::ALL.into_iter().filter(|_| version != XPathVersion::V1_0);
        let (function, ..) =
            known.find(|&(_, local, own)| (local, own) == (name.local(), arity))?;
        Some(HostFunction {
            id: Callee::Context(function).id(),
            result: Type::Sequence,
            is_pure: false,
        })
    }

    /// Takes note of the standard functions in an expression that need something of the host. A
    /// name in a string or a comment counts too, which costs a little time and does no harm.
    pub(crate) fn note_standard_calls(&self, expression: &str) {
        if ["analyze-string", "parse-xml", "json-to-xml"].iter().any(|it| expression.contains(it)) {
            self.calls_tree_builder.set(true);
        }
        if !self.functions.is_empty() && expression.contains("function-lookup") {
            self.functions.values().for_each(|&index| self.want(index));
        }
    }

    /// Returns the local name and the arity of each function, in ascending order.
    pub(crate) fn signatures(&self) -> Vec<(&'static str, usize)> {
        let mut all: Vec<_> =
            self.functions.keys().map(|&(name, arity)| (name.local(), arity)).collect();
        all.sort_unstable();
        all
    }

    /// Returns a function that evaluates the content of an `xsl:key` at the context node.
    pub(crate) fn key_body(&mut self, key: Node<'d>) -> HostFunction {
        let index = self.add(XsltDeclaration { element: key, precedence: 0, is_included: true });
        self.want(index);
        HostFunction { id: Callee::KeyBody(index).id(), result: Type::Sequence, is_pure: false }
    }

    pub(super) fn named_template(&self, name: Name) -> Option<usize> {
        self.templates.get(&name).copied().inspect(|&index| self.want(index))
    }

    pub(super) fn want_template_rules(&mut self) {
        if !std::mem::replace(&mut self.wants_template_rules, true) {
            let has_match =
                |&index: &usize| self.routines[index].0.element.plain_attribute("match").is_some();
            (0..self.routines.len()).filter(has_match).for_each(|index| self.want(index));
        }
    }

    fn host_function(&self, index: usize) -> HostFunction {
        HostFunction {
            id: Callee::Function(index).id(),
            result: Type::Sequence,
            is_pure: self.has_stable_globals,
        }
    }

    fn add(&mut self, declaration: XsltDeclaration<'d>) -> usize {
        self.routines.push((declaration, false.into()));
        self.routines.len() - 1
    }

    fn want(&self, index: usize) {
        if !self.routines[index].1.replace(true) {
            self.pending.borrow_mut().push(index);
        }
    }
}

impl<'d> BodyCompiler<'_, 'd> {
    /// Registers a declaration. Those of a lower precedence must come first. Variables, keys and
    /// decimal formats are the host's concern.
    pub(crate) fn declare(&mut self, declaration: XsltDeclaration<'d>) -> Option<()> {
        let element = declaration.element;
        self.check_attributes(element)?;
        let (name, overridden) = match xslt_name(element)? {
            "function" => {
                let signature =
                    (self.declared_name(element)?, xslt_children(element, "param").count());
                let table = self.host.declarations();
                let index = table.add(declaration);
                (signature.0, table.functions.insert(signature, index))
            }
            "template" => {
                let index = self.host.declarations().add(declaration);
                element.plain_attribute("name")?;
                let name = self.declared_name(element)?;
                (name, self.host.declarations().templates.insert(name, index))
            }
            "accumulator" => {
                self.host.declarations().accumulators.push(element);
                return Some(());
            }
            // These affect only serialisation, or instructions that are not supported anyway.
            "output" | "character-map" | "attribute-set" | "preserve-space" => return Some(()),
            "mode" if token(element, "on-no-match").is_none_or(|it| it == "text-only-copy") => {
                return Some(());
            }
            _ => return self.unsupported(element),
        };
        let (other, _) = self.host.declarations().routines.get(overridden?)?;
        if other.precedence == declaration.precedence && other.element != element {
            let kind = element.name().local();
            self.host
                .error(element, format!("the {kind} {} is defined twice", quote(name.local())));
        }
        Some(())
    }

    /// Compiles every declaration that is in use, and those that they use in turn. The stylesheet
    /// has no global variables yet.
    pub(crate) fn stylesheet(host: &mut dyn CompileHost<'d>) -> Stylesheet<'d> {
        let mut stylesheet = Stylesheet::default();
        for element in std::mem::take(&mut host.declarations().accumulators) {
            stylesheet
                .accumulators
                .extend(BodyCompiler::new(host, Vec::new()).accumulator(element));
        }
        let mut templates = Vec::new();
        while let Some(index) = host.declarations().pending.get_mut().pop() {
            let declaration = host.declarations().routines[index].0;
            if stylesheet.routines.len() <= index {
                stylesheet.routines.resize_with(index + 1, || None);
            }
            let mut compiler = BodyCompiler::new(host, Vec::new());
            stylesheet.routines[index] = compiler.routine(declaration.element);
            if xslt_name(declaration.element) == Some("template") {
                templates.extend(compiler.template_rules(declaration, index).into_iter().flatten());
            }
        }
        // Among equals, the last template wins (XSLT 3.0, 6.4).
        templates.sort_by(|a: &TemplateRule, b| {
            (b.precedence.cmp(&a.precedence))
                .then(b.priority.total_cmp(&a.priority))
                .then(b.routine.cmp(&a.routine))
        });
        let table = host.declarations();
        let functions =
            table.functions.iter().map(|(&key, &index)| (key, table.host_function(index)));
        Stylesheet {
            functions: functions.collect(),
            template_rules: templates,
            builds_trees: table.builds_trees || table.calls_tree_builder.get(),
            ..stylesheet
        }
    }

    fn routine(&mut self, element: Node<'d>) -> Option<Routine<'d>> {
        let (result, body) = (self.declared_type(element)?, self.block(element)?);
        self.host.declarations().builds_trees |= !result.as_ref().is_some_and(|it| it.is_atomic);
        Some(Routine { body, result })
    }

    fn template_rules(
        &mut self,
        declaration: XsltDeclaration<'d>,
        routine: usize,
    ) -> Option<Vec<TemplateRule>> {
        let XsltDeclaration { element, precedence, .. } = declaration;
        let pattern = self.host.pattern(element.plain_attribute("match")?, &self.locals)?;
        let modes = match element.plain_attribute("mode") {
            None => Some(vec![Name::NONE]),
            Some(_) if token(element, "mode") == Some("#all") => None,
            Some(attribute) => {
                let names = attribute.value().split(is_space).filter(|it| !it.is_empty());
                Some(names.map(|it| self.mode(attribute, it)).collect::<Option<_>>()?)
            }
        };
        let Ok(explicit) = token(element, "priority").map(str::parse::<f64>).transpose() else {
            self.host.error(element, "a template's `priority` must be a number".into());
            return None;
        };
        let rule = |(pattern, default): (_, f64)| TemplateRule {
            pattern,
            precedence,
            priority: explicit.unwrap_or(default),
            modes: modes.clone(),
            routine,
        };
        Some(pattern.split().into_iter().map(rule).collect())
    }

    fn accumulator(&mut self, element: Node<'d>) -> Option<Accumulator<'d>> {
        let name = self.declared_name(element)?;
        let initial = self.required_expression(element, "initial-value")?;
        let declared_type = self.declared_type(element)?;
        let value = Name::new(Namespace::NONE, "value");
        let compile = |rule: Node<'d>| {
            let attribute = self.required(rule, "match")?;
            let pattern = self.host.pattern(attribute, &self.locals)?;
            let variable =
                Variable { slot: 0, value_type: Type::Sequence, scope: VariableScope::Rule };
            self.locals.push((value, Some(variable)));
            let content = self.select_or_content(rule);
            self.locals.pop();
            let variables = vec![Binding::new(rule, value, BindingSource::Required)];
            let body = Block { variables, ..Block::of(Instruction::Block(content?)) };
            Some(AccumulatorRule { pattern, is_at_end: token(rule, "phase") == Some("end"), body })
        };
        let rules =
            xslt_children(element, "accumulator-rule").map(compile).collect::<Option<_>>()?;
        Some(Accumulator { name, initial, declared_type, rules })
    }
}
