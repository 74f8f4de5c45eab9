#!/usr/bin/env python3
"""Measures smlif beside its peers, as whole processes, on seeded inputs.

Each tool must accept the valid input and refuse the one with a fault near its end before it is
timed. A time is the least of several runs; memory is the peak resident size.
"""

import argparse
import functools
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Callable

import generate

HERE = Path(__file__).resolve().parent
SMLIF = HERE.parent / "target" / "release" / "smlif"
# A peer that takes longer than this is run only once.
SLOW_SECONDS = 10


@dataclass
class Measure:
    seconds: float
    megabytes: float
    status: int


def run(command, before=None):
    if before:
        before()
    # Through GNU time, since a direct child would inherit this script's peak memory as its own.
    with tempfile.NamedTemporaryFile("r") as usage:
        words = ["time", "--quiet", "--format=%M", f"--output={usage.name}", *map(str, command)]
        start = time.perf_counter()
        status = subprocess.run(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL).returncode
        seconds = time.perf_counter() - start
        return Measure(seconds, int(usage.read()) * 1024 / 1e6, status)


def best(command, runs, status, before=None):
    measures = []
    while len(measures) < runs and sum(it.seconds for it in measures) < SLOW_SECONDS:
        measures.append(run(command, before))
        if measures[-1].status != status:
            sys.exit(f"exit status {measures[-1].status}, not {status}: {' '.join(map(str, command))[:300]}")
    return min(measures, key=lambda it: it.seconds)


@dataclass
class Peer:
    name: str
    command: Callable
    target: float | None = None
    finds_the_fault: bool = True
    # Its exit status for an invalid document.
    refusal: int = 1


@dataclass
class Workload:
    title: str
    # Writes the input into a folder, with or without a fault.
    write: Callable
    # smlif's arguments for that folder.
    arguments: Callable
    peers: list = field(default_factory=list)
    # The status of the input that has no added fault.
    status: int = 0


def xmllint(*arguments):
    return ["xmllint", "--nonet", "--noout", *arguments]


@functools.cache
def xerces_classes(scratch):
    subprocess.run(["javac", "-d", scratch, HERE / "peers" / "Xerces.java"], check=True)
    return scratch


def schematron_peers(lxml_target, saxon_target, documents=lambda it: [it / "hosts.xml"], rules=lambda it: it / "rules.sch"):
    def saxon(folder):
        # The rules are turned into a stylesheet beforehand, which favours Saxon.
        stylesheet = folder / "rules.xsl"
        subprocess.run([sys.executable, HERE / "peers" / "schematron.py", "compile", rules(folder), stylesheet], check=True)
        return [sys.executable, HERE / "peers" / "schematron.py", "saxon", stylesheet, *documents(folder)]

    def lxml(folder):
        return [sys.executable, HERE / "peers" / "schematron.py", "lxml", rules(folder), *documents(folder)]

    return [Peer("lxml", lxml, lxml_target), Peer("Saxon", saxon, saxon_target)]


def generated_workloads(scale, scratch):
    def sized(writer, count):
        return lambda folder, fault: writer(folder, max(20, int(count * scale)), fault)

    def xerces(schema, *documents):
        return ["java", "-cp", xerces_classes(scratch), "Xerces", schema, *documents]

    def with_rules(folder):
        return [folder / "hosts.xml", "--rules", folder / "rules.sch"]

    return {
        "records": Workload(
            "One file of 200,000 records",
            sized(generate.records, 200_000),
            lambda it: [it / "records.xml", "--schema", it / "records.xsd"],
            [
                Peer("xmllint --stream", lambda it: xmllint("--stream", "--schema", it / "records.xsd", it / "records.xml"), 2, refusal=3),
                Peer("Xerces", lambda it: xerces(it / "records.xsd", it / "records.xml")),
            ],
        ),
        "files": Workload(
            "20,000 small files, one schema",
            sized(generate.small_files, 20_000),
            lambda it: [it],
            [Peer("xmllint", lambda it: xmllint("--schema", it / "records.xsd", *sorted(it.glob("*.xml"))), 3, refusal=3)],
        ),
        "model": Workload(
            "SML-IF: 100,000 documents, 300,000 references",
            sized(generate.model, 100_000),
            lambda it: [it / "model.xml"],
            [Peer("xmllint, parsing only", lambda it: xmllint(it / "model.xml"), 1, finds_the_fault=False)],
        ),
        "asserts": Workload("Ten local asserts, 20,000 records", sized(generate.local_asserts, 20_000), with_rules, schematron_peers(10, 10)),
        "joins": Workload("Joins, 1,500 records", sized(generate.joins, 1_500), with_rules, schematron_peers(50, None)),
        "large-joins": Workload("Joins, 200,000 records", sized(generate.joins, 200_000), with_rules),
    }


