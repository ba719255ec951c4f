"""The time and memory of one command."""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

# A fresh parent, since a child's peak memory starts from that of the process that it was forked from.
_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: int
    output: str


def cost_of(program: str, *arguments: object) -> Cost:
    """Run a program of this environment in a scratch folder."""
    command = [
        sys.executable,
        "-c",
        _MEASURE,
        str(Path(sys.executable).with_name(program)),
        *map(str, arguments),
    ]
    with tempfile.TemporaryDirectory() as folder:
        printed = subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout
    output, _, measured = printed.rstrip().rpartition("\n")
    seconds, peak = measured.split()
    return Cost(float(seconds), int(peak) // (2**20 if sys.platform == "darwin" else 2**10), output)


def helios(*arguments: object) -> Cost:
    return cost_of("helios", *arguments)
