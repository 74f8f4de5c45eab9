//! XML Schema 1.0 Second Edition, Parts 1 and 2.
//!
//! [`compose`] turns schema documents into a [`Schema`], which is shared between threads.
//! [`Schema::assess`] checks a document against it and gives a [`Psvi`]. Every component keeps the
//! node that it came from, so other modules can read its annotations and foreign attributes.
//!
//! | Module | Job |
//! |---|---|
//! | `component`, `wildcard`, `schema` | The components, and questions about them |
//! | `pattern`, `datatype` | Part 2: regular expressions, values, facets |
//! | `content` | Content models as automata with counters |
//! | `load` | From documents to components, with the constraints on their XML representation |
//! | `constraints` | The constraints on components that need the whole schema |
//! | `assess`, `identity`, `hints`, `budget`, `damage`, `psvi` | Checking an instance, and what is learnt from it |

mod assess;
mod budget;
mod compile;
mod component;
mod constraints;
mod content;
mod error_index;
mod hints;
mod identity;
mod psvi;
mod schema;
mod simple_type;
#[cfg(test)]
mod testing;
mod wildcard;
mod wording;
mod xpath_test;

pub(crate) use compile::{
    SchemaLocator, SchemaRequest, SymbolSpace, TopLevelDefinition, compose, compose_as,
    document_version, is_schema_document, schema_requests, top_level_definitions,
};
pub(crate) use component::{Derivation, ElementDeclaration, ElementId, TypeId};
pub(crate) use hints::late_hints;
pub(crate) use identity::{NameTest, PathKind, PathParser, reaches_table};
pub(crate) use psvi::{Psvi, TypedValue};
pub(crate) use schema::Schema;
