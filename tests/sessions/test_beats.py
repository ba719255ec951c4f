"""`beats` puts each bit of a shot where the manifest says."""

import json

import numpy as np
import pytest
import stim

from helios_hdl import Design, Graph, HeliosError, beats, generate
from tests.support import memory


def gathered(bits, rows):
    return [sum(int(bits[at]) << bit for bit, at in enumerate(row) if at is not None) for row in rows]


@pytest.mark.parametrize("options", [{}, {"folded": True}])
def test_the_beats_are_those_of_the_manifest(options, tmp_path):
    design = Design(Graph.from_circuit(memory(3, 4)), erasures=True, **options)
    manifest = json.loads(generate(design, tmp_path / "d.il").read_text())
    rng = np.random.default_rng(0)
    shot, erased = (rng.random(size) < 0.5 for size in (design.graph.num_detectors, len(design.graph.edges)))
    found = beats(design, shot, erasures=erased)
    assert all(beat.keys() == manifest["syndrome"]["fields"].keys() for beat in found)
    assert [beat["detectors"] for beat in found] == gathered(shot, manifest["beats"])
    assert sum(beat["erasures"].bit_count() for beat in found) == erased.sum()
    if design.streams:
        assert [beat["kind"] for beat in found] == manifest["kinds"]
        assert [beat["last"] for beat in found] == [0] * (len(found) - 1) + [1]


def test_a_herald_becomes_erasure_flags():
    circuit = stim.Circuit("""
        R 0 1
        X_ERROR(0.1) 0 1
        HERALDED_ERASE(0.1) 0
        DETECTOR(2, 0) rec[-1]
        M 0 1
        DETECTOR(0, 0) rec[-1] rec[-2]
        DETECTOR(1, 0) rec[-1]
        OBSERVABLE_INCLUDE(0) rec[-2]
    """)
    design = Design(Graph.from_circuit(circuit, heralded=True), erasures=True)
    assert [beats(design, [fired, 0, 0])[0]["erasures"].bit_count() for fired in (0, 1)] == [0, 1]


def test_sweep_bits_travel_in_the_first_beat():
    design = Design(Graph.from_circuit(stim.Circuit("CX sweep[1] 1") + memory(3, 3)), measurements=True)
    found = beats(design, [0] * memory(3, 3).num_measurements, sweep_bits=[0, 1])
    assert [beat["sweep"] for beat in found] == [2] + [0] * (len(found) - 1)


def test_what_is_no_shot_is_refused():
    design = Design.from_distance(3)
    with pytest.raises(HeliosError, match="12 detectors"):
        beats(design, [0] * 11)
    with pytest.raises(HeliosError, match="no erasure input"):
        beats(design, [0] * 12, erasures=[0])
