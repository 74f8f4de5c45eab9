"""Turns Schematron with XPath 2.0 or later into an XSLT 3.0 stylesheet that writes SVRL.

lxml's copy of the ISO skeleton serves XSLT 1.0 only, and takes over ten minutes to expand EN 16931's
abstract patterns. This writes the same kind of stylesheet: a mode for each pattern and a template
for each rule. It does not report the rules that fired or the findings' diagnostics, which favours
the processor that runs it.
"""

import copy
import re
from pathlib import Path
from typing import Any

from lxml import etree

SCH = "{http://purl.oclc.org/dsdl/schematron}"
XSLT = "http://www.w3.org/1999/XSL/Transform"
SVRL = "http://purl.oclc.org/dsdl/svrl"

Element = Any


def with_includes(path: Path) -> Element:
    root = etree.parse(path).getroot()
    for include in list(root.iter(SCH + "include")):
        include.getparent().replace(include, with_includes(path.parent / include.get("href")))
    return root


def instantiate(pattern: Element, abstract: Element) -> Element:
    parameters = {it.get("name").strip(): it.get("value") for it in pattern.iter(SCH + "param")}
    instance = copy.deepcopy(abstract)
    for element in instance.iter(SCH + "*"):
        for name in {"context", "test", "select", "value"} & set(element.attrib):
            element.set(
                name,
                re.sub(r"\$([\w.-]+)", lambda it: parameters.get(it[1], it[0]), element.get(name)),
            )
    return instance


def xsl(parent: Element, instruction: str, **attributes: str) -> Element:
    return etree.SubElement(parent, f"{{{XSLT}}}{instruction}", attributes)


def add_variables(parent: Element, holder: Element) -> None:
    for let in holder.findall(SCH + "let"):
        xsl(parent, "variable", name=let.get("name"), select=let.get("value"))


def add_assertion(template: Element, assertion: Element) -> None:
    is_report = assertion.tag == SCH + "report"
    test = xsl(
        template,
        "if",
        test=assertion.get("test") if is_report else f"not(({assertion.get('test')}))",
    )
    finding = etree.SubElement(
        test,
        f"{{{SVRL}}}{'successful-report' if is_report else 'failed-assert'}",
        location="{path()}",
    )
    finding.set("id", assertion.get("id", ""))
    finding.text = assertion.text
    for part in assertion:
        select = (
            part.get("select")
            or part.get("path")
            or ("name()" if part.tag == SCH + "name" else "()")
        )
        xsl(finding, "value-of", select=select).tail = part.tail


def compile_rules(path: Path, phase: str) -> Element:
    schema = with_includes(path)
    etree.strip_tags(schema, etree.Comment, etree.ProcessingInstruction)
    prefixes = {prefix: uri for prefix, uri in schema.nsmap.items() if prefix} | {
        it.get("prefix"): it.get("uri") for it in schema.findall(SCH + "ns")
    }
    prefixes = {"xs": "http://www.w3.org/2001/XMLSchema"} | prefixes | {"xsl": XSLT, "svrl": SVRL}
    prefixes.pop("xml", None)
    sheet = etree.Element(f"{{{XSLT}}}stylesheet", version="3.0", nsmap=prefixes)
    # The rules name their look-up files relative to themselves.
    sheet.set("{http://www.w3.org/XML/1998/namespace}base", path.resolve().as_uri())
    sheet.extend(copy.deepcopy(it) for it in schema.findall(f"{{{XSLT}}}*"))
    add_variables(sheet, schema)
    report = etree.SubElement(xsl(sheet, "template", match="/"), f"{{{SVRL}}}schematron-output")
    patterns = schema.findall(SCH + "pattern")
    active = {it.get("pattern") for it in schema.findall(f"{SCH}phase[@id='{phase}']/{SCH}active")}
    for number, pattern in enumerate(patterns):
        if pattern.get("abstract") == "true" or phase != "#ALL" and pattern.get("id") not in active:
            continue
        if pattern.get("is-a"):
            pattern = instantiate(
                pattern, next(it for it in patterns if it.get("id") == pattern.get("is-a"))
            )
        mode, rules = f"pattern-{number}", pattern.findall(SCH + "rule")
        children = "@*|*" if any("@" in rule.get("context") for rule in rules) else "*"
        add_variables(sheet, pattern)
        xsl(report, "apply-templates", select="/", mode=mode)
        xsl(
            xsl(sheet, "template", match="/|*|@*", mode=mode, priority="-1"),
            "apply-templates",
            select=children,
            mode=mode,
        )
        for index, rule in enumerate(rules):
            template = xsl(
                sheet,
                "template",
                match=rule.get("context"),
                mode=mode,
                priority=str(len(rules) - index),
            )
            add_variables(template, rule)
            for assertion in rule.iter(SCH + "assert", SCH + "report"):
                add_assertion(template, assertion)
            xsl(template, "apply-templates", select=children, mode=mode)
    return etree.ElementTree(sheet)
