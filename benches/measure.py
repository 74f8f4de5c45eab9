"""Runs a command as a whole process, and measures its time and peak memory."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

Command = Sequence[str | Path]

# A command is not run again once its runs have taken this long together.
SLOW_SECONDS = 5


@dataclass
class Measure:
    seconds: float
    megabytes: float
    status: int
    output: str


def run(command: Command, keeps_output: bool = False) -> Measure:
    # GNU time stands in between, because a direct child would inherit this script's peak memory.
    with tempfile.NamedTemporaryFile("r") as usage:
        words = ["time", "--quiet", "--format=%M", f"--output={usage.name}", *map(str, command)]
        start = time.perf_counter()
        done = subprocess.run(
            words,
            stdout=subprocess.PIPE if keeps_output else subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            check=False,
        )
        seconds = time.perf_counter() - start
        return Measure(
            seconds, int(usage.read()) * 1024 / 1e6, done.returncode, (done.stdout or b"").decode()
        )


def best(
    command: Command,
    runs: int,
    status: int,
    before: Callable[[], object] = lambda: None,
    keeps_output: bool = False,
) -> Measure:
    """Returns the quickest of several runs, each of which must exit with `status`."""
    measures: list[Measure] = []
    while len(measures) < runs and sum(it.seconds for it in measures) < SLOW_SECONDS:
        before()
        measures.append(run(command, keeps_output))
        if measures[-1].status != status:
            sys.exit(
                f"exit status {measures[-1].status}, not {status}: {' '.join(map(str, command))[:300]}"
            )
    return min(measures, key=lambda it: it.seconds)
