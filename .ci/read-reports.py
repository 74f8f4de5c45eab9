"""Reads smlif's SARIF and JUnit with other people's parsers, and compares them with its JSON.

Usage: read-reports.py PATH_TO_SMLIF. Needs `pip install sarif-tools junitparser`.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from junitparser import JUnitXml
from sarif import loader

MODELS = ["fixtures/inventory", "fixtures/inventory-broken", "fixtures/cases"]


def report(folder, name):
    path = Path(folder) / f"report.{name}"
    subprocess.run([sys.argv[1], "validate", *MODELS, "--quiet", "--format", name, "-o", path])
    return str(path)


with tempfile.TemporaryDirectory() as folder:
    models = json.loads(Path(report(folder, "json")).read_text(encoding="utf-8"))["models"]
    diagnostics = [diagnostic for model in models for diagnostic in model["diagnostics"]]
    errors = [it["code"] for it in diagnostics if it["severity"] == "error"]
    assert errors and len(errors) < len(diagnostics)

    records = loader.load_sarif_file(report(folder, "sarif")).get_records()
    assert [(it["Code"], it["Severity"], int(it["Line"])) for it in records] == [
        (it["code"], it["severity"], it["line"]) for it in diagnostics
    ]

    suites = list(JUnitXml.fromfile(report(folder, "junit")))
    assert [suite.name for suite in suites] == [model["source"] for model in models]
    assert [result.type for suite in suites for case in suite for result in case.result] == errors

print(f"SARIF and JUnit agree with JSON on {len(diagnostics)} diagnostics in {len(models)} models")
