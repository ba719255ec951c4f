import os
import signal
import subprocess
import sys
import threading
import time
from argparse import Namespace
from pathlib import Path

import pytest

from helios_hdl import cli
from helios_hdl.base.files import write_together
from helios_hdl.base.progress import noting_if_slow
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


def interrupted(line, is_time):
    """The status and the standard error of a command that gets Ctrl-C, as all its children do."""
    with subprocess.Popen(
        [sys.executable, "-m", "helios_hdl.cli", *line.split()],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        children = Path(f"/proc/{process.pid}/task/{process.pid}/children")
        while process.poll() is None and not is_time(children.read_text().split()):
            time.sleep(0.01)
        # Long enough for a new Python to have its own handler, and not for it to have imported ours.
        time.sleep(0.2)
        os.killpg(process.pid, signal.SIGINT)
        said = list(process.stderr)
        return process.wait(), said


@pytest.mark.slow
def test_ctrl_c_while_a_sweeps_workers_start(tmp_path):
    line = f"sweep -d 3 5 -p 0.01 0.02 --workers 2 -o {tmp_path}/s.csv"
    assert interrupted(line, lambda children: len(children) >= 2) == (130, ["helios: interrupted\n"])


def test_ctrl_c_while_stim_works_on_a_long_circuit(tmp_path):
    """The test waits for the child that Stim runs in, and would find none if Stim held the command itself."""
    from tests.support import memory

    memory(5, 1500).flattened().to_file(tmp_path / "flat.stim")
    line = f"generate --circuit {tmp_path}/flat.stim --window 10 --commit 5 -o {tmp_path}/d.il"
    assert interrupted(line, bool) == (130, ["helios: interrupted\n"])


def compiling(_):
    from helios_sim.noise import surface

    surface._begin(1, 0, 1, 0.1)
    return {}, ""


def test_a_command_announces_the_first_compilation(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "HELIOS_NOTE_SECONDS": "5"}
    first, second = (
        subprocess.run(
            [sys.executable, __file__, "compiling"], env=environment, capture_output=True, text=True
        ).stderr
        for _ in range(2)
    )
    assert first.startswith("helios: compiling") and first.count("\n") == 1 and not second


def test_a_note_comes_during_its_step_or_never(monkeypatch, capsys):
    def slow(_):
        with noting_if_slow("working"):
            for thread in threading.enumerate():
                if isinstance(thread, threading.Timer):
                    thread.join()
        return {}, ""

    def quick(_):
        with noting_if_slow("working"):
            return {}, ""

    for seconds, execute, said in (("0", slow, "helios: working\n"), ("1e6", quick, ""), ("inf", slow, "")):
        monkeypatch.setenv("HELIOS_NOTE_SECONDS", seconds)
        assert cli._execute(Namespace(execute=execute, json=False)) == 0
        assert not any(isinstance(thread, threading.Timer) for thread in threading.enumerate())
        assert capsys.readouterr().err == said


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
