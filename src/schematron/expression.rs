//! Compiles the expressions and patterns that attributes hold.

use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::sync::Arc;

use super::compile::RuleCompiler;
use super::preparse::Preparsed;
use super::variables::VariableLookup;
use crate::diagnostic::codes;
use crate::diagnostic::text::{count, nearest, quote};
use crate::xml::{Name, Namespace, Node};
use crate::xpath::{
    ContextItemType, Expression, Library, Pattern, StaticContext, SyntaxError, SyntaxErrorKind,
    Type, Variable, VariableScope, XPathVersion,
};
use crate::xslt::{LocatedExpression, is_xslt, standard_attribute};

/// Compiles an expression or a pattern.
pub(super) type Compile<T> = fn(&str, &StaticContext<'_>) -> Result<T, SyntaxError>;

/// The variables and parameters that an expression can see.
#[derive(Clone, Copy, Default)]
pub(super) struct RuleScope<'s> {
    pub(super) level: ScopeLevel,
    /// The local variables, outermost first. A variable is `None` if its definition has an error.
    pub(super) locals: &'s [(Name, Option<Variable>)],
    /// The global variable that the expression defines. A variable cannot refer to itself.
    pub(super) defining: Option<usize>,
    /// Whether the expression is in an XSLT instruction, where the context item may be anything.
    pub(super) is_in_instruction: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) enum ScopeLevel {
    /// The definition of a key in XSLT 1.0, which sees no variables (12.2).
    Key,
    #[default]
    Schema,
    Phase(usize),
    /// A pattern, with its index among the instances.
    Pattern(usize),
}

impl RuleScope<'_> {
    pub(super) fn at(level: ScopeLevel) -> Self {
        Self { level, ..Self::default() }
    }
}

/// An expression that can stand wherever its text does, if its variables mean the same there.
pub(super) struct SharedExpression {
    expression: Arc<Expression>,
    variables: Vec<(Name, Variable)>,
}

/// What the compiler asked about while it parsed one expression.
#[derive(Default)]
struct NamesUsed {
    variables: RefCell<Vec<(Name, Variable)>>,
    /// The global variables that must be compiled first, because their types are not known yet.
    waiting: RefCell<Vec<usize>>,
    has_broken_variable: Cell<bool>,
    /// Whether a prefix came from an `xmlns` attribute, and so may differ from place to place.
    has_inherited_prefix: Cell<bool>,
}

