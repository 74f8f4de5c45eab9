//! SML references and the constraints on them.

codes! {
    SCHEMA = "sml/schema", Nonconforming, "a schema breaks a rule on SML's constraints";
    BAD_POINTER = "sml/bad-pointer", Invalid, "a reference's fragment is not a pointer to an element";
    MULTIPLE_TARGETS = "sml/multiple-targets", Invalid, "a reference has more than one target";
    TARGET_REQUIRED = "sml/target-required", Invalid, "a reference that must have a target has none";
    TARGET_ELEMENT = "sml/target-element", Invalid, "a reference's target is the wrong element";
    TARGET_TYPE = "sml/target-type", Invalid, "a reference's target has the wrong type";
    CYCLE = "sml/cycle", Invalid, "references of an acyclic type form a cycle";
    DUPLICATE_KEY = "sml/duplicate-key", Invalid, "two elements have the same key";
    KEY_FIELD = "sml/key-field", Invalid, "a key's field is missing, repeated or not a simple value";
    KEYREF = "sml/keyref", Invalid, "a key reference matches no key";
    UNRESOLVED = "sml/unresolved", Warning, "a reference has no target in the model";
    NILREF_WITHOUT_REF = "sml/nilref-without-ref", Warning, "`sml:nilref` is on an element that is not a reference";
    IGNORED = "sml/ignored", Warning, "a constraint or rule stands where it has no meaning";
}
