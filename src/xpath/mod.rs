//! XPath 1.0 and XSLT patterns.
