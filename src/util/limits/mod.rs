//! Every limit, with its reason. Input that is past a limit gets a `limit/` diagnostic.

mod io;
mod model;
mod process;
mod regex;
mod rules;
mod xml;
mod xpath;
mod xsd;

pub(crate) use io::*;
pub(crate) use model::*;
pub(crate) use process::*;
pub(crate) use regex::*;
pub(crate) use rules::*;
pub(crate) use xml::*;
pub(crate) use xpath::*;
pub(crate) use xsd::*;
