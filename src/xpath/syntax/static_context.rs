//! What the names in an expression mean: prefixes, variables and functions.

use std::ops::Range;

use crate::diagnostic::text::{count, nearest, quote};
use crate::xml::{Name, Namespace, split_qname};
use crate::xpath::functions::v1::format_number::Picture;
use crate::xpath::functions::v1::library::{
    self, BooleanFunction, Function, NodesFunction, Signature, StringFunction,
};
use crate::xpath::functions::v1::library::{NumberFunction, Site};
use crate::xpath::functions::v1::xslt::{XSLT_NAMESPACE, system_property};
use crate::xpath::syntax::ast::{Expr, ExprKind, PathStart, Type, Variable};
use crate::xpath::syntax::lexer::LexicalName;
use crate::xpath::syntax::parser::require_nodes;
use crate::xpath::{Declarations, ErrorCode, HostFunction, SyntaxError, SyntaxErrorKind};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum XPathVersion {
    #[default]
    V1_0,
    V3_1,
}

/// What is known of the context item before an expression is evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ContextItemType {
    Node,
    /// It may be any item, or absent.
    Unknown,
}

/// Which standard functions an expression may call.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Library {
    /// XPath's own functions.
    Core,
    /// XPath's functions and those that XSLT adds.
    Xslt,
}

/// The most arguments that are tried to find out whether a function of some name exists.
pub(crate) const LIKELY_ARITY: usize = 12;

/// The static context of an expression. Start from [`StaticContext::core`] and set what differs.
#[derive(Clone, Copy)]
pub(crate) struct StaticContext<'v> {
    /// Looks up a prefix. It is never asked about the empty prefix or `xml`.
    pub(crate) prefixes: &'v dyn Fn(&str) -> Option<Namespace>,
    pub(crate) library: Library,
    /// Functions that the environment's [`Extension`](crate::xpath::Extension) answers.
    pub(crate) extensions: &'v [Name],
    pub(crate) variables: &'v dyn Fn(Name) -> Option<Variable>,
    /// The keys and decimal formats that the expression will be evaluated with.
    pub(crate) declarations: Option<&'v Declarations<'v>>,
    /// The node that supplies the base URI, as for `document('…')`. Without one, the current node
    /// does.
    pub(crate) site: Option<Site>,
    pub(crate) version: XPathVersion,
    /// Finds a function of the host's by name and number of arguments.
    pub(crate) functions: &'v dyn Fn(Name, usize) -> Option<HostFunction>,
    /// The namespace of element and type names without a prefix, in XPath 3.1.
    pub(crate) default_element_namespace: Namespace,
    /// Whether XPath 3.1 knows prefixes such as `xs` and `map` without a declaration.
    pub(crate) has_standard_prefixes: bool,
    pub(crate) context_item: ContextItemType,
    /// Whether nodes may have types from a schema; see [`Evaluator::within`](crate::xpath::Evaluator::within).
    pub(crate) is_typed: bool,
}

impl<'v> StaticContext<'v> {
    /// Returns a context for XPath 1.0 with the core library, no variables and no extensions.
    pub(crate) fn core(prefixes: &'v dyn Fn(&str) -> Option<Namespace>) -> Self {
        Self {
            prefixes,
            library: Library::Core,
            extensions: &[],
            variables: &|_| None,
            declarations: None,
            site: None,
            version: XPathVersion::V1_0,
            functions: &|_, _| None,
            default_element_namespace: Namespace::NONE,
            has_standard_prefixes: true,
            context_item: ContextItemType::Node,
            is_typed: false,
        }
    }

    pub(crate) fn namespace(
        &self,
        prefix: &str,
        span: Range<usize>,
    ) -> Result<Namespace, SyntaxError> {
        match prefix {
            "" => Ok(Namespace::NONE),
            "xml" => Ok(Namespace::XML),
            _ => (self.prefixes)(prefix).or_else(|| self.standard_namespace(prefix)).ok_or_else(
                || SyntaxError {
                    code: ErrorCode::XPST0081,
                    kind: SyntaxErrorKind::UnboundPrefix(prefix.into()),
                    ..SyntaxError::new(
                        span,
                        format!("the prefix {} is not declared", quote(prefix)),
                    )
                },
            ),
        }
    }

