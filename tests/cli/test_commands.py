import json
import subprocess
import sys
from pathlib import Path

import pytest

from helios_hdl.cli import main
from helios_sim import SimulatedDecoder
from tests.support import DATA, memory, needs_data

BIN = Path(sys.executable).parent


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def facts(capsys, line):
    assert main([*line.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_help_loads_no_heavy_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", BIN / "helios", "--help"], capture_output=True, text=True
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "simulate" in done.stdout and "argparse" in loaded
    assert not loaded & {"amaranth", "numba", "numpy", "stim", "rich"}


@pytest.mark.slow
def test_a_seed_gives_every_engine_the_same_report(capsys):
    line = "simulate -d 3 -p 0.05 --shots 30 --seed 2 --engine"
    model, *others = (
        facts(capsys, f"{line} {e}") for e in ("model", "amaranth --vcd a.vcd", "verilator --vcd v.vcd")
    )
    assert model.keys() >= {
        "shots",
        "cycles_mean",
        "cycles_p9999",
        "cycles_max",
        "logical_errors",
        "cluster_mismatches",
    }
    own = dict.fromkeys(("method", "engine", "ran_gateware"))
    assert all(other | own == model | own for other in others)
    for name in ("a.vcd", "v.vcd"):
        waves = Path(name).read_text()
        assert "cluster_id" in waves and waves.count("\n#") > 300


def test_streaming_keys(capsys):
    found = facts(capsys, "simulate -d 3 --rounds 500 --window 6 --commit 3 --round-period 50 --shots 2")
    assert (found["shots"], found["overflows"], found["max_backlog"]) == (2, 0, 1)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("generate -d 4 -o kept.v", "odd number"),
        ("generate -d five -o kept.v", "invalid int value"),
        ("generate -d 3 --max-weight 1 -o kept.v", "maximum weight"),
        ("generate -d 3 --rounds 0 -o kept.v", "number of rounds"),
        ("generate -d 3 --top a;b -o kept.v", "cannot name a module"),
        ("generate -d 3 --rounds 6000 -o kept.v", "edges, and the dedicated array holds 65,536"),
        ("generate -d 3 --time-axis 0 -o kept.v", "is for a Stim file"),
        ("generate --circuit c.stim --time-axis 3 -o kept.v", "from 0 to 2"),
        ("generate -d 3 -o kept.vhdl", "End the name in .v"),
        ("generate -d 3 -o kept.v/inside.v", "Cannot write"),
        ("generate -d 3 --passes 3 -o kept.v", "no effect without --correlated"),
        ("generate --dem absent.dem -o kept.v", "Cannot read absent.dem"),
        ("generate --dem . -o kept.v", "Cannot read"),
        ("generate --dem c.stim -o kept.v", "Give it as --circuit"),
        ("generate --circuit c.stim --rounds 9 -o kept.v", "sets its own rounds"),
        ("generate -o kept.v", "Say what to decode"),
        ("simulate -d 3 -p 1.5", "from 0 to 0.5"),
        ("simulate -d 3 -p nan", "from 0 to 0.5"),
        ("simulate -d 3 --shots 0", "number of shots"),
        ("simulate -d 3 --seed -1", "seed"),
        ("simulate -d 3 --vcd kept.v", "no waveforms"),
        ("simulate -d 3 --round-period 5", "Add --window"),
        ("simulate --circuit c.stim -p 0.1", "sets its own noise"),
        ("predict -d 3 --in cut.b8 --out kept.v", "it has 5 bytes, and a shot takes 2"),
        ("predict -d 3 --in kept.v --out ./kept.v", "would overwrite"),
        ("predict -d 3 --rounds 2 --in cut.b8 --out kept.v --out_format ptb64", "groups of 64"),
        ("predict -d 3 --in cut.b8 --json", "Add --out"),
        ("predict -d 3 --in cut.b8 --confidence_out kept.v", "it has 5 bytes"),
        ("predict -d 3 --in cut.b8 --out kept.v --confidence_out ./kept.v", "would overwrite"),
        ("predict -d 3 --in kept.v --confidence_out kept.v", "would overwrite"),
        ("predict -d 3 --in cut.b8 --confidence_out -", "Add --out"),
        ("simulate -d 3 --confidence-limit 3", "without --confidence"),
        ("simulate -d 3 --hint-strength 0", "without --correlated"),
        ("synth -d 21 --family ecp5", "has 83,640"),
        ("show -d 3 --defects 12 -o kept.html", "no detector 12"),
        ("sweep -d 3 4 -o kept.v", "odd number"),
        ("sweep -d 3 -o kept.v", "is not a sweep"),
        ("weights --manifest kept.v --circuit c.stim", "not a whole manifest"),
        ("bitstream -d 3 --board arty", "Choose one of: ulx3s"),
        ("bitstream -d 3 --board ulx3s -o kept.v", "not a writable folder"),
        ("bitstream -d 3 --board ulx3s --baud 9000000", "cannot make"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(line, message, capsys):
    memory().to_file("c.stim")
    Path("kept.v").write_text("earlier")
    Path("cut.b8").write_bytes(bytes(5))
    with pytest.raises(SystemExit) as stopped:
        sys.exit(main(line.split()))
    out, err = capsys.readouterr()
    assert stopped.value.code != 0 and out == "" and err.count("\n") == 1 and message in err
    assert Path("kept.v").read_text() == "earlier"
    assert {path.name for path in Path().iterdir() if path.suffix != ".lock"} == {
        "c.stim",
        "kept.v",
        "cut.b8",
    }


@pytest.mark.parametrize(
    ("flags", "shots"),
    [
        ([], b"\0\1\2\3"),
        (["--in_format=01", "--out_format", "dets", "--in_includes_appended_observables"], b"01001\n10100\n"),
    ],
)
def test_predict_replaces_pymatching_in_a_pipe(flags, shots):
    Path("m.dem").write_text("error(0.1) D0 L0\nerror(0.1) D0 D1 L1\nerror(0.1) D1 L2")
    ours, theirs = (
        subprocess.run(
            [BIN / tool, "predict", "--dem", "m.dem", *flags], input=shots, capture_output=True, check=True
        )
        for tool in ("helios", "pymatching")
    )
    assert ours.stdout == theirs.stdout != b"" and ours.stderr == b""


def test_an_unexplained_shot_is_reported_and_the_next_decodes(capsys):
    Path("m.dem").write_text("error(0.1) D0 D1 L0")
    Path("shots").write_text("10\n11\n")
    assert main(["predict", "--dem", "m.dem", "--in", "shots", "--in_format", "01", "--out", "flips"]) == 0
    assert "No correction explains 1 of 2 shots" in capsys.readouterr().err
    assert Path("flips").read_text().split()[1] == "1"


def test_observables_in_a_dets_file_need_no_flag(capsys):
    Path("shots").write_text("shot L0 D0\nshot L0\n")
    assert main(["predict", "-d", "3", "--in", "shots", "--in_format", "dets"]) == 0
    assert capsys.readouterr().out == "1\n0\n"


def test_predict_writes_a_confidence_for_each_shot():
    memory().to_file("c.stim")
    shots = memory().compile_detector_sampler(seed=0).sample(300, bit_packed=True)
    shots.tofile("shots")
    line = "predict --circuit c.stim --in shots --out flips --confidence_out sure --confidence-limit 5"
    assert main(line.split()) == 0
    decoder = SimulatedDecoder.from_circuit("c.stim", confidence=True, confidence_limit=5)
    expected = decoder.run(shots, bit_packed_shots=True)
    assert Path("sure").read_text().split("\n") == [*map(str, expected.confidence), ""]
    assert Path("flips").read_text().split() == list(map(str, expected.observables[:, 0]))


def test_a_short_circuit_predicts_a_longer_run(capsys):
    memory(rounds=5).to_file("short.stim")
    memory(rounds=30).to_file("long.stim")
    memory(rounds=30).compile_detector_sampler(seed=0).sample_write(200, filepath="shots", format="b8")
    common = "--window 6 --commit 3 --in shots --out"
    assert facts(capsys, f"predict --circuit short.stim --rounds 31 {common} a")["shots"] == 200
    facts(capsys, f"predict --circuit long.stim {common} b")
    assert Path("a").read_text() == Path("b").read_text() and "1" in Path("a").read_text()


@needs_data
def test_pymatchings_own_files(capsys):
    stem = DATA / "pymatching" / "negative_weight_circuit"
    flags = [
        "predict",
        "--dem",
        f"{stem}.dem",
        "--in",
        f"{stem}_1000.b8",
        "--in_includes_appended_observables",
    ]
    assert main(flags) == 0
    assert (
        capsys.readouterr().out
        == subprocess.run([BIN / "pymatching", *flags], capture_output=True, text=True).stdout
    )
