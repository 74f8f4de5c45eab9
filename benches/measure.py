"""Runs a command as a whole process, and measures its time and peak memory."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

Command = Sequence[str | Path]

# No further round is started once the rounds have taken this long together.
SLOW_SECONDS = 30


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


def best_of_each(
    commands: Sequence[tuple[Command, bool]],
    runs: int,
    status: int,
    before: Callable[[], object] = lambda: None,
) -> list[Measure]:
    """Returns the quickest run of each command, which comes with whether to keep its output.

    The commands take turns, so that a slow spell of the machine affects them alike. Every run must
    exit with `status`.
    """

    def checked(command: Command, keeps_output: bool) -> Measure:
        before()
        measure = run(command, keeps_output)
        if measure.status != status:
            shown = " ".join(map(str, command))[:300]
            sys.exit(f"exit status {measure.status}, not {status}: {shown}")
        return measure

    rounds: list[list[Measure]] = []
    while len(rounds) < runs and sum(it.seconds for row in rounds for it in row) < SLOW_SECONDS:
        rounds.append([checked(*it) for it in commands])
    return [min(column, key=lambda it: it.seconds) for column in zip(*rounds, strict=True)]


def best(
    command: Command, runs: int, status: int, before: Callable[[], object] = lambda: None
) -> Measure:
    return best_of_each([(command, False)], runs, status, before)[0]
