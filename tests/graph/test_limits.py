"""Each limit on the input, at the limit and one past it. The large ones are lowered to fit a small input."""

from pathlib import Path

import pytest
import stim

from helios_hdl import Design, Graph, HeliosError
from helios_hdl.base import limits
from helios_hdl.cli import main
from helios_hdl.design.manifest.making import manifest_of
from helios_hdl.graph.stim.circuits import model_of_circuit
from helios_sim import show, simulate
from helios_sim.pictures import page
from tests.support import memory

WINDOW = {"window": 4, "commit": 2}
CORES = {
    "block": {},
    "window": WINDOW,
    "folded": {"folded": True, **WINDOW},
    "incremental": {"folded": True, "incremental": True, **WINDOW},
    "tiled": {"folded": True, "tile": 1, **WINDOW},
}
CIRCUIT = memory(3, 8, 0.01, code="repetition_code:memory")
GRAPH = Graph.from_circuit(CIRCUIT)
#: What `CIRCUIT` has of each thing that is limited.
SIZES = {
    "DETECTORS": CIRCUIT.num_detectors,
    "EDGES": len(GRAPH.edges),
    "DEGREE": max(map(len, GRAPH.incident)),
    "OBSERVABLES": 1,
    "ERRORS": model_of_circuit(CIRCUIT).num_errors,
    "REPETITIONS": 7,
    "OPERATIONS": sum(max(1, len(line.targets_copy())) for line in CIRCUIT.flattened()) + 7,
    "QUBITS": CIRCUIT.num_qubits,
}


def design_of(circuit, core, **options):
    return Design(Graph.from_circuit(circuit, folded="folded" in CORES[core]), **CORES[core] | options)


@pytest.mark.parametrize("core", CORES)
@pytest.mark.parametrize("name", SIZES)
def test_a_size_at_its_limit_and_past_it(name, core, monkeypatch):
    # One PE that serves both sites has the edges of both.
    monkeypatch.setattr(limits, name, SIZES[name] + 2 * ((name, core) == ("DEGREE", "tiled")))
    assert simulate(design_of(CIRCUIT, core), shots=2).cluster_mismatches == 0
    monkeypatch.setattr(limits, name, SIZES[name] - 1)
    with pytest.raises(HeliosError, match=f"the limit is {SIZES[name] - 1}"):
        design_of(CIRCUIT, core)


@pytest.mark.parametrize("core", ["block", "folded"])
def test_nested_blocks(core, tmp_path):
    def nested(depth):
        (tmp_path / "c.stim").write_text("REPEAT 1 {\n" * depth + f"{CIRCUIT.flattened()}\n" + "}\n" * depth)
        return design_of(tmp_path / "c.stim", core)

    assert simulate(nested(limits.NESTING), shots=2).cluster_mismatches == 0
    with pytest.raises(HeliosError, match="levels of repeat blocks"):
        nested(limits.NESTING + 1)


@pytest.mark.parametrize("core", ["folded", "incremental", "tiled"])
def test_the_slots_of_all_rounds(core, monkeypatch):
    slots = design_of(CIRCUIT, core).plan.layout.edges.size
    monkeypatch.setattr(limits, "SLOTS", slots)
    design_of(CIRCUIT, core)
    monkeypatch.setattr(limits, "SLOTS", slots - 1)
    with pytest.raises(HeliosError, match="slots in all its rounds"):
        design_of(CIRCUIT, core)


@pytest.mark.parametrize("core", ["block", "folded"])
def test_the_edges_of_a_picture(core, monkeypatch, tmp_path):
    monkeypatch.setattr(page, "MAX_EDGES", len(GRAPH.edges))
    show(design_of(CIRCUIT, core), tmp_path / "d.html")
    monkeypatch.setattr(page, "MAX_EDGES", len(GRAPH.edges) - 1)
    with pytest.raises(HeliosError, match="a picture takes"):
        show(design_of(CIRCUIT, core), tmp_path / "d.html")


@pytest.mark.parametrize("core", ["folded", "incremental", "tiled"])
@pytest.mark.parametrize("option", ["repeat", "length"])
def test_the_longest_experiment(option, core):
    repeats = manifest_of(design_of(CIRCUIT, core, **{option: limits.STREAM_ROUNDS}).plan)["streaming"][
        "repeats"
    ]
    assert option == "length" or repeats[0]["times"] > limits.STREAM_ROUNDS - 5
    with pytest.raises(HeliosError, match="from 1 to 1,000,000,000,000, not 1000000000001"):
        design_of(CIRCUIT, core, **{option: limits.STREAM_ROUNDS + 1})


@pytest.mark.parametrize("is_folded", [False, True])
@pytest.mark.parametrize("body", ["shift_detectors(1) 0", "repeat 2 {\nshift_detectors 0\n}", "detector D0"])
def test_an_endless_loop_that_makes_no_detectors(body, is_folded, monkeypatch):
    flat = "".join(f"error(0.1) D{k}\n" for k in range(1100))
    model = stim.DetectorErrorModel(f"{flat}repeat 1000000000000 {{\n{body}\n}}")
    monkeypatch.setattr(stim.DetectorErrorModel, "flattened", lambda _: pytest.fail("it was unrolled"))
    with pytest.raises(HeliosError, match="repetitions of a block"):
        Graph.from_detector_error_model(model, folded=is_folded)


@pytest.mark.parametrize("in_format", ["b8", "ptb64", "r8", "01"])
@pytest.mark.parametrize("core", ["", "--folded"])
def test_a_short_file_for_a_huge_length(core, in_format, tmp_path, capsys):
    Path(tmp_path / "shots").write_bytes(b"0101\n" if in_format == "01" else bytes(range(1, 100)))
    line = f"predict -d 3 {core} --window 4 --commit 2 --rounds {10**12} --in {tmp_path}/shots"
    assert main([*line.split(), "--in_format", in_format]) == 1
    assert f"is not {in_format} shots of {4 * 10**12} detectors" in capsys.readouterr().err
