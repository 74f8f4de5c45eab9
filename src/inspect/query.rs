//! Evaluates an expression on each instance of a model, as a rule would.

use std::cell::LazyCell;

use foldhash::HashMap;

use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, Location, Source, codes};
use crate::load::LoadContext;
use crate::load::LoadedModel;
use crate::model::{FUNCTION_NAMESPACES, Model, Role};
use crate::sml::DEREF;
use crate::validate::with_resolved_model;
use crate::xml::{Document, Name, Namespace};
use crate::xpath::{
    Declarations, Environment, EvalResult, Evaluator, Expression, Library, Meter, NodeRef,
    Sequence, StaticContext, SyntaxErrorKind, Type, Value, Variable, VariableScope, Variables,
    XPathVersion,
};

type QueryResult<T> = Result<T, Box<Diagnostic>>;

/// The expressions of `smlif query`, as they were given.
pub(crate) struct XPathQuery {
    pub(crate) version: XPathVersion,
    pub(crate) expression: String,
    /// Selects, from the root, the nodes at which the rest is evaluated.
    pub(crate) context: String,
    /// The names and expressions of variables. Each expression sees the variables before it.
    pub(crate) variables: Vec<(String, String)>,
    /// Prefixes and their namespaces, which take precedence over the documents' own.
    pub(crate) prefixes: Vec<(String, String)>,
}

/// Takes a context node and the value there, and returns whether it wants more.
pub(crate) type AnswerSink<'a> = &'a mut dyn for<'d> FnMut(NodeRef<'d>, Value<'d>) -> bool;

struct CompiledQuery<'q> {
    context: QueryArgument<'q>,
    variables: Vec<QueryArgument<'q>>,
    expression: QueryArgument<'q>,
}

/// An expression, with the argument that holds it.
struct QueryArgument<'q> {
    expression: Expression,
    argument: &'static str,
    text: &'q str,
}

impl XPathQuery {
    /// Returns the diagnostics that kept documents from being read or queried. It does not validate.
    pub(crate) fn run(
        &self,
        loaded: &mut LoadedModel,
        context: LoadContext<'_>,
        answers: AnswerSink<'_>,
    ) -> Vec<Diagnostic> {
        let model = &loaded.model;
        let mut diagnostics = loaded.diagnostics();
        if instances(model).next().is_none() && !loaded.is_unread {
            let message = format!("{} has no instance document to query", quote(model.source()));
            diagnostics.push(Diagnostic::new(codes::io::NOT_FOUND, message));
        }
        with_resolved_model(loaded, context, |resolved, _| {
            let anywhere = LazyCell::new(|| declared_prefixes(instances(resolved.model)));
            for document in instances(resolved.model) {
                let own = LazyCell::new(|| declared_prefixes([document]));
                let prefixes = |prefix: &str| {
                    let given = self.prefixes.iter().rfind(|(it, _)| it == prefix);
                    (given.map(|(_, uri)| Namespace::new(uri)))
                        .or_else(|| document.root_element().lookup_prefix(prefix))
                        .or_else(|| {
                            (prefix == "smlfn").then(|| Namespace::new(FUNCTION_NAMESPACES[0]))
                        })
                        .or_else(|| own.get(prefix).or_else(|| anywhere.get(prefix)).copied())
                };
                match self
                    .compile(&prefixes)
                    .and_then(|it| it.run(document, resolved.xpath, answers))
                {
                    Ok(true) => {}
                    Ok(false) => break,
                    Err(diagnostic) => {
                        diagnostics.push(*diagnostic);
                        break;
                    }
                }
            }
            diagnostics.extend(resolved.xpath.take_diagnostics());
        });
        loaded.report(diagnostics).diagnostics
    }

