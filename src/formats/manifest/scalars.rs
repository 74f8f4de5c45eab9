//! Values that people write in more than one TOML type.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::datatypes::XsdVersion;

/// A string, a number or a boolean, as text.
#[derive(Clone, PartialEq, Serialize)]
#[serde(transparent)]
pub(crate) struct ScalarText(pub(crate) String);

impl<'de> Deserialize<'de> for ScalarText {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match toml::Value::deserialize(deserializer)? {
            toml::Value::String(text) => Ok(Self(text)),
            toml::Value::Array(_) | toml::Value::Table(_) => {
                Err(de::Error::custom("write a string or a number here"))
            }
            other => Ok(Self(other.to_string())),
        }
    }
}

/// `"1.1"` or `1.1`.
#[derive(Clone, Copy)]
pub(crate) struct VersionNumber(pub(crate) XsdVersion);

impl<'de> Deserialize<'de> for VersionNumber {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        ScalarText::deserialize(deserializer)?.0.parse().map(Self).map_err(de::Error::custom)
    }
}

impl Serialize for VersionNumber {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.0.number())
    }
}
