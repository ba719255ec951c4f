"""What we use of Amaranth and numba that they do not document. Run this before raising either's bound."""

import os
import re
import subprocess
import sys

import numba
import numpy as np
import pytest
from amaranth import Signal
from amaranth.lib.wiring import Out
from amaranth_boards.ulx3s import ULX3S_85F_Platform

from helios_boards.gateware.frames import FrameSender
from helios_hdl.flow import amaranth_internals
from helios_sim.compiling import compiled, kernel, trailing_zeros
from tests.support import source_files


def test_amaranth_gives_a_module_with_its_docstrings():
    sender = FrameSender()
    text, summaries = amaranth_internals.module_rtlil(sender, "top", {"valid": (Out, sender.to_send.valid)})
    assert re.search(r"output \d+ +\\valid", text) and "module \\top.crc" in text
    assert summaries["top"] == FrameSender.__doc__.partition("\n")[0] and summaries["top.crc"]


def test_an_output_that_nothing_drives_stays_an_output():
    text, _ = amaranth_internals.module_rtlil(FrameSender(), "top", {"spare": (Out, Signal())})
    assert re.search(r"output \d+ +\\spare", text) and "connect \\spare 1'0" in text


def test_amaranth_names_the_chip_for_nextpnr():
    options = amaranth_internals.nextpnr_chip_options(ULX3S_85F_Platform())
    assert options == ["--85k", "--package", "CABGA381", "--speed", "6"]
    assert issubclass(amaranth_internals.YosysError, Exception)


def test_a_kernel_counts_zeros_and_cannot_allocate():
    assert kernel(lambda value: trailing_zeros(value))(40) == 3
    with pytest.raises(Exception, match="NRT"):
        kernel(lambda: np.zeros(3).sum())()


def test_a_function_is_compiled_once_for_all_its_constant_arguments():
    @compiled()
    def double(value):
        return 2 * value

    assert numba.njit(lambda: double(1) + double(2))() == 6
    assert double.signatures == [(numba.int64,)]


def test_compiled_code_is_kept_until_a_file_beside_it_changes(tmp_path):
    opening = "from helios_sim.compiling import compiled\n"
    (tmp_path / "outer.py").write_text(
        f"{opening}from inner import inner\n@compiled()\ndef outer(): return inner()\n"
        "print(outer(), sum(outer.stats.cache_hits.values()))"
    )
    printed = []
    for value in (1, 1, 2):
        (tmp_path / "inner.py").write_text(f"{opening}@compiled()\ndef inner(): return {value}")
        done = subprocess.run(
            [sys.executable, "-B", "outer.py"], cwd=tmp_path, capture_output=True, text=True
        )
        printed.append(done.stdout + done.stderr)
    assert printed == ["1 0\n", "1 1\n", "2 0\n"]


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_costs_one_compilation(suffix, tmp_path):
    (tmp_path / "seven.py").write_text(
        "from helios_sim.compiling import compiled\n@compiled()\ndef seven(): return 7\n"
        "print(seven(), sum(seven.stats.cache_hits.values()))"
    )

    def printed():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        command = [sys.executable, "-B", tmp_path / "seven.py"]
        return subprocess.run(command, env=environment, capture_output=True, text=True).stdout

    printed()
    (kept,) = tmp_path.rglob(f"*.{suffix}")
    kept.write_bytes(kept.read_bytes()[:40])
    assert [printed(), printed()] == ["7 0\n", "7 1\n"]


def test_no_other_file_reaches_inside():
    private = r"amaranth[\w.]*\._|platform\._|convert_fragment|_MustUse|numba\.(core|cpython)|\b_nrt\b"
    found = {path.name for path in source_files() if re.search(private, path.read_text())}
    assert found == {"amaranth_internals.py", "continuous.py", "compiling.py"}
