//! XML Schema 1.0 Second Edition and XML Schema 1.1, Parts 1 and 2.
//!
//! [`compose_as`] turns schema documents into a [`Schema`], which is shared between threads.
//! [`Schema::assess_fully`] checks a document against it and returns a [`Psvi`]. Every component
//! keeps the node that it came from, so other modules can read its annotations and foreign
//! attributes. A clause number without a version is that of version 1.0.
//!
//! | Module | Job |
//! |---|---|
//! | `component`, `wildcard`, `schema` | The components, and queries on them |
//! | `simple_type` | Facets, and checking a text against a simple type |
//! | `content` | Content models as automata with counters |
//! | `xpath_test` | The XPath of assertions and type alternatives |
//! | `compile` | Building components from documents, with the constraints on their XML form |
//! | `constraints` | The constraints on components that need the whole schema |
//! | `assess`, `segment`, `psvi` | Checking an instance, whole or as a stream, and its results |
//! | `identity`, `error_index`, `cited` | Keys, and what the checks that span a document share |

mod assess;
mod budget;
mod cited;
mod compile;
mod component;
mod constraints;
mod content;
mod error_index;
mod hints;
mod identity;
mod psvi;
mod schema;
mod segment;
mod simple_type;
#[cfg(test)]
mod testing;
mod wildcard;
mod wording;
mod xpath_test;

pub(crate) use assess::{AssessmentReport, RereadableInput};
pub(crate) use budget::WorkBudget;
#[cfg(any(test, fuzzing))]
pub(crate) use compile::compose;
pub(crate) use compile::{
    SchemaLocator, SchemaRequest, SymbolSpace, compose_as, document_version, is_schema_document,
    schema_requests, top_level_definitions,
};
pub(crate) use component::{Derivation, ElementDeclaration, ElementId, TypeId};
pub(crate) use hints::late_hints;
pub(crate) use identity::{
    KeyLookup, KeyRows, KeySequence, KeyTable, NameTest, NodeScopes, Path, PathKind, PathParser,
    PropagationCache, ScopedTarget,
};
pub(crate) use psvi::{Psvi, RecentAttributions, TypedValue};
pub(crate) use schema::Schema;
