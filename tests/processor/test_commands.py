"""`compile` and `predict` on a processor, and the entry points that cannot take one."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
import stim

import helios_hdl
import helios_sim
from helios_hdl import HeliosError, compile_program
from helios_hdl.cli import main
from helios_hdl.design import released
from tests.processor.support import BELL, DIAGONAL, FLAGS, processor

#: Its measurements are random, 1, 0, and the opposite of the first.
FOUR = DIAGONAL + "RX 0\nR 1\nCX 0 1\nM 0\nR 0\nX 0\nM 0 !0 !1\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "four.stim").write_text(FOUR)
    (tmp_path / "design.toml").write_text('processor = "2x2"\ndistance = 3\nnoise = "uniform:0.002"\n')
    return tmp_path


def run(line):
    return main(line.replace("PROCESSOR", " ".join(FLAGS)).split())


@pytest.mark.parametrize("format", ["b8", "01", "dets", "r8", "hits", "ptb64"])
def test_the_physical_circuits_measurements_become_the_logical_ones(folder, format):
    assert run("compile --design design.toml --logical-circuit four.stim -o out") == 0
    physical = stim.Circuit.from_file("out/physical.stim")
    physical.compile_sampler(seed=0).sample_write(192, filepath="shots", format=format)
    files = f"--in shots --in_format {format} --out logical --out_format {format}"
    assert run(f"predict --design design.toml --logical-circuit four.stim {files} --strict") == 0
    found = stim.read_shot_data_file(path="logical", format=format, num_measurements=4)
    assert len(found) == 192 and 0.3 < found[:, 0].mean() < 0.7
    assert np.mean(found[:, 1] & ~found[:, 2] & (found[:, 0] != found[:, 3])) > 0.9


def test_the_recipe_gives_the_programs_measurements(folder, capsys):
    (folder / "long.stim").write_text(DIAGONAL + "RX 0\nR 1\nREPEAT 30 {\nCX 0 1\nH 0\nX 1\nM 1\n}\nMX !0")
    assert run("compile PROCESSOR --logical-circuit long.stim -o out --json") == 0
    facts, recipe = (
        json.loads(capsys.readouterr().out),
        json.loads((folder / "out/measurements.json").read_text()),
    )
    program = compile_program(processor(2, 2), "long.stim")
    assert facts | recipe == facts and not facts["fault_tolerant"]
    assert [int(line, 16) for line in (folder / "out/operations.hex").read_text().split()] == program.rounds
    assert [tuple(each.values()) for each in recipe["reports"]] == program.reports
    reports, sums = np.random.default_rng(0).random((20, len(program.reports))) < 0.5, []

    def value(parity):
        return (
            reports[:, parity["reports"]].sum(1) + sum(sums[k] for k in parity["sums"]) + parity["constant"]
        ) % 2

    for parity in recipe["sums"]:
        sums.append(value(parity))
    assert (
        np.transpose([value(each) for each in recipe["measurements"]]) == program.measurements(reports)
    ).all()


@pytest.mark.slow
def test_compiling_needs_no_numba(folder):
    code = "import sys; sys.modules['numba'] = None; from helios_hdl.cli import main; sys.exit(main())"
    line = ["compile", *FLAGS, "--logical-circuit", "four.stim", "-o", "out"]
    subprocess.run([sys.executable, "-c", code, *line], check=True)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("compile PROCESSOR --logical-circuit physical.stim -o .", "would overwrite the input"),
        ("compile PROCESSOR --logical-circuit four.stim -o four.stim", "not a writable folder"),
        ("compile PROCESSOR --logical-circuit four.stim --rounds 5 -o out", "Leave out --rounds"),
        ("compile -d 3 --logical-circuit four.stim -o out", "Only a processor"),
        ("predict -d 3 --logical-circuit four.stim --in shots", "Only a processor"),
        ("predict PROCESSOR --in shots", "Add --logical-circuit"),
        ("predict PROCESSOR --logical-circuit four.stim --in shots --out four.stim", "would overwrite"),
        ("predict PROCESSOR --logical-circuit four.stim --in shots --out out", "is not b8 shots"),
        ("predict PROCESSOR --logical-circuit four.stim --confidence_out out", "Leave out --confidence_out"),
        ("predict PROCESSOR --logical-circuit four.stim --outcomes_out out", "Leave out --outcomes_out"),
        ("predict PROCESSOR --logical-circuit four.stim --sweep shots", "Leave out --sweep"),
        ("sweep PROCESSOR -o out", "cannot take a processor"),
        ("sweep --design design.toml -o out", "cannot take a processor"),
    ],
)
def test_a_refusal_names_its_remedy_and_writes_nothing(folder, capsys, line, message):
    (folder / "physical.stim").write_text(BELL)
    (folder / "shots").write_bytes(bytes(5))
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert run(line) == 1
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize(
    "call",
    [
        helios_sim.SimulatedDecoder,
        helios_sim.ReferenceDecoder,
        lambda design: helios_sim.decode_staged(design, []),
        lambda design: helios_sim.decode_staged(design.graph, []),
        lambda design: helios_hdl.beats(design, []),
        lambda _: helios_sim.sweep("out.csv", distances=[3], processor="2x2"),
    ],
)
def test_what_takes_one_circuit_refuses_a_processor(folder, call):
    with pytest.raises(HeliosError, match="cannot take a processor"):
        call(processor(2, 2))


def test_a_processor_has_only_the_layouts_of_the_released_attributes():
    design = pickle.loads(pickle.dumps(processor(2, 2)))
    names = [*released._OF_ANY_PLAN, *released._OF_AN_ARRAY, "ports", "sliding", "folding"]
    assert [name for name in names if hasattr(design, name)] == list(released._OF_A_PROCESSOR)