    fn compile(
        &self,
        prefixes: &dyn Fn(&str) -> Option<Namespace>,
    ) -> QueryResult<CompiledQuery<'_>> {
        let mut known: HashMap<Name, Variable> = HashMap::default();
        let compile = |argument, text, known: &HashMap<Name, Variable>| {
            let context = StaticContext {
                version: self.version,
                library: Library::Xslt,
                extensions: &*DEREF,
                variables: &|name| known.get(&name).copied(),
                ..StaticContext::core(prefixes)
            };
            QueryArgument::compile(argument, text, &context)
        };
        let context = compile("--context", &self.context, &known)?;
        if !matches!(context.expression.value_type(), Type::Nodes | Type::Sequence) {
            return Err(context.not_nodes());
        }
        let mut variables = Vec::new();
        for (slot, (name, text)) in self.variables.iter().enumerate() {
            let value = compile("--let", text, &known)?;
            let value_type = value.expression.value_type();
            let variable = Variable { slot, value_type, scope: VariableScope::Rule };
            known.insert(Name::new(Namespace::NONE, name), variable);
            variables.push(value);
        }
        Ok(CompiledQuery {
            context,
            variables,
            expression: compile("XPATH", &self.expression, &known)?,
        })
    }
}

impl CompiledQuery<'_> {
    /// Returns whether more answers are wanted.
    fn run<'d>(
        &self,
        document: &'d Document,
        environment: &Environment<'d>,
        answers: AnswerSink<'_>,
    ) -> QueryResult<bool> {
        let (mut declarations, meter) = (Declarations::default(), &Meter::default());
        declarations.extensions = DEREF.to_vec();
        let declarations = &declarations;
        let evaluate = |argument: &QueryArgument<'_>, variables: &Variables<'d>, current| {
            let evaluator = Evaluator::new(environment, declarations, variables, meter, current);
            argument.locate_error(evaluator.evaluate(&argument.expression))
        };
        if environment.deadline().has_passed() {
            return Err(Diagnostic::timeout().into());
        }
        let mut variables = Variables::default();
        let contexts = Sequence::from(evaluate(&self.context, &variables, document.root().into())?);
        let contexts = contexts.into_node_set().map_err(|_| self.context.not_nodes())?;
        for context in contexts.ordered().iter() {
            variables.clear_locals();
            for argument in &self.variables {
                let value = evaluate(argument, &variables, context)?;
                argument.locate_error(variables.push(VariableScope::Rule, value))?;
            }
            if !answers(context, evaluate(&self.expression, &variables, context)?) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

impl<'q> QueryArgument<'q> {
    fn compile(
        argument: &'static str,
        text: &'q str,
        context: &StaticContext<'_>,
    ) -> QueryResult<Self> {
        let expression = Expression::compile(text, context).map_err(|mut error| {
            match &error.kind {
                SyntaxErrorKind::UnboundPrefix(prefix) => {
                    error.help = Some(format!("add `--ns {prefix}=URI`"))
                }
                SyntaxErrorKind::UndefinedVariable(name) => {
                    error.help = Some(format!("add `--let {name}=XPATH`"))
                }
                _ if context.version == XPathVersion::V1_0
                    && Expression::compile(
                        text,
                        &StaticContext { version: XPathVersion::V3_1, ..*context },
                    )
                    .is_ok() =>
                {
                    error.help = Some("this is XPath 3.1: add `--xpath-version 3.1`".into());
                }
                _ => {}
            }
            let at = Source::new(argument.into(), text.into(), None).locate(error.span.clone());
            error.report(codes::sch::SCHEMA, at)
        })?;
        Ok(Self { expression, argument, text })
    }

    fn location(&self) -> Location {
        Source::new(self.argument.into(), self.text.into(), None).locate(0..self.text.len())
    }

    fn not_nodes(&self) -> Box<Diagnostic> {
        Diagnostic::new(codes::sch::SCHEMA, "the context must select nodes")
            .at(self.location())
            .into()
    }

    /// Turns the error of an evaluation into a diagnostic at this expression.
    fn locate_error<T>(&self, result: EvalResult<T>) -> QueryResult<T> {
        result.map_err(|error| {
            error
                .diagnostic(self.location(), codes::sch::EVALUATION, codes::sch::UNSUPPORTED)
                .into()
        })
    }
}

fn instances(model: &Model) -> impl Iterator<Item = &Document> {
    model.with_role(Role::Instance).filter_map(|id| model[id].document())
}

/// Returns the first declaration of each prefix.
fn declared_prefixes<'d>(
    documents: impl IntoIterator<Item = &'d Document>,
) -> HashMap<&'static str, Namespace> {
    let mut found = HashMap::default();
    for element in documents.into_iter().flat_map(|it| it.root().descendants()) {
        for (prefix, namespace) in element.namespace_declarations() {
            found.entry(prefix.as_str()).or_insert(namespace);
        }
    }
    found
}
