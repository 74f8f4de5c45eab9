"""The inputs that smlif and its peers are compared on, and the commands for each tool."""

import functools
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import generate
from measure import Command

PEERS = Path(__file__).resolve().parent / "peers"

# Writes an input into a folder, with or without a fault near its end.
Writer = Callable[[Path, bool], None]


@dataclass
class Peer:
    name: str
    command: Callable[[Path], Command]
    finds_the_fault: bool = True
    # The exit status for an invalid document.
    refusal: int = 1
    # Whether it prints the id of each finding, so that they can be compared with smlif's.
    lists_findings: bool = False


@dataclass
class Workload:
    title: str
    write: Writer
    # Returns the arguments of `smlif validate` for a folder that `write` has filled.
    arguments: Callable[[Path], Command]
    peers: list[Peer] = field(default_factory=list)
    # The exit status for the input that has no added fault.
    status: int = 0
    # Whether the tools are first tried on an input with a fault.
    tries_a_fault: bool = True


def documents(folder: Path) -> list[Path]:
    return sorted(folder.glob("*.xml"))


def xmllint(
    arguments: Callable[[Path], Command], name: str = "xmllint", finds_the_fault: bool = True
) -> Peer:
    return Peer(
        name,
        lambda it: ["xmllint", "--nonet", "--noout", *arguments(it)],
        finds_the_fault,
        refusal=3,
    )


@functools.cache
def xerces_classes(scratch: Path) -> Path:
    subprocess.run(["javac", "-d", scratch, PEERS / "Xerces.java"], check=True)
    return scratch


def xerces(schema: Callable[[Path], Path], scratch: Path) -> Peer:
    return Peer(
        "Xerces",
        lambda it: ["java", "-cp", xerces_classes(scratch), "Xerces", schema(it), *documents(it)],
    )


def lxml(rules: Callable[[Path], Path]) -> Peer:
    return Peer(
        "lxml",
        lambda it: [sys.executable, PEERS / "schematron.py", "lxml", rules(it), *documents(it)],
    )


def saxon(rules: Callable[[Path], Path], phase: str = "#ALL") -> Peer:
    def command(folder: Path) -> Command:
        # The rules are turned into a stylesheet before the clock starts, which favours Saxon.
        stylesheet = folder / "rules.xsl"
        subprocess.run(
            [sys.executable, PEERS / "schematron.py", "compile", rules(folder), stylesheet, phase],
            check=True,
        )
        return [sys.executable, PEERS / "schematron.py", "saxon", stylesheet, *documents(folder)]

    return Peer("Saxon", command, lists_findings=True)


def generated(scale: float, scratch: Path) -> dict[str, Workload]:
    def sized(writer: generate.SizedWriter, count: int) -> Writer:
        return lambda folder, fault: writer(folder, max(20, int(count * scale)), fault)

    def schema(folder: Path) -> Path:
        return folder / "records.xsd"

    def rules(folder: Path) -> Path:
        return folder / "rules.sch"

    def with_schema(folder: Path) -> Command:
        return [folder / "records.xml", "--schema", schema(folder)]

    def with_rules(folder: Path) -> Command:
        return [folder / "hosts.xml", "--rules", rules(folder)]

    streaming = xmllint(
        lambda it: ["--stream", "--schema", schema(it), it / "records.xml"], "xmllint --stream"
    )
    return {
        "records": Workload(
            "One file of 200,000 records",
            sized(generate.records, 200_000),
            with_schema,
            [streaming, xerces(schema, scratch)],
        ),
        "huge": Workload(
            "One file of 9,500,000 records",
            sized(generate.repeated_records, 9_500_000),
            with_schema,
            [streaming],
            tries_a_fault=False,
        ),
        "files": Workload(
            "20,000 small files, one schema",
            sized(generate.small_files, 20_000),
            lambda it: [it],
            [xmllint(lambda it: ["--schema", schema(it), *documents(it)])],
        ),
        # A command line cannot hold this many paths, so there is no peer.
        "many-files": Workload(
            "200,000 small files, one schema",
            sized(generate.small_files, 200_000),
            lambda it: [it],
            tries_a_fault=False,
        ),
        "model": Workload(
            "SML-IF: 100,000 documents, 300,000 references",
            sized(generate.model, 100_000),
            lambda it: [it / "model.xml"],
            [
                xmllint(
                    lambda it: [it / "model.xml"], "xmllint, parsing only", finds_the_fault=False
                )
            ],
        ),
        "asserts": Workload(
            "Ten local asserts, 20,000 records",
            sized(generate.local_asserts, 20_000),
            with_rules,
            [lxml(rules), saxon(rules)],
        ),
        "joins": Workload(
            "Joins, 1,500 records",
            sized(generate.joins, 1_500),
            with_rules,
            [lxml(rules), saxon(rules)],
        ),
        "large-joins": Workload(
            "Joins, 200,000 records", sized(generate.joins, 200_000), with_rules
        ),
        "typed-joins": Workload(
            "Joins in XPath 3.1, 200,000 records", sized(generate.typed_joins, 200_000), with_rules
        ),
    }


