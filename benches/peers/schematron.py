"""Runs Schematron the usual way, through stylesheets.

    schematron.py lxml RULES DOCUMENT...
    schematron.py compile RULES STYLESHEET PHASE
    schematron.py saxon STYLESHEET DOCUMENT...

It exits with 1 if there is a finding, and with 2 on a crash. `saxon` also prints the id of each
finding on a line.
"""

import re
import sys
import traceback
from typing import Any

XSLT = "http://www.w3.org/1999/XSL/Transform"
FINDING = re.compile(r"<svrl:(?:failed-assert|successful-report)\b([^>]*)>")


def stylesheet_of(rules: str, phase: str = "#ALL") -> Any:
    """Takes the steps of `isoschematron.Schematron`, which itself loses the base URI that `document()` needs."""
    from lxml import etree, isoschematron

    schema = etree.parse(rules)
    # The skeleton is written for XSLT 1.0, but it only copies expressions, so it serves later versions too.
    is_later = schema.getroot().attrib.pop("queryBinding", "xslt") != "xslt"
    expanded = isoschematron.iso_abstract_expand(isoschematron.iso_dsdl_include(schema))
    declarations = [it for it in expanded.getroot() if it.tag in (f"{{{XSLT}}}{name}" for name in ("function", "template", "variable", "param"))]
    for declaration in declarations:
        expanded.getroot().remove(declaration)
    stylesheet = isoschematron.iso_svrl_for_xslt1(expanded, phase=etree.XSLT.strparam(phase))
    stylesheet.getroot().extend(declarations)
    if is_later:
        stylesheet.getroot().set("version", "3.0")
    stylesheet.docinfo.URL = rules
    return stylesheet


def lxml(rules: str, *documents: str) -> bool:
    from lxml import etree, isoschematron

    check = etree.XSLT(stylesheet_of(rules))
    return all([not isoschematron.svrl_validation_errors(check(etree.parse(document))) for document in documents])


def compile_rules(rules: str, stylesheet: str, phase: str) -> bool:
    from pathlib import Path

    tree = stylesheet_of(rules, phase)
    # The rules name their look-up files relative to themselves.
    tree.getroot().set("{http://www.w3.org/XML/1998/namespace}base", Path(rules).resolve().as_uri())
    tree.write(stylesheet)
    return True


def saxon(stylesheet: str, *documents: str) -> bool:
    from saxonche import PySaxonProcessor

    executable = PySaxonProcessor(license=False).new_xslt30_processor().compile_stylesheet(stylesheet_file=stylesheet)
    findings = [it for document in documents for it in FINDING.findall(executable.transform_to_string(source_file=document))]
    for attributes in findings:
        identifier = re.search(r'\sid="([^"]*)"', attributes)
        print(identifier[1] if identifier else "")
    return not findings


if __name__ == "__main__":
    mode = {"lxml": lxml, "compile": compile_rules, "saxon": saxon}[sys.argv[1]]
    try:
        sys.exit(0 if mode(*sys.argv[2:]) else 1)
    except Exception:
        traceback.print_exc()
        sys.exit(2)
