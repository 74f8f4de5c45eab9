"""Runs Schematron the usual way, through stylesheets. Exits with 1 if an assertion fails.

    schematron.py lxml RULES DOCUMENT...
    schematron.py compile RULES STYLESHEET
    schematron.py saxon STYLESHEET DOCUMENT...
"""

import sys


def load(rules, **options):
    from lxml import etree, isoschematron

    return isoschematron.Schematron(etree.parse(rules), phase="#ALL", validate_schema=False, **options)


def lxml(rules, *documents):
    from lxml import etree

    schematron = load(rules)
    return all([schematron.validate(etree.parse(document)) for document in documents])


def compile_rules(rules, stylesheet):
    load(rules, store_xslt=True).validator_xslt.write(stylesheet)
    return True


def saxon(stylesheet, *documents):
    from saxonche import PySaxonProcessor

    executable = PySaxonProcessor(license=False).new_xslt30_processor().compile_stylesheet(stylesheet_file=stylesheet)
    return all(["<svrl:failed-assert" not in executable.transform_to_string(source_file=document) for document in documents])


if __name__ == "__main__":
    mode = {"lxml": lxml, "compile": compile_rules, "saxon": saxon}[sys.argv[1]]
    sys.exit(0 if mode(*sys.argv[2:]) else 1)
