"""The two promises.

Every stored file in this folder was made with commit 4d91175, or with the commit that names its subfolder.
None is ever edited or made again.
"""

import gzip
import json
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

from helios_boards import Host
from helios_hdl import Design, Graph, weight_writes
from helios_hdl.design.manifest.making import manifest_of
from helios_hdl.design.manifest.reader import read_manifest
from helios_hdl.shots.codec import BeatCodec
from helios_sim import SimulatedDecoder, read_sweep, sweep
from helios_sim.noise import noise_for
from tests.boards.simulated_board import simulated_board
from tests.released.f95332c import by_hand
from tests.support import memory

HERE = Path(__file__).parent
MANIFESTS = {
    "manifest_weights.json": lambda: Design(Graph.from_circuit(HERE / "memory.stim"), runtime_weights=True),
    "manifest_erasures.json": lambda: Design(
        Graph.from_circuit(HERE / "heralded.stim", heralded=True), erasures=True
    ),
    "manifest_axi_stream.json": lambda: Design.from_distance(3, window=6, commit=3),
}
#: Weighted designs now give the same answers in fewer cycles. Latency always depended on the syndrome.
QUICKER = ("weights", "erasures", "stream")


def kept(now, then):
    """`now` without the keys that were added since."""
    if isinstance(then, dict):
        return {key: kept(now[key], value) for key, value in then.items()}
    return now


def test_a_released_program_prints_the_same(tmp_path):
    done = subprocess.run([sys.executable, HERE / "program.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    now, then = json.loads(done.stdout), json.loads((HERE / "expected.json").read_text())
    for name in QUICKER:
        del then[name]["cycles"]
    assert kept(now, then) == then
    # A new input would float in the user's design.
    assert all(now[name]["ports"] == then[name]["ports"] for name in ("d5", "weights", "stream"))


@pytest.mark.slow
def test_a_spread_of_designs_is_as_in_the_second_release(tmp_path):
    program = HERE / "f95332c" / "spread.py"
    done = subprocess.run([sys.executable, program], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert json.loads(done.stdout) == json.loads(program.with_suffix(".json").read_text())


def test_a_program_that_builds_graphs_by_hand_prints_the_same_and_is_warned():
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert by_hand.main() + "\n" == (HERE / "f95332c" / "by_hand.json").read_text()
    deprecations = [each for each in caught if each.category is DeprecationWarning]
    said = " ".join(str(each.message) for each in deprecations if each.filename == by_hand.__file__)
    for name in ("origin", "columns", "steps", "with_longer_loop", "Ports.conversion", "layer_of", "unseen"):
        assert name in said


def test_a_graph_still_says_whether_its_circuit_was_flat():
    looped = memory(3, 200, code="repetition_code:memory")
    flat = looped.flattened()
    graphs = [Graph.from_circuit(circuit, folded=True) for circuit in (looped, flat)]
    with pytest.deprecated_call(match="was_flat"):
        assert [graph.was_flat for graph in (*graphs, Graph.from_surface_code(3))] == [False, True, False]


@pytest.mark.parametrize("name", MANIFESTS)
def test_a_released_manifest_opens_whole_and_fits_its_design(name):
    stored, design = json.loads((HERE / name).read_text()), MANIFESTS[name]()
    opened = read_manifest(HERE / name)
    assert kept(opened, stored) == stored
    assert opened["fingerprint"] == manifest_of(design.plan)["fingerprint"]
    then, now = BeatCodec(opened), BeatCodec.of(design.plan)
    assert (then.beat_width, then.detectors.tolist()) == (now.beat_width, now.detectors.tolist())


def test_a_released_folded_manifest_opens_whole_and_still_takes_weights():
    """Its decoder has one ending, where a new one of that circuit has two."""
    folder = HERE / "f95332c"
    stored, opened = (
        json.loads((folder / "manifest_folded.json").read_text()),
        read_manifest(folder / "manifest_folded.json"),
    )
    assert kept(opened, stored) == stored and BeatCodec(opened, 31).width == 245
    graph = Graph.from_circuit(folder / "no_reset.stim", folded=True)
    assert weight_writes(folder / "manifest_folded.json", graph) == json.loads(
        (folder / "writes.json").read_text()
    )


def test_a_design_keeps_its_released_attributes():
    design = Design.from_distance(3)
    layouts = design.syndrome_layout, design.result_layout, design.config_layout
    assert [layout.size for layout in layouts] == [4, 2, 7] and design.erasure_beats == ((), (), ())
    assert (design.load_growth, design.eager, design.grows_first, design.defects_lead) == (
        1,
        True,
        False,
        False,
    )
    assert design.identities[4] == (5, 3) and not hasattr(design, "absent")


def test_a_released_manifest_takes_new_weights():
    graph = Graph.from_circuit(HERE / "memory.stim")
    writes = weight_writes(HERE / "manifest_weights.json", graph)
    assert writes == [index << 5 | edge.weight for index, edge in enumerate(graph.edges)]


def test_a_released_sweep_opens_and_resumes(tmp_path):
    stored = read_sweep(HERE / "sweep.csv")
    errors = [(totals.report.logical_errors, totals.matching_errors) for totals in stored.values()]
    assert errors == [(3, 3), (3, 3), (14, 10), (14, 10)]
    grid = {"distances": [3], "ps": [0.01, 0.02], "pes": ["fast", "paper"], "seed": 4, "matching": True}
    resumed = shutil.copy(HERE / "sweep.csv", tmp_path)
    assert sweep(resumed, shots=500, workers=1, **grid) == sweep(
        tmp_path / "new.csv", shots=500, workers=1, **grid
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", [pytest.param("block", marks=pytest.mark.long), "stream"])
def test_a_released_board_is_driven_from_its_manifest(name):
    """The Verilog is that release's whole top level, with 8 cycles to a bit."""
    design = Design.from_distance(3, 150, window=6, commit=3) if name == "stream" else Design.from_distance(3)
    verilog, shots = (
        gzip.decompress((HERE / f"board_{name}.v.gz").read_bytes()).decode(),
        noise_for(design, 0.05, 0).shots(0, 30).detectors,
    )
    with simulated_board(verilog) as cable, Host(cable.port, HERE / f"board_{name}.json", timeout=20) as host:
        found = host.run(shots, bit_packed_shots=True)
        assert host.experiment(p=0, shots=7).shots == 7
    np.testing.assert_array_equal(
        found.observables, SimulatedDecoder(design).run(shots, bit_packed_shots=True).observables
    )
