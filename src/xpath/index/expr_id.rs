//! The structural identity of expressions. Caches are keyed by it, so `b[@id='x']` and
//! `b[@id='y']` share one index on `@id`, although they were compiled apart.

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::{Arc, OnceLock};

use foldhash::fast::FixedState;

use crate::xpath::syntax::ast::{Expr, Step};

#[derive(PartialEq, Eq, Hash)]
enum Subtree {
    Expr(Expr),
    Step(Step),
}

/// A copy of a part of a syntax tree. Two are equal when those parts are.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct ExprId(Arc<HashedSubtree>);

#[derive(PartialEq, Eq)]
struct HashedSubtree {
    hash: u64,
    subtree: Subtree,
}

impl ExprId {
    fn new(subtree: Subtree) -> Self {
        Self(Arc::new(HashedSubtree { hash: FixedState::default().hash_one(&subtree), subtree }))
    }
}

impl Hash for ExprId {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0.hash);
    }
}

/// A value that is computed from the syntax tree on first use. It is no part of the syntax, so
/// comparing and hashing a tree ignore it.
#[derive(Clone)]
pub(crate) struct Derived<T>(pub(crate) OnceLock<T>);

impl<T> Default for Derived<T> {
    fn default() -> Self {
        Self(OnceLock::new())
    }
}

impl<T> PartialEq for Derived<T> {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl<T> Eq for Derived<T> {}

impl<T> Hash for Derived<T> {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

/// An identity that is computed only when a cache first asks for it. Every call must pass the same
/// expression or step.
pub(crate) type LazyExprId = Derived<ExprId>;

impl LazyExprId {
    #[inline]
    pub(crate) fn of(&self, expr: &Expr) -> ExprId {
        self.0.get_or_init(|| ExprId::new(Subtree::Expr(expr.clone()))).clone()
    }

    #[inline]
    pub(crate) fn of_step(&self, step: &Step) -> ExprId {
        self.0.get_or_init(|| ExprId::new(Subtree::Step(step.clone()))).clone()
    }
}
