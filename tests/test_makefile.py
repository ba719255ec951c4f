"""The commands that the Makefile gives."""

import os
import re
import subprocess
import sys

import pytest

from benchmarks.cases import PARTS
from tests.boards.support import script
from tests.support import ROOT


def make(*arguments):
    """A make that runs these tests hands down its flags and its variables, so this one inherits nothing."""
    done = subprocess.run(
        ["make", *arguments], cwd=ROOT, env={"PATH": os.environ["PATH"]}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_make_plans_first_and_keeps_a_name_as_text(monkeypatch):
    for variable, value in {
        "MAKEFLAGS": "w -- DESIGN_FILE=x",
        "MAKELEVEL": "1",
        "OPTIONS": "helios x",
    }.items():
        monkeypatch.setenv(variable, value)
    name = "a b; $(error no) `x`.stim"
    dry = make("-n", f"CIRCUIT={name}")
    assert re.findall(r"helios (\w+)", dry) == ["plan", "generate", "simulate", "synth"]
    assert make("--eval", 'name: ; @printf %s "$$CIRCUIT"', "name", f"CIRCUIT={name}") == name not in dry


def test_each_part_of_the_results_has_its_target():
    goals = [["paper", "QUICK=1"] if part == "paper-quick" else [part] for part in PARTS]
    assert [re.search(r"benchmarks measure (\S+)", make("-n", *goal))[1] for goal in goals] == list(PARTS)
    assert re.search(r"benchmarks measure +--again\n", make("-n", "results", "AGAIN=1"))
    assert "benchmarks publish folded system" in make("-n", "docs", "FROM=folded system")


ADDED = {
    "icesugar": ("amaranth_boards.icesugar_pro", "ICESugarProPlatform"),
    "genesys": ("amaranth_boards.genesys2", "Genesys2Platform"),
}


@pytest.mark.parametrize(
    ("goal", "expected"),
    [
        ("synth", "--family xcup"),
        ("synth CIRCUIT=c FAMILY=xc7", "--family xc7"),
        ("synth BOARD=icesugar", "--family ecp5"),
        ("synth DESIGN_FILE=d CHIP=genesys", "--family xc7"),
        ("bitstream CIRCUIT=c BOARD=icesugar", "--chip icesugar --prefer"),
        ("bitstream CIRCUIT=c BOARD=genesys", "--chip genesys --clock=200 --prefer"),
    ],
)
def test_the_family_and_the_clock_follow_from_an_added_board(goal, expected, tmp_path):
    """In a stand-in for the environment, whose `helios` prints its arguments."""
    tools = tmp_path / ".venv" / "bin"
    tools.mkdir(parents=True)
    script(tools / "helios", 'echo "$@"')
    (tmp_path / "python.py").write_text(
        f"import runpy, sys\nsys.path[:0] = {sys.path!r}\nfrom helios_boards.boards import BOARDS, Board\n"
        f"BOARDS |= {{name: Board(*line, None) for name, line in {ADDED!r}.items()}}\n"
        "del sys.argv[:2]\nrunpy.run_module(sys.argv[0], run_name='__main__')\n"
    )
    script(tools / "python", f'exec "{sys.executable}" python.py "$@"')
    installed = ["--old-file=.venv/base", "--old-file=.venv/full"]
    assert expected in make("-s", "-C", tmp_path, "-f", ROOT / "Makefile", *installed, *goal.split())