    fn standard_namespace(&self, prefix: &str) -> Option<Namespace> {
        let is_known = self.has_standard_prefixes && self.version == XPathVersion::V3_1;
        super::v3::standard_namespace(prefix).filter(|_| is_known).map(Namespace::new)
    }

    pub(crate) fn expand(
        &self,
        name: LexicalName<'_>,
        at: Range<usize>,
    ) -> Result<Name, SyntaxError> {
        Ok(Name::new(self.namespace(name.prefix, at)?, name.local))
    }

    fn expand_text(&self, text: &str, span: Range<usize>) -> Result<Name, SyntaxError> {
        match split_qname(text) {
            Some((prefix, local)) => self.expand(LexicalName { prefix, local }, span),
            None => Err(SyntaxError::new(span, format!("{} is not a name", quote(text)))),
        }
    }

    pub(crate) fn variable(
        &self,
        name: LexicalName<'_>,
        at: Range<usize>,
    ) -> Result<Expr, SyntaxError> {
        let variable = self.find_variable(self.expand(name, at.clone())?, at)?;
        Ok(Expr::new(ExprKind::Variable { variable, may_fail: false }))
    }

    pub(crate) fn find_variable(
        &self,
        name: Name,
        at: Range<usize>,
    ) -> Result<Variable, SyntaxError> {
        (self.variables)(name).ok_or_else(|| SyntaxError {
            kind: SyntaxErrorKind::UndefinedVariable(name),
            ..SyntaxError::coded(
                ErrorCode::XPST0008,
                at,
                format!("the variable `${}` is not defined", name.local()),
            )
        })
    }

    /// Adds what is known about a function that is not there and is in no standard namespace.
    pub(crate) fn explain_unknown_extension(&self, name: Name, error: &mut SyntaxError) {
        if let Some(known) = self.extensions.iter().find(|it| it.local() == name.local()) {
            error.help =
                Some(format!("`{}()` is in `{}`", name.local(), known.namespace().as_str()));
        } else if !self.extensions.iter().any(|it| it.namespace() == name.namespace()) {
            error.kind = SyntaxErrorKind::UnknownExtension;
        }
    }

