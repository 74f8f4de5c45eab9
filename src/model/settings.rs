//! The choices that change a model's verdict, and so are stored with it.

use std::collections::BTreeMap;

use crate::datatypes::XsdVersion;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct CheckSettings {
    /// `None` lets each schema show which version it needs.
    pub(crate) xsd_version: Option<XsdVersion>,
    /// Whether `xi:include` elements in instances are expanded.
    pub(crate) xinclude: bool,
    /// Whether an instance that has no other schema is checked against its own DTD.
    pub(crate) check_doctypes: bool,
    /// The aliases of the resources that are DTDs for all instances.
    pub(crate) dtds: Vec<String>,
    /// The Schematron phase: a name, `#DEFAULT` or `#ALL`.
    pub(crate) phase: Option<String>,
    pub(crate) honor_roles: bool,
    /// Values for the rules' top-level variables and parameters, by name.
    pub(crate) params: BTreeMap<String, String>,
}

impl CheckSettings {
    /// Replaces each setting that `chosen` has a value for.
    pub(crate) fn override_with(&mut self, chosen: &Self) {
        self.xsd_version = chosen.xsd_version.or(self.xsd_version);
        self.xinclude |= chosen.xinclude;
        self.phase = chosen.phase.clone().or(self.phase.take());
        self.honor_roles |= chosen.honor_roles;
        self.params.extend(chosen.params.clone());
    }
}

impl XsdVersion {
    /// The version's number, as users and stored files write it.
    pub(crate) fn number(self) -> &'static str {
        match self {
            Self::V1_0 => "1.0",
            Self::V1_1 => "1.1",
        }
    }
}

impl std::str::FromStr for XsdVersion {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let known = [Self::V1_0, Self::V1_1].into_iter().find(|it| it.number() == text);
        known.ok_or_else(|| format!("XML Schema has the versions 1.0 and 1.1, not `{text}`"))
    }
}
