//! Function calls, references to functions, and inline functions (XPath 3.1, 3.1.5 to 3.1.7).

use std::sync::Arc;

use super::lower::{as_nodes, as_sequence};
use super::names::FUNCTIONS_NAMESPACE;
use super::tokens::{NameToken, Qualifier};
use super::{Declared, Grammar};
use crate::diagnostic::text::{count, nearest, quote};
use crate::xml::{Name, Namespace};
use crate::xpath::functions::v1::library::{
    BooleanFunction, Function, NodesFunction, StringFunction,
};
use crate::xpath::functions::v3::{Builtin, DefaultArgument};
use crate::xpath::optimise::{Placement, optimise};
use crate::xpath::syntax::ast::{Expr, ExprKind, PathStart, Type, VariableScope};
use crate::xpath::syntax::operation::{
    BindingId, Cast, CastTarget, InlineFunction, NamedFunction, Operation,
};
use crate::xpath::syntax::parser::SyntaxResult;
use crate::xpath::syntax::sequence_type::{FunctionType, SequenceType};
use crate::xpath::syntax::static_context::{ContextItemType, LIKELY_ARITY, Library};
use crate::xpath::value::atomic::QName;
use crate::xpath::{ErrorCode, SyntaxError, SyntaxErrorKind};

/// The arguments of a call. `None` is the placeholder `?`.
type Arguments = Vec<Option<Expr>>;

pub(super) fn dynamic_call(function: Expr, arguments: Arguments) -> Expr {
    let operation = if arguments.iter().all(Option::is_some) {
        Operation::DynamicCall
    } else {
        Operation::PartialCall(arguments.iter().map(Option::is_some).collect())
    };
    Expr::apply(operation, [function].into_iter().chain(arguments.into_iter().flatten()).collect())
}

