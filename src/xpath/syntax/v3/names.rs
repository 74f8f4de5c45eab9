//! Resolves the names of elements, types and variables.

use super::Grammar;
use super::tokens::{NameToken, Qualifier};
use crate::xml::{Name, Namespace};
use crate::xpath::syntax::ast::{Expr, ExprKind, Type, Variable};
use crate::xpath::syntax::operation::{BindingId, Operation};
use crate::xpath::syntax::parser::SyntaxResult;
use crate::xpath::{ErrorCode, SyntaxError};

pub(crate) const FUNCTIONS_NAMESPACE: &str = "http://www.w3.org/2005/xpath-functions";
pub(crate) const ERRORS_NAMESPACE: &str = "http://www.w3.org/2005/xqt-errors";

/// Returns the namespace that the specifications use a prefix for.
pub(crate) fn standard_namespace(prefix: &str) -> Option<&'static str> {
    Some(match prefix {
        "xs" => "http://www.w3.org/2001/XMLSchema",
        "xsi" => "http://www.w3.org/2001/XMLSchema-instance",
        "fn" => FUNCTIONS_NAMESPACE,
        "math" => "http://www.w3.org/2005/xpath-functions/math",
        "map" => "http://www.w3.org/2005/xpath-functions/map",
        "array" => "http://www.w3.org/2005/xpath-functions/array",
        "err" => ERRORS_NAMESPACE,
        _ => return None,
    })
}

impl<'t> Grammar<'t, '_> {
    /// `is_element` says whether the default namespace for elements and types applies.
    pub(super) fn namespace_of(
        &self,
        name: &NameToken<'t>,
        is_element: bool,
    ) -> SyntaxResult<Namespace> {
        match &name.qualifier {
            Qualifier::Prefix(prefix) => self.context.namespace(prefix, name.span.clone()),
            Qualifier::Uri(uri) if uri == Namespace::XMLNS.as_str() => Err(SyntaxError::coded(
                ErrorCode::XQST0070,
                name.span.clone(),
                "no name can be in the `xmlns` namespace",
            )),
            Qualifier::Uri(uri) => Ok(Namespace::new(uri)),
            _ if is_element => Ok(self.context.default_element_namespace),
            _ => Ok(Namespace::NONE),
        }
    }

    pub(super) fn expand(&self, name: &NameToken<'t>, is_element: bool) -> SyntaxResult<Name> {
        Ok(Name::new(self.namespace_of(name, is_element)?, name.local))
    }

    pub(super) fn variable_name(&mut self) -> SyntaxResult<Name> {
        self.lexer.expect("$")?;
        let name = self.lexer.expect_name("a variable's name")?;
        self.expand(&name, false)
    }

    pub(super) fn variable_reference(&mut self) -> SyntaxResult<Expr> {
        let start = self.lexer.offset();
        let name = self.variable_name()?;
        if let Some((index, declared)) =
            self.bindings.iter().enumerate().rfind(|(_, it)| it.name == name)
        {
            let (value_type, may_fail) = (declared.value_type, declared.may_fail);
            return Ok(Expr::apply(
                Operation::Binding { id: BindingId(index as u16), value_type, may_fail },
                Vec::new(),
            ));
        }
        let mut variable = self.context.find_variable(name, self.lexer.since(start))?;
        // The host's numbers are doubles, but `Type::Number` means an integer here.
        if variable.value_type == Type::Number {
            variable = Variable { value_type: Type::Sequence, ..variable };
        }
        Ok(Expr::new(ExprKind::Variable { variable, may_fail: true }))
    }
}