    fn signatures(&self) -> impl Iterator<Item = &'static Signature> {
        library::CORE.iter().chain(if self.library == Library::Xslt { library::XSLT } else { &[] })
    }

    pub(crate) fn function(
        &self,
        name: LexicalName<'_>,
        span: Range<usize>,
        is_guarded: bool,
    ) -> Result<Signature, SyntaxError> {
        let LexicalName { prefix, local } = name;
        if prefix.is_empty() {
            return self.signatures().find(|it| it.0 == local).copied().ok_or_else(|| {
                let error = SyntaxError::new(span, format!("there is no function `{local}()`"));
                if library::LATER.split(' ').any(|later| later == local) {
                    error.with_help("it belongs to XPath 2.0; the expression must be XPath 1.0")
                } else if library::find(library::XSLT, local).is_some() {
                    error.with_help(
                        "it belongs to XSLT; only XPath's own functions are allowed here",
                    )
                } else {
                    error.suggesting(nearest(local, self.signatures().map(|it| it.0)))
                }
            });
        }
        let name = self.expand(name, span.clone())?;
        if self.extensions.contains(&name) {
            Ok((name.local(), 1, 1, Function::Nodes(NodesFunction::Extension(name))))
        } else if is_guarded {
            Ok((name.local(), 0, usize::MAX, Function::Nodes(NodesFunction::Unavailable(name))))
        } else {
            let uri = name.namespace();
            let message = format!(
                "there is no function `{local}()` in the namespace {}",
                quote(uri.as_str())
            );
            let mut error = SyntaxError::new(span, message);
            self.explain_unknown_extension(name, &mut error);
            Err(error)
        }
    }

    /// Builds a call, and checks its arguments as far as they are known at compile time.
    pub(crate) fn call(
        &self,
        (name, fewest, most, mut function): Signature,
        arguments: Vec<(Expr, Range<usize>)>,
        span: Range<usize>,
    ) -> Result<Expr, SyntaxError> {
        if !(fewest..=most).contains(&arguments.len()) {
            let wanted = match most - fewest {
                0 => count(most, "argument"),
                1 => format!("{fewest} or {most} arguments"),
                _ => format!("at least {fewest} arguments"),
            };
            let message = format!("`{name}()` takes {wanted}, not {}", arguments.len());
            return Err(SyntaxError::new(span, message));
        }
        for (index, (argument, span)) in arguments.iter().enumerate() {
            if function.wants_nodes(index) && argument.value_type != Type::Nodes {
                require_nodes(argument, span.clone(), &format!("`{name}()` needs a node-set"))?;
            }
        }
        if let Some(constant) = self.check_literals(&mut function, &arguments)? {
            return Ok(constant);
        }
        if let Function::Nodes(NodesFunction::Document(site)) = &mut function {
            *site = self.site;
        }
        let mut arguments: Vec<Expr> = arguments.into_iter().map(|(it, _)| it).collect();
        // Every function whose only argument is optional defaults to the context node.
        if arguments.is_empty() && most == 1 {
            arguments.push(Expr::path(PathStart::Context, Vec::new()));
        }
        Ok(Expr::call(function, arguments))
    }

    /// Checks the literals that name something, and answers the calls that ask about smlif itself.
    fn check_literals(
        &self,
        function: &mut Function,
        arguments: &[(Expr, Range<usize>)],
    ) -> Result<Option<Expr>, SyntaxError> {
        let literal = |index: usize| {
            let (argument, span) = arguments.get(index)?;
            Some((argument.as_literal()?, span.clone()))
        };
        match (function, literal(0)) {
            (Function::Boolean(BooleanFunction::FunctionAvailable), Some((text, span))) => {
                let name = self.expand_text(text, span)?;
                let found = is_available(name, self.extensions)
                    || (0..=LIKELY_ARITY).any(|it| (self.functions)(name, it).is_some());
                let answer = if found { BooleanFunction::True } else { BooleanFunction::False };
                return Ok(Some(Expr::call(Function::Boolean(answer), Vec::new())));
            }
            (Function::String(StringFunction::SystemProperty), Some((text, span))) => {
                // Stylesheet-based processors have `xsl` in scope, and rule sets rely on it.
                let name = match text.strip_prefix("xsl:") {
                    Some(local) if (self.prefixes)("xsl").is_none() => {
                        Name::new(Namespace::new(XSLT_NAMESPACE), local)
                    }
                    _ => self.expand_text(text, span)?,
                };
                let value = Expr::literal(system_property(name));
                return Ok(Some(match value.as_literal() {
                    Some("1") => Expr::call(Function::Number(NumberFunction::Number), vec![value]),
                    _ => value,
                }));
            }
            (Function::Nodes(NodesFunction::Key(known)), Some((text, span))) => {
                let name = *known.insert(self.expand_text(text, span.clone())?);
                if !self.declarations.is_some_and(|it| it.has_key(name)) {
                    let message = format!("no `xsl:key` is named {}", quote(text));
                    return Err(SyntaxError::new(span, message));
                }
            }
            (Function::String(StringFunction::FormatNumber), _) => {
                let mut format = self.declarations.and_then(|it| it.decimal_format(Name::NONE));
                if let Some((text, span)) = literal(2) {
                    let name = self.expand_text(text, span.clone())?;
                    format = self.declarations.and_then(|it| it.decimal_format(name));
                    if format.is_none() {
                        let message = format!("no `xsl:decimal-format` is named {}", quote(text));
                        return Err(SyntaxError::new(span, message));
                    }
                }
                let is_known = arguments.len() == 2 || literal(2).is_some();
                if let Some((picture, span)) = literal(1).filter(|_| is_known) {
                    Picture::parse(picture, &format.cloned().unwrap_or_default())
                        .map_err(|message| SyntaxError::new(span, message))?;
                }
            }
            _ => {}
        }
        Ok(None)
    }
}

/// Returns what `function-available()` says about a function that is not the host's.
pub(crate) fn is_available(name: Name, extensions: &[Name]) -> bool {
    let has = |library| library::find(library, name.local()).is_some();
    extensions.contains(&name)
        || name.namespace() == Namespace::NONE && (has(library::CORE) || has(library::XSLT))
}
