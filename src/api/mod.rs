//! The public functions of the crate.

pub(crate) mod coverage;
mod pack;
mod unpack;
mod validate;
mod validator;

pub use pack::{PackOptions, Packed, pack};
pub use unpack::{Unpacked, unpack};
pub use validate::validate;
pub(crate) use validate::validate_with_logs;
pub use validator::{Validator, ValidatorBuilder};