def real_workloads(real, scratch):
    def copies(name, pattern):
        return lambda folder, fault: generate.copies(folder, sorted((real / name / "instances").glob(pattern)), fault)

    def documents(folder):
        return sorted(folder.glob("*.xml"))

    netex = real / "netex" / "schema" / "NeTEx_publication.xsd"
    ubl = real / "ubl" / "schema" / "maindoc" / "UBL-Invoice-2.2.xsd"
    ccda = real / "ccda" / "rules" / "CCDAR21_updated.sch"
    return {
        # These documents break the rules as they are, so both tools must refuse them.
        "ccda": Workload(
            "C-CDA: 1 MB of rules, 12 documents",
            copies("ccda", "*.xml"),
            lambda it: [*documents(it), "--rules", ccda, "--schema", real / "ccda" / "schema" / "infrastructure" / "cda" / "CDA_SDTC.xsd"],
            schematron_peers(300, None, documents, lambda _: ccda)[:1],
            status=1,
        ),
        "netex": Workload(
            "NeTEx: 396 schema files, 6 documents",
            copies("netex", "*.xml"),
            lambda it: [*documents(it), "--schema", netex],
            [Peer("Xerces", lambda it: ["java", "-cp", xerces_classes(scratch), "Xerces", netex, *documents(it)], 10)],
        ),
        "ubl": Workload(
            "One UBL invoice, cold start",
            copies("ubl", "UBL-Invoice-2.1-Example.xml"),
            lambda it: [*documents(it), "--schema", ubl],
            [Peer("xmllint", lambda it: xmllint("--schema", ubl, *documents(it)), 2, refusal=3)],
        ),
    }


def fresh(folder):
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    return folder


def megabytes_in(folder):
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file()) / 1e6


