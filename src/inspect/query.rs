//! Evaluates an expression on each instance of a model, as a rule would.

use std::cell::LazyCell;

use foldhash::HashMap;

use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, Location, Source, codes};
use crate::load::LoadContext;
use crate::load::LoadedModel;
use crate::model::{FUNCTION_NAMESPACES, Model, Role};
use crate::validate::rules::DEREF;
use crate::validate::with_resolved_model;
use crate::xml::{Document, Name, Namespace};
use crate::xpath::{
    Declarations, Environment, EvalResult, Evaluator, Expression, Library, Meter, NodeRef,
    StaticContext, SyntaxErrorKind, Type, Value, Variable, VariableScope, Variables,
};

type Failure = Box<Diagnostic>;

pub(crate) struct Query {
    pub(crate) expression: String,
    /// Selects, from the root, the nodes at which the rest is evaluated.
    pub(crate) context: String,
    /// Names and expressions; each sees those before it.
    pub(crate) variables: Vec<(String, String)>,
    /// Prefixes and namespaces, which go before the documents' own.
    pub(crate) prefixes: Vec<(String, String)>,
}

/// Takes a context node and the value there, and returns whether it wants more.
pub(crate) type Answers<'a> = &'a mut dyn for<'d> FnMut(NodeRef<'d>, Value<'d>) -> bool;

struct Compiled<'q> {
    context: Written<'q>,
    variables: Vec<Written<'q>>,
    expression: Written<'q>,
}

/// An expression, with the argument that holds it.
struct Written<'q> {
    expression: Expression,
    argument: &'static str,
    text: &'q str,
}

impl Query {
    /// Returns what kept documents from being read or queried. Whether they are valid is not asked.
    pub(crate) fn run(
        &self,
        loaded: &mut LoadedModel,
        context: LoadContext<'_>,
        answers: Answers<'_>,
    ) -> Vec<Diagnostic> {
        let model = &loaded.model;
        let mut faults = loaded.diagnostics();
        if instances(model).next().is_none() && !loaded.is_unread {
            let message = format!("{} has no instance document to query", quote(model.source()));
            faults.push(Diagnostic::new(codes::io::NOT_FOUND, message));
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
                    Err(failure) => {
                        faults.push(*failure);
                        break;
                    }
                }
            }
            faults.extend(resolved.xpath.take_diagnostics());
        });
        loaded.report(faults).diagnostics
    }

    fn compile(
        &self,
        prefixes: &dyn Fn(&str) -> Option<Namespace>,
    ) -> Result<Compiled<'_>, Failure> {
        let mut known: HashMap<Name, Variable> = HashMap::default();
        let compile = |argument, text, known: &HashMap<Name, Variable>| {
            let vocabulary = StaticContext {
                library: Library::Xslt,
                extensions: &*DEREF,
                variables: &|name| known.get(&name).copied(),
                ..StaticContext::core(prefixes)
            };
            Written::compile(argument, text, &vocabulary)
        };
        let context = compile("--context", &self.context, &known)?;
        if context.expression.value_type() != Type::Nodes {
            let error = Diagnostic::new(codes::sch::SCHEMA, "the context must select nodes");
            return Err(error.at(context.location()).into());
        }
        let mut variables = Vec::new();
        for (slot, (name, text)) in self.variables.iter().enumerate() {
            let value = compile("--let", text, &known)?;
            let value_type = value.expression.value_type();
            let variable = Variable { slot, value_type, lifespan: VariableScope::Rule };
            known.insert(Name::new(Namespace::NONE, name), variable);
            variables.push(value);
        }
        Ok(Compiled { context, variables, expression: compile("XPATH", &self.expression, &known)? })
    }
}

impl Compiled<'_> {
    /// Returns whether more answers are wanted.
    fn run<'d>(
        &self,
        document: &'d Document,
        environment: &Environment<'d>,
        answers: Answers<'_>,
    ) -> Result<bool, Failure> {
        let (declarations, meter) = (&Declarations::default(), &Meter::default());
        let evaluate = |written: &Written<'_>, variables: &Variables<'d>, current| {
            let evaluator = Evaluator::new(environment, declarations, variables, meter, current);
            written.blame(evaluator.evaluate(&written.expression))
        };
        if environment.deadline().has_passed() {
            return Err(Diagnostic::timeout().into());
        }
        let mut variables = Variables::default();
        let Value::Nodes(contexts) = evaluate(&self.context, &variables, document.root().into())?
        else {
            return Ok(true);
        };
        for context in contexts.ordered().iter() {
            variables.clear_locals();
            for written in &self.variables {
                let value = evaluate(written, &variables, context)?;
                written.blame(variables.push(VariableScope::Rule, value))?;
            }
            if !answers(context, evaluate(&self.expression, &variables, context)?) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

impl<'q> Written<'q> {
    fn compile(
        argument: &'static str,
        text: &'q str,
        vocabulary: &StaticContext<'_>,
    ) -> Result<Self, Failure> {
        let expression = Expression::compile(text, vocabulary).map_err(|mut error| {
            match &error.kind {
                SyntaxErrorKind::UnboundPrefix(prefix) => {
                    error.help = Some(format!("add `--ns {prefix}=URI`"))
                }
                SyntaxErrorKind::UndefinedVariable(name) => {
                    error.help = Some(format!("add `--let {name}=XPATH`"))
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

    fn blame<T>(&self, outcome: EvalResult<T>) -> Result<T, Failure> {
        outcome.map_err(|fault| fault.report(self.location()).into())
    }
}

fn instances(model: &Model) -> impl Iterator<Item = &Document> {
    model.with_role(Role::Instance).filter_map(|id| model[id].document())
}

/// The first declaration of each prefix.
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
