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
from collections.abc import Callable
from pathlib import Path
from typing import Any

FINDING = re.compile(r"<svrl:(?:failed-assert|successful-report)\b([^>]*)>")


def stylesheet_of(rules: str) -> Any:
    """Takes the steps of `isoschematron.Schematron`, which itself loses the base URI that `document()` needs."""
    from lxml import etree, isoschematron

    expanded = isoschematron.iso_abstract_expand(isoschematron.iso_dsdl_include(etree.parse(rules)))
    stylesheet = isoschematron.iso_svrl_for_xslt1(expanded, phase="'#ALL'")
    stylesheet.docinfo.URL = rules
    return stylesheet


def lxml(rules: str, *documents: str) -> bool:
    from lxml import etree, isoschematron

    check = etree.XSLT(stylesheet_of(rules))
    errors = [isoschematron.svrl_validation_errors(check(etree.parse(it))) for it in documents]
    return not any(errors)


def compile_rules(rules: str, output: str, phase: str) -> bool:
    import stylesheet
    from lxml import etree

    is_xpath_1 = etree.parse(rules).getroot().get("queryBinding", "xslt") == "xslt"
    (stylesheet_of(rules) if is_xpath_1 else stylesheet.compile_rules(Path(rules), phase)).write(
        output
    )
    return True


def saxon(stylesheet: str, *documents: str) -> bool:
    from saxonche import PySaxonProcessor

    executable = (
        PySaxonProcessor(license=False)
        .new_xslt30_processor()
        .compile_stylesheet(stylesheet_file=stylesheet)
    )
    findings = [
        it
        for document in documents
        for it in FINDING.findall(executable.transform_to_string(source_file=document))
    ]
    for attributes in findings:
        identifier = re.search(r'\sid="([^"]*)"', attributes)
        print(identifier[1] if identifier else "")
    return not findings


if __name__ == "__main__":
    modes: dict[str, Callable[..., bool]] = {"lxml": lxml, "compile": compile_rules, "saxon": saxon}
    try:
        sys.exit(0 if modes[sys.argv[1]](*sys.argv[2:]) else 1)
    except Exception:  # noqa: BLE001 - a crash must not exit with 1, which means a finding.
        traceback.print_exc()
        sys.exit(2)
