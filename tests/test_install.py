"""The product as `pip install` delivers it, outside the checkout and with no extras."""

import json
import subprocess
import sys

import pytest

from tests.support import ROOT


@pytest.mark.long
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs(source, tmp_path):
    def run(program, *arguments):
        done = subprocess.run(
            [tmp_path / "env" / "bin" / program, *arguments], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    subprocess.run([sys.executable, "-m", "venv", tmp_path / "env"], check=True)
    if source == "wheel":
        run("pip", "wheel", "--no-deps", "--wheel-dir", ".", ROOT)
    run("pip", "install", "--no-compile", next(tmp_path.glob("*.whl"), f"git+{ROOT.as_uri()}"))

    run("helios", "generate", "-d", "3", "-o", "d.v")
    assert "module helios_decoder(" in (tmp_path / "d.v").read_text()
    assert json.loads(run("helios", "simulate", "-d", "3", "--json"))["cluster_mismatches"] == 0
    (tmp_path / "shots").write_text("100000000000\n")
    assert run("helios", "predict", "-d", "3", "--in", "shots", "--in_format", "01") == "1\n"
    assert json.loads(run("helios", "synth", "-d", "3", "--json"))["luts"] > 100
    run("helios", "show", "-d", "3", "-o", "d.html")