impl<'t> Grammar<'t, '_> {
    pub(super) fn arguments(&mut self) -> SyntaxResult<Arguments> {
        self.lexer.expect("(")?;
        self.list(")", |this| {
            let mut ahead = this.lexer;
            if ahead.eat("?") && matches!(ahead.peek(), Some(',' | ')')) {
                this.lexer = ahead;
                return Ok(None);
            }
            this.single().map(Some)
        })
    }

    /// Parses what follows `=>`.
    pub(super) fn arrow(&mut self, first: Expr) -> SyntaxResult<Expr> {
        let with_first = |this: &mut Self| {
            SyntaxResult::Ok([Some(first)].into_iter().chain(this.arguments()?).collect())
        };
        if matches!(self.lexer.peek(), Some('$' | '('))
            && let Some(function) = self.primary()?
        {
            return Ok(dynamic_call(function, with_first(self)?));
        }
        let name = self.lexer.expect_name("a function")?;
        let arguments = with_first(self)?;
        self.static_call(&name, arguments)
    }

    fn function_namespace(&self, name: &NameToken<'t>) -> SyntaxResult<&'static str> {
        Ok(if name.qualifier == Qualifier::None {
            FUNCTIONS_NAMESPACE
        } else {
            self.namespace_of(name, false)?.as_str()
        })
    }

    fn find_function(
        &self,
        name: &NameToken<'t>,
        arity: usize,
    ) -> SyntaxResult<Option<NamedFunction>> {
        let (namespace, context) = (self.function_namespace(name)?, self.context);
        let is_visible = |it: &&Builtin| !it.is_from_xslt() || context.library == Library::Xslt;
        let builtin = Builtin::find(namespace, name.local, arity).filter(is_visible);
        // The host can replace XSLT's functions, because it knows which instructions there are.
        if builtin.is_none_or(Builtin::is_from_xslt) {
            let expanded = self.expand(name, false)?;
            let unprefixed = || {
                (namespace == FUNCTIONS_NAMESPACE).then(|| Name::new(Namespace::NONE, name.local))
            };
            if let Some(function) = (context.functions)(expanded, arity)
                .or_else(|| (context.functions)(unprefixed()?, arity))
            {
                return Ok(Some(NamedFunction::Host(function)));
            }
            if arity == 1 && context.extensions.contains(&expanded) {
                return Ok(Some(NamedFunction::Extension(expanded)));
            }
            if let (Namespace::XSD, Some(target), 1) =
                (expanded.namespace(), CastTarget::named(name.local), arity)
            {
                return Ok(Some(NamedFunction::Constructor(context.with_site(Cast {
                    target,
                    allows_empty: true,
                    site: None,
                }))));
            }
        }
        Ok(builtin.map(|it| NamedFunction::Builtin(it, context.site.filter(|_| it.uses_site()))))
    }

    fn unknown_function(&self, name: &NameToken<'t>, arity: usize) -> SyntaxResult<SyntaxError> {
        let (local, namespace) = (name.local, self.function_namespace(name)?);
        let error = |message| SyntaxError::coded(ErrorCode::XPST0017, name.span.clone(), message);
        let arities: Vec<_> = (0..=LIKELY_ARITY)
            .filter(|&it| matches!(self.find_function(name, it), Ok(Some(_))))
            .collect();
        let wanted = match arities[..] {
            [] if namespace == FUNCTIONS_NAMESPACE
                && self.context.library == Library::Xslt
                && Builtin::is_unsupported(local) =>
            {
                let error = error(format!("the XSLT function `{local}()` is not supported"));
                return Ok(SyntaxError { kind: SyntaxErrorKind::UnknownExtension, ..error });
            }
            [] if namespace == Namespace::XSD.as_str()
                || Builtin::names_in(namespace).next().is_some() =>
            {
                let known = nearest(local, Builtin::names_in(namespace));
                return Ok(error(format!("there is no function `{local}()`")).suggesting(known));
            }
            [] => {
                let mut error = error(format!(
                    "there is no function `{local}()` in the namespace {}",
                    quote(namespace)
                ));
                self.context.explain_unknown_extension(self.expand(name, false)?, &mut error);
                return Ok(error);
            }
            [only] => count(only, "argument"),
            [fewest, .., LIKELY_ARITY] => format!("at least {fewest} arguments"),
            [ref others @ .., most] => format!(
                "{} or {most} arguments",
                others.iter().map(usize::to_string).collect::<Vec<_>>().join(", ")
            ),
        };
        Ok(error(format!("`{local}()` takes {wanted}, not {arity}")))
    }

    pub(super) fn function_reference(
        &self,
        name: &NameToken<'t>,
        arity: usize,
    ) -> SyntaxResult<Expr> {
        let Some(function) = self.find_function(name, arity)? else {
            return Err(self.unknown_function(name, arity)?);
        };
        let prefix = match (&name.qualifier, function) {
            (Qualifier::Prefix(prefix), _) => prefix,
            (_, NamedFunction::Builtin(builtin, _)) => builtin.prefix(),
            _ => "",
        };
        let name = QName::new(prefix, self.function_namespace(name)?, name.local);
        Ok(Expr::apply(Operation::FunctionReference(Box::new((function, name, arity))), Vec::new()))
    }

    pub(super) fn static_call(
        &self,
        name: &NameToken<'t>,
        arguments: Arguments,
    ) -> SyntaxResult<Expr> {
        if arguments.iter().any(Option::is_none) {
            return Ok(dynamic_call(self.function_reference(name, arguments.len())?, arguments));
        }
        let mut arguments: Vec<Expr> = arguments.into_iter().flatten().collect();
        let nodes = |function, arguments| Expr::call(Function::Nodes(function), arguments);
        Ok(match self.find_function(name, arguments.len())? {
            Some(NamedFunction::Builtin(builtin, _)) if builtin.is_from_xslt() => {
                self.xslt_call(builtin, name, arguments)?
            }
            Some(NamedFunction::Builtin(builtin, _)) => {
                arguments.extend(builtin.default_argument(arguments.len()).map(|default| {
                    match default {
                        DefaultArgument::ContextString if self.has_node_focus => Expr::call(
                            Function::String(StringFunction::String),
                            vec![self.context_item()],
                        ),
                        DefaultArgument::ContextString => {
                            self.context.call_named("string", vec![self.context_item()])
                        }
                        DefaultArgument::ContextItem => self.context_item(),
                    }
                }));
                self.context.call_builtin(builtin, arguments)
            }
            Some(NamedFunction::Constructor(cast)) => {
                self.context.cast(cast, arguments.swap_remove(0))
            }
            Some(NamedFunction::Host(function)) => Expr::apply(
                Operation::HostCall(function.for_sequences()),
                arguments.into_iter().map(as_sequence).collect(),
            ),
            Some(NamedFunction::Extension(name)) => nodes(
                NodesFunction::Extension(name),
                vec![as_nodes(arguments.swap_remove(0), ErrorCode::XPTY0004)],
            ),
            None => {
                let error = self.unknown_function(name, arguments.len())?;
                if error.kind != SyntaxErrorKind::UnknownExtension
                    || !self.lexer.text.contains("function-available")
                {
                    return Err(error);
                }
                nodes(NodesFunction::Unavailable(self.expand(name, false)?), Vec::new())
            }
        })
    }

    /// Builds a call of one of XSLT's functions, and resolves the names that its literals hold.
    fn xslt_call(
        &self,
        builtin: &'static Builtin,
        name: &NameToken<'t>,
        mut arguments: Vec<Expr>,
    ) -> SyntaxResult<Expr> {
        let (context, span) = (self.context, self.lexer.since(name.span.start));
        let literal = arguments.first().and_then(Expr::as_literal).map(str::to_owned);
        let mut lexer = crate::xpath::syntax::lexer::Lexer::new(literal.as_deref().unwrap_or(""));
        let named = lexer
            .name_token()
            .filter(|it| !it.is_wildcard() && lexer.peek().is_none())
            .map(|it| NameToken { span: span.clone(), ..it });
        Ok(match (builtin.name, named) {
            ("current", _) if context.context_item == ContextItemType::Node => {
                Expr::call(Function::Nodes(NodesFunction::Current), arguments)
            }
            ("current", _) => Expr::apply(Operation::CurrentItem, arguments),
            ("key", Some(key)) => {
                let key = self.expand(&key, false)?;
                if !context.declarations.is_some_and(|it| it.has_key(key)) {
                    return Err(SyntaxError::coded(
                        ErrorCode::XTDE1260,
                        span,
                        format!("no `xsl:key` is named {}", quote(key.local())),
                    ));
                }
                arguments.remove(0);
                if arguments.len() == 1 {
                    arguments.push(Expr::path(PathStart::Root, Vec::new()));
                }
                Expr::apply(Operation::Key(key), arguments)
            }
            ("function-available", Some(function))
                if arguments.iter().skip(1).all(|it| matches!(it.kind, ExprKind::Number(_))) =>
            {
                let arities = match arguments.get(1).map(|it| &it.kind) {
                    Some(ExprKind::Number(arity)) => arity.0 as usize..=arity.0 as usize,
                    _ => 0..=LIKELY_ARITY,
                };
                let mut found = false;
                for arity in arities {
                    found |= self
                        .find_function(&function, arity)?
                        .is_some_and(NamedFunction::is_supported);
                }
                Expr::call(
                    Function::Boolean(if found {
                        BooleanFunction::True
                    } else {
                        BooleanFunction::False
                    }),
                    Vec::new(),
                )
            }
            _ => context.call_builtin(builtin, arguments),
        })
    }

    /// Parses what follows the keyword `function`.
    pub(super) fn inline_function(&mut self) -> SyntaxResult<Expr> {
        let first = self.bindings.len();
        let declared_type = |this: &mut Self| {
            if this.lexer.eat_word("as") { this.sequence_type() } else { Ok(SequenceType::ANY) }
        };
        self.lexer.expect("(")?;
        let parameters = self.list(")", |this| {
            let start = this.lexer.offset();
            let name = this.variable_name()?;
            if this.bindings[first..].iter().any(|it| it.name == name) {
                return Err(SyntaxError::coded(
                    ErrorCode::XQST0039,
                    this.lexer.since(start),
                    format!("two parameters are named `${name}`"),
                ));
            }
            this.declare(Declared { name, value_type: Type::Sequence, may_fail: false })?;
            declared_type(this)
        })?;
        let signature = Arc::new(FunctionType { parameters, result: declared_type(self)? });
        self.lexer.expect("{")?;
        let body = self.with_focus(false, |this| this.enclosed("}"))?;
        self.bindings.truncate(first);
        let (first, mut bindings, mut variables) =
            (BindingId(first as u16), Vec::new(), Vec::new());
        body.visit(&mut |expr| match &expr.kind {
            ExprKind::Apply(Operation::Binding { id, .. }, _)
                if *id < first && !bindings.contains(id) =>
            {
                bindings.push(*id)
            }
            ExprKind::Variable { variable, .. }
                if variable.scope != VariableScope::Document && !variables.contains(variable) =>
            {
                variables.push(*variable)
            }
            _ => {}
        });
        let body =
            optimise(body, Placement { is_repeated: true, is_reused: !self.context.is_typed });
        let function = InlineFunction { signature, first, body, bindings, variables };
        Ok(Expr::apply(Operation::InlineFunction(Arc::new(function)), Vec::new()))
    }
}