def row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def heading(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def compare(workload, scratch, runs):
    def ours(folder, *flags):
        return [SMLIF, "validate", *workload.arguments(folder), *flags]

    if workload.status == 0:
        faulty = fresh(scratch / "faulty")
        workload.write(faulty, True)
        best(ours(faulty), 1, status=1)
        for peer in workload.peers:
            if peer.finds_the_fault and run(peer.command(faulty)).status != peer.refusal:
                sys.exit(f"{peer.name} misses the fault in: {workload.title}")
    valid = fresh(scratch / "valid")
    workload.write(valid, False)
    title = f"{workload.title} ({megabytes_in(valid):.1f} MB)"
    both, single = (best(ours(valid, *flags), 2 * runs, workload.status) for flags in ([], ["--jobs", "1"]))
    own = [f"{both.seconds:.3f} s, {both.megabytes:.0f} MB", f"{single.seconds:.3f} s"]
    for peer in workload.peers:
        theirs = best(peer.command(valid), runs, workload.status)
        ratio = theirs.seconds / both.seconds
        target = "" if peer.target is None else f"{peer.target}×" + ("" if ratio >= peer.target else ", MISSED")
        row(title, *own, f"{peer.name}: {theirs.seconds:.2f} s, {theirs.megabytes:.0f} MB", f"{ratio:.1f}×", f"{theirs.seconds / single.seconds:.1f}×", target)
        title, own = "", ["", ""]
    if not workload.peers:
        row(title, *own, "", "", "", "")


def growth(scale, scratch, runs):
    """Each shape at a tenth of its size and at its size."""

    def validate(folder):
        return ["validate", folder, "--format", "json"]

    def packed(folder, count, fault):
        generate.model_folder(fresh(folder / "files"), count, fault)
        subprocess.run([SMLIF, "pack", folder / "files", "-o", folder / "model.xml", "--quiet"], check=True)

    shapes = [
        ("`validate`: records in one file", generate.records, 200_000, validate, 0),
        ("`validate`: documents in a package", generate.model, 100_000, validate, 0),
        ("`validate`: files in a folder", generate.model_folder, 100_000, validate, 0),
        ("`pack`: files in a folder", generate.model_folder, 100_000, lambda it: ["pack", it, "-o", "-"], 0),
        ("`unpack`: documents", packed, 100_000, lambda it: ["unpack", it / "model.xml", "-o", scratch / "unpacked"], 0),
        ("Records with joins", generate.joins, 200_000, validate, 0),
        ("Pointers into one document", generate.pointers, 100_000, validate, 0),
        ("Schema and rule bindings", generate.bindings, 10_000, validate, 0),
        ("Errors", generate.errors, 100_000, validate, 1),
        ("Unresolved references, each with a suggestion", generate.unresolved, 100_000, validate, 0),
        ("Keys in nested scopes", generate.nested_keys, 50_000, validate, 0),
    ]
    heading("Shape", "Size", "A tenth", "Whole", "Time grows", "Memory grows")
    for title, write, count, arguments, status in shapes:
        count = max(200, int(count * scale))
        measures = []
        for size in (count // 10, count):
            folder = fresh(scratch / "growth")
            write(folder, size, False)
            measures.append(best([SMLIF, *arguments(folder)], runs, status, before=lambda: fresh(scratch / "unpacked")))
        small, large = measures
        cells = [f"{it.seconds:.3f} s, {it.megabytes:.0f} MB" for it in measures]
        row(title, f"{count:,}", *cells, f"{large.seconds / small.seconds:.1f}×", f"{large.megabytes / small.megabytes:.1f}×")


def million(scale, scratch):
    folder, count = fresh(scratch / "million"), max(20, int(1_000_000 * scale))
    generate.model(folder, count, False)
    measure = best([SMLIF, "validate", folder], 2, status=0)
    print(f"\nA model of {count:,} documents ({megabytes_in(folder):.0f} MB): {measure.seconds:.1f} s, {measure.megabytes:.0f} MB.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="records, files, model, asserts, joins, large-joins, ccda, netex, ubl, growth, million")
    parser.add_argument("--scale", type=float, default=1, help="shrink the generated inputs, to try the benchmark out")
    parser.add_argument("--runs", type=int, default=5)
    options = parser.parse_args()
    subprocess.run(["cargo", "build", "--release", "--locked", "--quiet"], cwd=HERE.parent, check=True)
    print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores")

    def wanted(name):
        return not options.only or name in options.only

    # In memory where that can be had, so that the disk is not what is measured.
    with tempfile.TemporaryDirectory(dir="/dev/shm" if os.path.isdir("/dev/shm") else None) as scratch:
        scratch = Path(scratch)
        workloads = generated_workloads(options.scale, scratch)
        if "SMLIF_SHARED" in os.environ:
            workloads |= real_workloads(Path(os.environ["SMLIF_SHARED"]).resolve() / "real", scratch)
        else:
            print("skipped the real schema sets: SMLIF_SHARED is not set")
        heading("Workload", "smlif", "One thread", "Peer", "Ratio", "One thread", "Target")
        for name in filter(wanted, workloads):
            compare(workloads[name], scratch, options.runs)
        if wanted("growth"):
            growth(options.scale, scratch, options.runs)
        if wanted("million"):
            million(options.scale, scratch)


if __name__ == "__main__":
    main()