def real(shared: Path, scale: float, scratch: Path) -> dict[str, Workload]:
    def copies(folder: str, pattern: str) -> Writer:
        return lambda target, fault: generate.copies(
            target, sorted((shared / folder / "instances").glob(pattern)), fault
        )

    def with_rules(
        title: str, write: Writer, rules: Path, status: int, phase: str = "#ALL"
    ) -> Workload:
        def arguments(folder: Path) -> Command:
            return [*documents(folder), "--rules", rules, "--no-hints", "--phase", phase]

        return Workload(
            title, write, arguments, [saxon(lambda _: rules, phase)], status, tries_a_fault=False
        )

    def invoices(folder: Path, _: bool) -> None:
        examples = [
            it.read_bytes()
            for it in sorted((shared / "rules/en16931/instances").glob("ubl-tc434-example*.xml"))
        ]
        for number in range(max(20, int(2000 * scale))):
            (folder / f"{number:04}.xml").write_bytes(examples[number % len(examples)])

    netex = shared / "real/netex/schema/NeTEx_publication.xsd"
    ubl = shared / "real/ubl/schema/maindoc/UBL-Invoice-2.2.xsd"
    ccda = shared / "real/ccda/rules/CCDAR21_updated.sch"
    en16931 = shared / "rules/en16931/rules/ubl/EN16931-UBL-validation.sch"
    return {
        # These documents break the rules as they are, so both tools must refuse them.
        "ccda": Workload(
            "C-CDA: 1 MB of rules, 12 documents",
            copies("real/ccda", "*.xml"),
            lambda it: [
                *documents(it),
                "--rules",
                ccda,
                "--schema",
                shared / "real/ccda/schema/infrastructure/cda/CDA_SDTC.xsd",
            ],
            [lxml(lambda _: ccda)],
            status=1,
            tries_a_fault=False,
        ),
        "netex": Workload(
            "NeTEx: 396 schema files, 6 documents",
            copies("real/netex", "*.xml"),
            lambda it: [*documents(it), "--schema", netex],
            [xerces(lambda _: netex, scratch)],
        ),
        "ubl": Workload(
            "One UBL invoice, cold start",
            copies("real/ubl", "UBL-Invoice-2.1-Example.xml"),
            lambda it: [*documents(it), "--schema", ubl],
            [xmllint(lambda it: ["--schema", ubl, *documents(it)])],
        ),
        "invoice": with_rules(
            "EN 16931: one invoice, cold start",
            copies("rules/en16931", "mutated-092-*.xml"),
            en16931,
            1,
        ),
        "invoices": with_rules("EN 16931: 2,000 invoices", invoices, en16931, 0),
        "eforms": with_rules(
            "eForms: one notice, cold start",
            copies("rules/eforms", "mutated-003-*.xml"),
            shared / "rules/eforms/rules/complete-validation.sch",
            1,
            "eforms-29",
        ),
        "elife": with_rules(
            "eLife: one whole article",
            copies("rules/elife-jats", "elife-02833-v2.xml"),
            shared / "rules/elife-jats/rules/final-JATS-schematron.sch",
            1,
        ),
    }
