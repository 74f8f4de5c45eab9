"""Runs Schematron the usual way, through stylesheets. Exits with 1 if an assertion fails, 2 on a crash.

    schematron.py lxml RULES DOCUMENT...
    schematron.py compile RULES STYLESHEET
    schematron.py saxon STYLESHEET DOCUMENT...
"""

import sys
import traceback


def stylesheet_of(rules):
    """The steps of `isoschematron.Schematron`, which itself loses the base URI that `document()` needs."""
    from lxml import etree, isoschematron

    expanded = isoschematron.iso_abstract_expand(isoschematron.iso_dsdl_include(etree.parse(rules)))
    stylesheet = isoschematron.iso_svrl_for_xslt1(expanded, phase="'#ALL'")
    stylesheet.docinfo.URL = rules
    return stylesheet


def lxml(rules, *documents):
    from lxml import etree, isoschematron

    check = etree.XSLT(stylesheet_of(rules))
    return all([not isoschematron.svrl_validation_errors(check(etree.parse(document))) for document in documents])


def compile_rules(rules, stylesheet):
    stylesheet_of(rules).write(stylesheet)
    return True


def saxon(stylesheet, *documents):
    from saxonche import PySaxonProcessor

    executable = PySaxonProcessor(license=False).new_xslt30_processor().compile_stylesheet(stylesheet_file=stylesheet)
    return all(["<svrl:failed-assert" not in executable.transform_to_string(source_file=document) for document in documents])


if __name__ == "__main__":
    mode = {"lxml": lxml, "compile": compile_rules, "saxon": saxon}[sys.argv[1]]
    try:
        sys.exit(0 if mode(*sys.argv[2:]) else 1)
    except Exception:
        traceback.print_exc()
        sys.exit(2)
