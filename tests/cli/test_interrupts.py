import os
import signal
import subprocess
import sys
import time
from argparse import Namespace
from pathlib import Path

import pytest

from helios_hdl import cli
from helios_hdl.base.files import write_together
from helios_hdl.cli.interrupts import stopping_on_signals


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_no_draft(number, tmp_path):
    command = [sys.executable, "-m", "helios_hdl.cli", "predict", "-d", "3", "--out", tmp_path / "flips"]
    with subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not any(tmp_path.iterdir()):
            time.sleep(0.01)
        process.send_signal(number)
        assert (process.wait(), process.stderr.read()) == (128 + number, b"helios: interrupted\n")
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(("late", "left"), [("fsync", []), ("replace", ["a", "b", "folder", "new"])])
def test_a_signal_leaves_all_of_a_new_folder_or_nothing(late, left, tmp_path, monkeypatch):
    owner = os if late == "fsync" else Path
    step = getattr(owner, late)
    monkeypatch.setattr(owner, late, lambda *given: (step(*given), signal.raise_signal(signal.SIGTERM)))
    with pytest.raises(KeyboardInterrupt), stopping_on_signals([]):
        write_together({tmp_path / "new" / "folder" / name: "text" for name in "ab"})
    assert sorted(path.name for path in tmp_path.rglob("*")) == left


class Deaf:
    def __del__(self):
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(1)


def in_a_destructor(_):
    Deaf()
    for _ in range(1000):
        time.sleep(0.01)
    print("went on")


def in_mid_elaboration(_):
    from helios_hdl import Decoder, Design

    half_built = [Decoder(Design.from_distance(3))]
    half_built.append(half_built)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(10)


@pytest.mark.parametrize("place", ["in_a_destructor", "in_mid_elaboration"])
def test_a_signal_is_neither_lost_nor_noisy(place):
    done = subprocess.run([sys.executable, __file__, place], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (143, "", "helios: interrupted\n")


if __name__ == "__main__":
    options = Namespace(execute=globals()[sys.argv[1]], json=False)
    cli._parser = lambda: Namespace(parse_args=lambda _: options)
    sys.exit(cli.main())
