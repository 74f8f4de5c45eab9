//! Compiles the expressions and patterns that attributes hold.

use std::borrow::Cow;
use std::sync::Arc;

use foldhash::HashMap;

use super::compile::RuleCompiler;
use super::tag::is_xslt;
use crate::diagnostic::text::{nearest, quote};
use crate::diagnostic::{Diagnostic, codes};
use crate::xml::{Name, Node};
use crate::xpath::{
    EvalResult, Expression, Library, Pattern, StaticContext, SyntaxError, SyntaxErrorKind,
    Variable, document_arguments, variable_references,
};

/// An expression, with the attribute that holds it.
pub(super) struct RuleExpression<'d> {
    pub(super) expression: Arc<Expression>,
    pub(super) attribute: Node<'d>,
}

/// The diagnostic that stops a run.
pub(super) type RunError = Box<Diagnostic>;

/// Turns an evaluation error into a diagnostic that points at the expression.
#[inline]
pub(super) fn at_expression<T>(outcome: EvalResult<T>, attribute: Node<'_>) -> Result<T, RunError> {
    outcome.map_err(|error| {
        error
            .diagnostic(attribute.value_location(), codes::sch::EVALUATION, codes::sch::UNSUPPORTED)
            .into()
    })
}

/// The variables and parameters that an expression can see.
#[derive(Default)]
pub(super) struct RuleScope<'d> {
    pub(super) level: ScopeLevel,
    /// The rule's variables so far, each with its `let` element. A variable is `None` if its
    /// definition has an error.
    pub(super) locals: HashMap<Name, (Option<Variable>, Node<'d>)>,
    /// The global variable that the expression defines. A variable cannot refer to itself.
    pub(super) defining: Option<usize>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) enum ScopeLevel {
    /// The definition of a key, which sees no variables (XSLT 1.0, 12.2).
    #[default]
    Key,
    Schema,
    Phase(usize),
    /// A pattern, with its index among the instances.
    Pattern(usize),
}

impl RuleScope<'_> {
    pub(super) fn of_pattern(instance: usize) -> Self {
        Self { level: ScopeLevel::Pattern(instance), ..Self::default() }
    }
}

impl<'d> RuleCompiler<'_, 'd> {
    /// Returns the text with the abstract pattern's parameters substituted.
    pub(super) fn text(&mut self, written: &'d str, scope: &RuleScope<'d>) -> Option<Cow<'d, str>> {
        let text = match scope.level {
            ScopeLevel::Pattern(index) => self.instances[index].parameters.substitute(written),
            _ => written.into(),
        };
        self.reporter.spend(text.len()).map(|()| text)
    }

    pub(super) fn expression(
        &mut self,
        attribute: Node<'d>,
        scope: &RuleScope<'d>,
    ) -> Option<RuleExpression<'d>> {
        let text = self.text(attribute.value(), scope)?;
        let is_portable = !text.contains('$')
            && document_arguments(&text).is_empty()
            && !attribute.parent().is_some_and(is_xslt);
        let expression = match self.compiled.get(&*text).filter(|_| is_portable) {
            Some(known) => Arc::clone(known),
            None => {
                let compiled =
                    Arc::new(self.parse(attribute, &text, scope, Expression::compile)?);
                if is_portable {
                    self.compiled.insert(text.into(), Arc::clone(&compiled));
                }
                compiled
            }
        };
        Some(RuleExpression { expression, attribute })
    }

    pub(super) fn match_pattern(
        &mut self,
        attribute: Node<'d>,
        scope: &RuleScope<'d>,
    ) -> Option<Pattern> {
        let text = self.text(attribute.value(), scope)?;
        self.parse(attribute, &text, scope, Pattern::compile)
    }

    pub(super) fn parse<T>(
        &mut self,
        attribute: Node<'d>,
        text: &str,
        scope: &RuleScope<'d>,
        compile: fn(&str, &StaticContext<'_>) -> Result<T, SyntaxError>,
    ) -> Option<T> {
        self.reporter.spend_on_expression(text.len())?;
        let element = attribute.parent()?;
        let mut variables = HashMap::default();
        for written in variable_references(text) {
            // The parser reports an undefined variable, because it knows the position.
            if let Ok(name) = self.declarations.expand(written) {
                variables.insert(name, self.variable(name, scope)?);
            }
        }
        let site =
            (!document_arguments(text).is_empty()).then(|| self.declarations.add_site(attribute));
        let declarations = &self.declarations;
        let context = StaticContext {
            // Schematron's own elements see only `sch:ns` (ISO Schematron, 5.4.7).
            prefixes: &|prefix| {
                let inherited = || element.lookup_prefix(prefix).filter(|_| is_xslt(element));
                declarations.prefixes.get(prefix).copied().or_else(inherited)
            },
            library: Library::Xslt,
            extensions: self.host.extensions,
            variables: &|name| variables.get(&name).copied().flatten(),
            declarations: Some(declarations),
            site,
            ..StaticContext::core(&|_| None)
        };
        compile(text, &context).map_err(|error| self.report(error, attribute, text, scope)).ok()
    }

    fn report(
        &mut self,
        mut error: SyntaxError,
        attribute: Node<'d>,
        text: &str,
        scope: &RuleScope<'d>,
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
                let known = scope.locals.keys().chain(self.globals.names()).map(|it| it.local());
                error.help = Some(match nearest(name.local(), known) {
                    Some(near) if near != name.local() => format!("did you mean `${near}`?"),
                    _ => "define it with `let`: earlier in the rule, or in the pattern or schema"
                        .into(),
                });
            }
            SyntaxErrorKind::UnknownExtension => code = codes::sch::UNSUPPORTED,
            _ => {}
        }
        let instance = match scope.level {
            ScopeLevel::Pattern(index) => self.instances[index].parameters.instance,
            _ => None,
        };
        let diagnostic = match instance {
            Some(instance) if text != attribute.value() => {
                let note = format!("with these parameters the expression is {}", quote(text));
                error
                    .report(code, attribute.value_location())
                    .with_related(instance.location(), note)
            }
            _ => {
                let at = attribute.location_in_value(error.span.clone());
                error.report(code, at)
            }
        };
        self.reporter.add(attribute, diagnostic);
    }
}