impl<'d> RuleCompiler<'_, 'd> {
    /// Returns the text with the abstract pattern's parameters substituted.
    pub(super) fn text(&mut self, written: &'d str, scope: RuleScope<'_>) -> Option<Cow<'d, str>> {
        let text = match scope.level {
            ScopeLevel::Pattern(index) => self.instances[index].parameters.substitute(written),
            _ => written.into(),
        };
        self.reporter.spend(text.len()).map(|()| text)
    }

    pub(super) fn expression(
        &mut self,
        attribute: Node<'d>,
        scope: RuleScope<'_>,
    ) -> Option<LocatedExpression<'d>> {
        let text = self.text(attribute.value(), scope)?;
        self.expression_of(attribute, &text, scope)
    }

    /// Compiles text that is written in a node, or is a part of its value.
    pub(super) fn expression_of(
        &mut self,
        attribute: Node<'d>,
        text: &str,
        scope: RuleScope<'_>,
    ) -> Option<LocatedExpression<'d>> {
        let may_share = !scope.is_in_instruction && !attribute.parent().is_some_and(is_xslt);
        let is_same =
            |it: &&SharedExpression| self.visible_variables().are_same(&it.variables, scope);
        if let Some(shared) = self.shared.get(text).filter(|it| may_share && is_same(it)) {
            return Some(LocatedExpression {
                expression: Arc::clone(&shared.expression),
                attribute,
            });
        }
        let ahead = self.preparsed.tests.remove(&attribute);
        let (expression, used) =
            self.parse_noting(attribute, text, scope, ahead, Expression::compile)?;
        let expression = Arc::new(expression);
        if may_share && !used.has_inherited_prefix.get() && !expression.uses_site() {
            let (expression, variables) = (Arc::clone(&expression), used.variables.into_inner());
            self.shared.insert(text.into(), SharedExpression { expression, variables });
        }
        Some(LocatedExpression { expression, attribute })
    }

    pub(super) fn match_pattern(
        &mut self,
        attribute: Node<'d>,
        scope: RuleScope<'_>,
    ) -> Option<Pattern> {
        let text = self.text(attribute.value(), scope)?;
        let scope = RuleScope { is_in_instruction: false, ..scope };
        let ahead = self.preparsed.contexts.remove(&attribute);
        self.parse_noting(attribute, &text, scope, ahead, Pattern::compile).map(|(it, _)| it)
    }

    pub(super) fn parse<T>(
        &mut self,
        attribute: Node<'d>,
        text: &str,
        scope: RuleScope<'_>,
        compile: Compile<T>,
    ) -> Option<T> {
        self.parse_noting(attribute, text, scope, None, compile).map(|(compiled, _)| compiled)
    }

    /// Parses the text again after compiling any global variables that it is the first to use.
    fn parse_noting<T>(
        &mut self,
        attribute: Node<'d>,
        text: &str,
        scope: RuleScope<'_>,
        ahead: Option<Preparsed<T>>,
        compile: Compile<T>,
    ) -> Option<(T, NamesUsed)> {
        self.reporter.spend_on_expression(text.len() + scope.locals.len() / 16)?;
        if self.version == XPathVersion::V3_1 {
            self.xslt.note_standard_calls(text);
        }
        let is_as_written = text == attribute.value();
        if let Some((compiled, variables)) =
            ahead.filter(|_| is_as_written).and_then(|it| self.confirm(it, scope))
        {
            return Some((
                compiled,
                NamesUsed { variables: variables.into(), ..NamesUsed::default() },
            ));
        }
        let site = Some(self.declarations.add_site(attribute));
        let default_namespace = standard_attribute(attribute, "xpath-default-namespace")
            .filter(|_| scope.is_in_instruction || attribute.parent().is_some_and(is_xslt));
        loop {
            let used = NamesUsed::default();
            let context = StaticContext {
                version: self.version,
                library: Library::Xslt,
                extensions: self.host.extensions,
                variables: &|name| self.use_variable(name, scope, &used),
                functions: &|name, arity| self.xslt.function(name, arity, self.version),
                declarations: Some(&self.declarations),
                default_element_namespace: default_namespace
                    .map_or(Namespace::NONE, Namespace::new),
                context_item: if scope.is_in_instruction {
                    ContextItemType::Unknown
                } else {
                    ContextItemType::Node
                },
                site,
                ..StaticContext::core(&|_| None)
            };
            let prefixes =
                |prefix: &str| self.namespace(prefix, attribute, &used.has_inherited_prefix);
            let result = compile(text, &StaticContext { prefixes: &prefixes, ..context });
            let waiting = used.waiting.take();
            if used.has_broken_variable.get() {
                return None;
            }
            if waiting.is_empty() {
                let compiled = result.map_err(|error| self.report(error, attribute, text, scope));
                return Some((compiled.ok()?, used));
            }
            waiting.into_iter().try_for_each(|number| self.global(number).map(drop))?;
        }
    }

    fn use_variable(&self, name: Name, scope: RuleScope<'_>, used: &NamesUsed) -> Option<Variable> {
        match self.visible_variables().look_up(name, scope) {
            VariableLookup::Known(variable) => {
                used.variables.borrow_mut().push((name, variable));
                return Some(variable);
            }
            VariableLookup::Undefined => return None,
            VariableLookup::Waiting(number) => used.waiting.borrow_mut().push(number),
            VariableLookup::Broken => used.has_broken_variable.set(true),
        }
        // Nodes are accepted everywhere, so the parser goes on and finds the other variables.
        Some(Variable { slot: 0, value_type: Type::Nodes, scope: VariableScope::Rule })
    }

    /// In XPath 1.0, Schematron's own elements see only the prefixes of `ns` elements (ISO
    /// Schematron, 5.4.7). Processors for the later bindings also let `xmlns` through.
    pub(super) fn namespace(
        &self,
        prefix: &str,
        at: Node<'d>,
        is_inherited: &Cell<bool>,
    ) -> Option<Namespace> {
        let in_xslt = at.parent().is_some_and(is_xslt);
        let declared = || self.declarations.prefixes.get(prefix).copied();
        let inherited = || at.lookup_prefix(prefix).inspect(|_| is_inherited.set(true));
        match self.version {
            XPathVersion::V3_1 if in_xslt => inherited().or_else(declared),
            XPathVersion::V1_0 if !in_xslt && !self.is_extracted => declared(),
            // The stylesheets of the ISO skeleton declare `xsd`, and rule sets rely on it.
            _ => declared().or_else(inherited).or((prefix == "xsd").then_some(Namespace::XSD)),
        }
    }

    fn report(
        &mut self,
        mut error: SyntaxError,
        attribute: Node<'d>,
        text: &str,
        scope: RuleScope<'_>,
    ) {
        let mut code = codes::sch::SCHEMA;
        match &error.kind {
            SyntaxErrorKind::UnboundPrefix(prefix) => {
                let uri = attribute.lookup_prefix(prefix).map_or("…", |it| it.as_str());
                error.help = Some(format!(
                    "expressions see only the prefixes of `ns` elements: add \
                     `<ns prefix=\"{prefix}\" uri=\"{uri}\"/>` to the schema"
                ));
            }
            SyntaxErrorKind::UndefinedVariable(_) if scope.level == ScopeLevel::Key => {
                error.help = Some("a key's definition cannot use variables".into());
            }
            SyntaxErrorKind::UndefinedVariable(name) if self.reporter.wants_suggestions() => {
                let known = scope.locals.iter().map(|(it, _)| it).chain(self.globals.names());
                error.help = Some(match nearest(name.local(), known.map(|it| it.local())) {
                    Some(near) if near != name.local() => format!("did you mean `${near}`?"),
                    _ => "define it with `let`: earlier in the rule, or in the pattern or schema"
                        .into(),
                });
            }
            SyntaxErrorKind::UnknownExtension => {
                code = codes::sch::UNSUPPORTED;
                error.help =
                    self.function_help(text.get(error.span.clone()).unwrap_or("")).or(error.help);
            }
            SyntaxErrorKind::Malformed if self.version == XPathVersion::V1_0 => {
                let later = StaticContext {
                    version: XPathVersion::V3_1,
                    library: Library::Xslt,
                    variables: &|_| {
                        Some(Variable {
                            slot: 0,
                            value_type: Type::Sequence,
                            scope: VariableScope::Rule,
                        })
                    },
                    ..StaticContext::core(&|_| Some(Namespace::XSD))
                };
                if Expression::compile(text, &later).is_ok() && error.span != (0..text.len()) {
                    error.help = Some(
                        "this is XPath 2.0 or later; give the schema `queryBinding=\"xslt2\"`"
                            .into(),
                    );
                }
            }
            _ => {}
        }
        let instance = match scope.level {
            ScopeLevel::Pattern(index) => self.instances[index].parameters.instance,
            _ => None,
        };
        let diagnostic = match instance {
            _ if text == attribute.value() => {
                let at = attribute.location_in_value(error.span.clone());
                error.report(code, at)
            }
            Some(instance) => {
                let note = format!("with these parameters the expression is {}", quote(text));
                error
                    .report(code, attribute.value_location())
                    .with_related(instance.location(), note)
            }
            None => error.report(code, attribute.value_location()),
        };
        self.reporter.add(attribute, diagnostic);
    }

    /// Suggests one of the rule set's own functions for a call that matches none.
    fn function_help(&self, call: &str) -> Option<String> {
        let local = call.split('(').next()?.rsplit(':').next()?.trim();
        let declared = self.xslt.signatures();
        let near = nearest(local, declared.iter().map(|&(it, _)| it))?;
        let (_, arity) = declared.iter().find(|&&(it, _)| it == near)?;
        Some(format!("these rules define `{near}()` with {}", count(*arity, "argument")))
    }
}
