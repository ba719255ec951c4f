"""`helios learn`: its inputs, its report, and its refusals."""

import json
from pathlib import Path

import numpy as np
import pytest
import stim

from helios_hdl import learn
from helios_hdl.base.bits import pack
from helios_hdl.cli import main
from helios_hdl.learning import parities
from tests.learning.support import with_fault
from tests.support import helios, memory

CIRCUIT = memory(3, 4, 0.005)
LEARN = "learn --circuit c.stim -o out.dem"


def write(name, rows, format="b8", **widths):
    stim.write_shot_data_file(data=rows, path=name, format=format, **widths)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command in a folder that has the circuit and its shots. Gives the status and what it printed."""
    monkeypatch.chdir(tmp_path)
    CIRCUIT.to_file("c.stim")
    CIRCUIT.compile_detector_sampler(seed=0).sample_write(6400, filepath="shots.b8", format="b8")
    return lambda line: (main(line.split()), *capsys.readouterr())


def test_parities_are_counted_exactly_across_batches(monkeypatch):
    monkeypatch.setattr(parities, "_BATCH_BYTES", 200)
    monkeypatch.setattr(parities, "_WORDS_AT_ONCE", 7)
    random = np.random.default_rng(0)
    shots = random.random((333, 21)) < 0.3
    wanted = [np.array([random.choice(21, size, replace=False) for _ in range(30)]) for size in (1, 2, 4)]
    counted = parities.Parities(wanted, np.array_split(pack(shots), 9))
    for sets in wanted:
        np.testing.assert_allclose(counted.odd(sets), (shots[:, sets].sum(axis=2) % 2).mean(axis=0))


@pytest.mark.parametrize("format", ["01", "r8", "ptb64", "hits", "dets"])
def test_every_format_gives_the_same_model(format, run):
    shots = stim.read_shot_data_file(path="shots.b8", format="b8", num_detectors=32)
    write("other", np.pad(shots, [(0, 0), (0, 1)]), format, num_detectors=32, num_observables=1)
    appended = "--in_includes_appended_observables" * (format != "dets")
    assert run(f"{LEARN} --in other --in_format {format} {appended}")[0] == 0
    assert stim.DetectorErrorModel.from_file("out.dem") == learn(CIRCUIT, "shots.b8").model


def test_measurements_and_sweep_bits_give_the_model_of_their_detectors(run):
    data = [item for item in CIRCUIT if item.name == "M"][-1].targets_copy()
    gates = "CX " + " ".join(f"sweep[{bit}] {target.value}" for bit, target in enumerate(data))
    text = str(CIRCUIT).replace("TICK", "{}\nTICK", 1).replace("{\n", "{{\n").replace("\n}", "\n}}")
    circuit = stim.Circuit(text.format(gates))
    circuit.to_file("c.stim")
    # Stim's sampler takes no sweep bits, so each pattern of them gets a circuit with X gates in their place.
    patterns = np.random.default_rng(0).random((30, len(data))) < 0.5
    flips = ("X " + " ".join(str(data[bit].value) for bit in np.flatnonzero(own)) for own in patterns)
    samplers = (stim.Circuit(text.format(gate)).compile_sampler(seed=k) for k, gate in enumerate(flips))
    measured, sweeps = np.vstack([each.sample(500) for each in samplers]), patterns.repeat(500, axis=0)
    write("m.b8", measured, num_measurements=circuit.num_measurements)
    write("sweep.01", sweeps, "01", num_measurements=len(data))
    converter = circuit.compile_m2d_converter()
    pack(converter.convert(measurements=measured, sweep_bits=sweeps, append_observables=False)).tofile("d.b8")
    assert run(f"{LEARN} --in m.b8 --measurements --sweep sweep.01 --sweep_format 01")[::2] == (0, "")
    assert stim.DetectorErrorModel.from_file("out.dem") == learn(circuit, "d.b8").model
    assert "The circuit has sweep bits" in run(f"{LEARN} --in m.b8 --measurements")[2]


@pytest.mark.slow
def test_the_shots_may_come_on_standard_input(run):
    with Path("shots.b8").open("rb") as shots:
        done = helios(f"{LEARN} --json", stdin=shots)
    assert json.loads(done.stdout)["shots"] == 6400


def test_the_report_names_places_and_the_json_has_the_same(run):
    assert "about as noisy as the circuit says.\nNo check stands out" in run(f"{LEARN} --in shots.b8")[1]
    machine = with_fault(memory(3, 4, 0.01), "R <4,2>\nE(0.02) X<2,2> X<4,6>")
    machine.compile_detector_sampler(seed=0).sample_write(20_000, filepath="shots.b8", format="b8")
    status, text, _ = run(f"{LEARN} --in shots.b8 --plot chip.png")
    facts = json.loads(run(f"{LEARN} --in shots.b8 --json")[1])
    assert status == 0 and Path("chip.png").read_bytes().startswith(b"\x89PNG")
    assert f"has {facts['noise_ratio']:.2f} times the noise" in text and 1.8 < facts["noise_ratio"] < 2.3
    assert "hardly ever change:\n  (4, 2) fires in 0% of rounds" in text
    pair = facts["findings"][-1]
    assert pair["coordinates"] == [[2, 2], [4, 6]] and len(facts["findings"]) == text.count("\n  (")
    assert f"(2, 2) and (4, 6) both fire in {100 * pair['measured']:.3g}% of rounds" in text


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--in absent", "Cannot read absent"),
        ("--in few.b8", "There are 99 shot(s) in few.b8"),
        ("--in empty", "There are 0 shot(s)"),
        ("--in m.01 --in_format 01", "If it holds shots of 41 measurements, add --measurements."),
        ("--in d.01 --in_format 01 --measurements", "32 detectors, leave out --measurements."),
        ("--in long.01 --in_format 01", "48 detectors, which is a run of another length"),
        ("--in d.01", "Give --in_format 01"),
        ("--in shots.b8 --sweep few.b8", "Sweep bits need --measurements"),
        ("--in shots.b8 --sweep_format 01", "--sweep_format has no effect"),
        ("--in shots.b8 --measurements --in_includes_appended_observables", "have no observables"),
        ("--in shots.b8 --plot chip.jpg", "End the name in one of: .png"),
        ("--in shots.b8 --plot out.dem", "would overwrite the other output"),
        ("--in shots.b8 -o shots.b8", "would overwrite the input shots.b8"),
        ("--in shots.b8 -o c.stim", "would overwrite the input"),
        ("--in shots.b8 -o -", "Name a file"),
        ("--in shots.b8 --circuit quiet.stim", "Add the noise"),
        ("--in shots.b8 --circuit blind.stim", "no detectors"),
        ("--in shots.b8 --circuit endless.stim", "Learn from shots of a shorter run"),
        ("--in shots.b8 --circuit model.dem", "not a circuit. Give the circuit that made the shots"),
    ],
)
def test_bad_input_gets_one_message_and_changes_no_file(line, message, run):
    Path("few.b8").write_bytes(Path("shots.b8").read_bytes()[: 99 * 4])
    Path("empty").touch()
    for name, width in (("m.01", 41), ("d.01", 32), ("long.01", 48)):
        Path(name).write_text(f"{'0' * width}\n" * 200)
    CIRCUIT.without_noise().to_file("quiet.stim")
    Path("blind.stim").write_text("M(0.1) 0")
    memory(3, 10**7).to_file("endless.stim")
    Path("model.dem").write_text("error(0.1) D0")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, printed, errors = run(f"{LEARN} {line}")
    assert (status, printed) == (1, "") and errors.count("helios: error") == 1 and message in errors
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
