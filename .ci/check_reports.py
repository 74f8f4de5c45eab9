"""Checks smlif's reports with other people's tools.

SARIF and JUnit must parse and agree with the JSON report. If a folder of specifications is given,
SARIF must also match its JSON schema, and `svrl-iso` must match ISO's grammar.

Usage: check_reports.py PATH_TO_SMLIF [SPEC_FOLDER]
Needs `pip install sarif-tools junitparser jsonschema`, and `jing` for SVRL.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from jsonschema import validate
from junitparser import JUnitXml
from sarif import loader

MODELS = ["fixtures/inventory", "fixtures/inventory-broken", "fixtures/cases"]


def report(folder: Path, name: str, models: list[str]) -> Path:
    """Writes a report in one format, and returns its path."""
    path = folder / f"report.{name}"
    path.unlink(missing_ok=True)
    command = [sys.argv[1], "validate", *models, "--quiet", "--format", name, "-o", str(path)]
    subprocess.run(command, check=False)
    return path


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


def check_agreement(folder: Path) -> None:
    models = read_json(report(folder, "json", MODELS))["models"]
    diagnostics = [diagnostic for model in models for diagnostic in model["diagnostics"]]
    errors = [it["code"] for it in diagnostics if it["severity"] == "error"]
    assert errors and len(errors) < len(diagnostics)

    records = loader.load_sarif_file(str(report(folder, "sarif", MODELS))).get_records()
    assert [(it["Code"], it["Severity"], int(it["Line"])) for it in records] == [
        (it["code"], it["severity"], it["line"]) for it in diagnostics
    ]

    suites = list(JUnitXml.fromfile(str(report(folder, "junit", MODELS))))
    cases = [case for suite in suites for case in suite]
    assert [suite.name for suite in suites] == [model["source"] for model in models]
    assert [result.type for case in cases for result in case.result] == errors
    assert len({case.name for case in cases}) == len(cases)
    print(f"SARIF and JUnit agree with JSON on {len(diagnostics)} diagnostics")


def check_grammars(folder: Path, specifications: Path) -> None:
    schema = read_json(specifications / "sarif-schema-2.1.0.json")
    validate(read_json(report(folder, "sarif", MODELS)), schema)
    for models in [MODELS[:1], MODELS[1:2], MODELS]:
        svrl = report(folder, "svrl-iso", models)
        subprocess.run(["jing", "-c", str(specifications / "svrl.rnc"), str(svrl)], check=True)
    print("SARIF and SVRL match their grammars")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        check_agreement(Path(folder))
        if len(sys.argv) > 2:
            check_grammars(Path(folder), Path(sys.argv[2]))
        else:
            print("skipped the grammars: no folder of specifications was given")


if __name__ == "__main__":
    main()
