#!/usr/bin/env python3
"""Measures smlif beside its peers, as whole processes, on seeded inputs.

Before a tool is timed, it must refuse an input with a fault near its end. Saxon must report the
same findings as smlif. The tools take turns. A time is the least of several runs, and memory is the
peak resident size.
"""

import argparse
import json
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import generate
import workloads
from measure import Command, best, best_of_each, run
from workloads import Workload

ROOT = Path(__file__).resolve().parent.parent


def fresh(folder: Path) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    return folder


def megabytes_in(folder: Path) -> float:
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file()) / 1e6


def row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def require_same_findings(ours: Command, theirs: str, title: str) -> None:
    """Compares the ids of smlif's findings with those that a peer printed."""
    report = json.loads(run([*ours, "--format", "json"], keeps_output=True).output)
    diagnostics = [it for model in report["models"] for it in model["diagnostics"]]
    found = Counter(
        it.get("id") or "" for it in diagnostics if it["code"] in ("sch/assert", "sch/report")
    )
    expected = Counter(theirs.splitlines())
    if found != expected:
        sys.exit(
            f"{title}: only smlif finds {dict(found - expected)}, and only the peer finds {dict(expected - found)}"
        )


def compare(smlif: Path, workload: Workload, scratch: Path, runs: int) -> None:
    def ours(folder: Path, *flags: str) -> Command:
        return [smlif, "validate", *workload.arguments(folder), *flags]

    if workload.tries_a_fault:
        faulty = fresh(scratch / "input")
        workload.write(faulty, True)
        best(ours(faulty), 1, status=1)
        for peer in workload.peers:
            if peer.finds_the_fault and run(peer.command(faulty)).status != peer.refusal:
                sys.exit(f"{peer.name} misses the fault in: {workload.title}")
    folder = fresh(scratch / "input")
    workload.write(folder, False)
    title = f"{workload.title} ({megabytes_in(folder):.1f} MB)"
    commands = [(ours(folder), False), (ours(folder, "--jobs", "1"), False)]
    commands += [(peer.command(folder), peer.lists_findings) for peer in workload.peers]
    both, single, *others = best_of_each(commands, runs, workload.status)
    own = [f"{both.seconds:.3f} s, {both.megabytes:.0f} MB", f"{single.seconds:.3f} s"]
    for peer, theirs in zip(workload.peers, others, strict=True):
        if peer.lists_findings:
            require_same_findings(ours(folder), theirs.output, workload.title)
        ratios = [f"{theirs.seconds / it.seconds:.1f}×" for it in (both, single)]
        row(title, *own, f"{peer.name}: {theirs.seconds:.2f} s, {theirs.megabytes:.0f} MB", *ratios)
        title, own = "", ["", ""]
    if not workload.peers:
        row(title, *own, "", "", "")


def growth(smlif: Path, scale: float, scratch: Path, runs: int) -> None:
    """Measures each shape of input at a tenth of its size, and at its size."""

    def validate(folder: Path) -> Command:
        return ["validate", folder, "--format", "json"]

    def packed(folder: Path, count: int, fault: bool) -> None:
        generate.model_folder(fresh(folder / "files"), count, fault)
        subprocess.run(
            [smlif, "pack", folder / "files", "-o", folder / "model.xml", "--quiet"], check=True
        )

    shapes = [
        ("`validate`: records in one file", generate.records, 200_000, validate, 0),
        ("`validate`: documents in a package", generate.model, 100_000, validate, 0),
        ("`validate`: files in a folder", generate.model_folder, 100_000, validate, 0),
        (
            "`pack`: files in a folder",
            generate.model_folder,
            100_000,
            lambda it: ["pack", it, "-o", "-"],
            0,
        ),
        (
            "`unpack`: documents",
            packed,
            100_000,
            lambda it: ["unpack", it / "model.xml", "-o", scratch / "unpacked"],
            0,
        ),
        ("Records with joins", generate.joins, 200_000, validate, 0),
        ("Pointers into one document", generate.pointers, 100_000, validate, 0),
        ("Schema and rule bindings", generate.bindings, 10_000, validate, 0),
        ("Errors", generate.errors, 100_000, validate, 1),
        (
            "Unresolved references, each with a suggestion",
            generate.unresolved,
            100_000,
            validate,
            0,
        ),
        ("Keys in nested scopes", generate.nested_keys, 50_000, validate, 0),
    ]
    heading("Shape", "Size", "A tenth", "Whole", "Time grows", "Memory grows")
    for title, write, count, arguments, status in shapes:
        count = max(200, int(count * scale))
        measures = []
        for size in (count // 10, count):
            folder = fresh(scratch / "growth")
            write(folder, size, False)
            measures.append(
                best(
                    [smlif, *arguments(folder)],
                    runs,
                    status,
                    before=lambda: fresh(scratch / "unpacked"),
                )
            )
        small, large = measures
        cells = [f"{it.seconds:.3f} s, {it.megabytes:.0f} MB" for it in measures]
        row(
            title,
            f"{count:,}",
            *cells,
            f"{large.seconds / small.seconds:.1f}×",
            f"{large.megabytes / small.megabytes:.1f}×",
        )


def million(smlif: Path, scale: float, scratch: Path) -> None:
    folder, count = fresh(scratch / "million"), max(20, int(1_000_000 * scale))
    generate.model(folder, count, False)
    measure = best([smlif, "validate", folder], 2, status=0)
    print(
        f"\nA model of {count:,} documents ({megabytes_in(folder):.0f} MB): {measure.seconds:.1f} s, {measure.megabytes:.0f} MB."
    )


def main() -> None:
    names = [*workloads.generated(1, ROOT), *workloads.real(ROOT, 1, ROOT), "growth", "million"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "only", nargs="*", help=f"the workloads to run, if not all: {', '.join(names)}"
    )
    parser.add_argument(
        "--scale",
        type=float,
        default=1,
        help="shrink the generated inputs, to try the benchmark out",
    )
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--smlif", type=Path, help="measure this program, and build none")
    options = parser.parse_args()
    if unknown := set(options.only) - set(names):
        parser.error(f"there is no workload {min(unknown)}")
    if not options.smlif:
        subprocess.run(["cargo", "build", "--release", "--locked", "--quiet"], cwd=ROOT, check=True)
    smlif = options.smlif or ROOT / "target" / "release" / "smlif"
    wanted = options.only or names
    print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores")

    # The inputs are kept in memory if possible, so that the disk is not what is measured.
    with tempfile.TemporaryDirectory(
        dir="/dev/shm" if os.path.isdir("/dev/shm") else None
    ) as folder:
        scratch = Path(folder)
        available = workloads.generated(options.scale, scratch)
        if "SMLIF_SHARED" in os.environ:
            available |= workloads.real(
                Path(os.environ["SMLIF_SHARED"]).resolve(), options.scale, scratch
            )
        else:
            print("skipped the real schemas and rules: SMLIF_SHARED is not set")
        heading("Workload", "smlif", "One thread", "Peer", "Ratio", "One thread")
        for name in wanted:
            if name in available:
                compare(smlif, available[name], scratch, options.runs)
        if "growth" in wanted:
            growth(smlif, options.scale, scratch, options.runs)
        if "million" in wanted:
            million(smlif, options.scale, scratch)


if __name__ == "__main__":
    main()
