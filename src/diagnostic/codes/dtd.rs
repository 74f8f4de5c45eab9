//! Validity under a document type definition.

codes! {
    ELEMENT = "dtd/element", Invalid, "an element is not declared, or the root is not the one that the DOCTYPE names";
    CONTENT = "dtd/content", Invalid, "an element's content does not match its declaration";
    ATTRIBUTE = "dtd/attribute", Invalid, "an attribute is undeclared or missing, or its value does not fit its declaration";
    ID = "dtd/id", Invalid, "an ID is used twice, or a reference names no ID";
    ENTITY = "dtd/entity", Invalid, "the document names an entity that the DTD does not declare";
    STANDALONE = "dtd/standalone", Invalid, "a standalone document depends on an external declaration";
    DECLARATION = "dtd/declaration", Invalid, "a declaration in the DTD breaks a validity constraint";
    UNCHECKED = "dtd/unchecked", Warning, "a document was not checked against its DTD";
}
