//! Shared tables of nodes and indexes on them, which make joins take linear time.

pub(super) mod aggregate;
pub(super) mod cache;
pub(super) mod expr_id;
mod joins;
pub(super) mod lookup;
pub(super) mod names;
pub(super) mod table;
pub(super) mod typed;
