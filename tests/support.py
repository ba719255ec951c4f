"""Data, graphs and checks that several test files use."""

import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import stim
from hypothesis import strategies as st

from benchmarks.circuits import memory as memory
from helios_hdl import Graph
from helios_hdl.base.bits import pack, unpack
from helios_sim import SimulatedDecoder
from helios_sim.engines import open_engine
from helios_sim.planning import trials

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT.parent / "shared" / "data"
CASES = ROOT / "tests" / "cases"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the outside data in ../shared/data is absent")
needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus Verilog is not installed")


def source_files():
    return sorted(
        path for package in ("helios_hdl", "sim", "boards") for path in (ROOT / package).rglob("*.py")
    )


def helios(line, *, limits=None, stdin=None, stdout=subprocess.PIPE, **environment):
    """The command in a process of its own, under some of `resource`'s limits."""

    def limit():
        for kind, most in (limits or {}).items():
            resource.setrlimit(kind, (most, most))

    return subprocess.run(
        [sys.executable, "-B", "-m", "helios_hdl.cli", *line.split()],
        stdin=stdin,
        stdout=stdout,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | environment,
        preexec_fn=limit,
    )


def graph_of(text, **options):
    return Graph.from_detector_error_model(stim.DetectorErrorModel(text), **options)


def no_reset(count):
    """A repetition code whose ancillas are never reset, so that a measurement error skips a cycle."""
    cycle = "X_ERROR(0.02) 0 2 4 6 8\nCX 0 1 2 3 4 5 6 7 2 1 4 3 6 5 8 7\nM(0.02) 1 3 5 7\n"

    def detectors(*offsets):
        lines = (
            f"DETECTOR({2 * k + 1}, 0) " + " ".join(f"rec[{k + at}]" for at in offsets) for k in range(4)
        )
        return "\n".join([*lines, "SHIFT_COORDS(0, 1)\n"])

    return stim.Circuit(
        f"{(cycle + detectors(-4)) * 2}REPEAT {count} {{\n{cycle}{detectors(-4, -12)}}}\n"
        f"M(0.02) 0 2 4 6 8\n{detectors(-5, -4, -9, -13)}OBSERVABLE_INCLUDE(0) rec[-1]"
    )


def sycamore():
    """The circuit's graph, the recorded shots and the true flips."""
    folder = DATA / "sycamore"
    shots = np.fromfile(folder / "detection_events.b8", np.uint8).reshape(50_000, 5)
    flips = np.fromfile(folder / "obs_flips_actual.b8", np.uint8).reshape(50_000, 1)
    return Graph.from_circuit(folder / "circuit_noisy.stim"), shots, flips


def effects(graph):
    """For each edge, the detectors and the observables that it flips."""
    detectors = np.zeros((len(graph.edges), graph.num_detectors + 1), np.int64)
    observables = np.zeros((len(graph.edges), graph.num_observables), np.int64)
    for index, edge in enumerate(graph.edges):
        detectors[index, [edge.u, edge.v]] = 1
        observables[index] = [edge.observables >> bit & 1 for bit in range(graph.num_observables)]
    return detectors[:, :-1], observables


def flipped_by(graph, edges):
    """The packed detectors and observables of some sets of edges, given as rows of booleans."""
    return tuple(
        pack((edges.astype(np.float32) @ effect.astype(np.float32)) % 2 == 1) for effect in effects(graph)
    )


def wrong(design, shots, observables):
    return int(
        (SimulatedDecoder(design).run(shots, bit_packed_shots=True).observables != observables)
        .any(axis=1)
        .sum()
    )


def assert_explained(graph, shots, results):
    assert len(results.correction) == len(shots) > 0
    detectors, _ = flipped_by(graph, unpack(results.correction, len(graph.edges)))
    np.testing.assert_array_equal((detectors == shots).all(axis=1), ~results.unexplained)


def assert_same(a, b):
    assert len(a.cycles)
    for name in ("cycles", "observables", "unexplained", "correction", "confidence"):
        np.testing.assert_array_equal(getattr(a, name), getattr(b, name), err_msg=name)
    for ours, theirs in zip(a.trace, b.trace, strict=True):
        np.testing.assert_array_equal(ours, theirs)


def assert_rtl_streams_as_modelled(design, engine, payloads, period):
    with open_engine(design, "model") as model:
        expected = model.stream(payloads, period, trace=True)
    for name in (engine, "model"):
        with open_engine(design, name) as found:
            # In two calls, cut in the middle of an experiment.
            first, second = (
                found.stream(part, period, trace=True) for part in (payloads[:-5], payloads[-5:])
            )
        np.testing.assert_equal(first.results.then(second.results), expected.results)
        np.testing.assert_array_equal(np.append(first.departed, second.departed), expected.departed)
        np.testing.assert_array_equal(np.append(first.taken, second.taken), expected.taken)
        assert max(first.max_backlog, second.max_backlog) == expected.max_backlog
    assert len(expected.results.edges) and len(expected.departed) == len(payloads)
    assert expected.results.flag("overflow").any() == (not expected.taken.all())
    return expected


def mixed_shots(graph, count, seed=0):
    """From no detector set to all of them, with most shots sparse."""
    density = np.linspace(0, 1, count)[:, None] ** 3
    return pack(np.random.default_rng(seed).random((count, graph.num_detectors)) < density)


@st.composite
def random_graphs(draw, most=9):
    """Any degree, weights and rounds, correlated faults, and parts with no boundary or no edges."""
    count = draw(st.integers(1, most))
    ends = st.lists(st.integers(0, count - 1), min_size=1, max_size=2, unique=True)
    part = st.tuples(ends, st.sampled_from(["", "", " L0", " L1"]))
    chance = st.sampled_from([0.0001, 0.003, 0.02, 0.1, 0.3, 0.5, 0.8])
    lines = [f"detector(0, {draw(st.integers(0, 2))}) D{detector}" for detector in range(count)]
    for p, parts in draw(
        st.lists(st.tuples(chance, st.lists(part, min_size=1, max_size=2)), max_size=2 * count)
    ):
        lines.append(f"error({p}) " + " ^ ".join(" ".join(f"D{d}" for d in ds) + flip for ds, flip in parts))
    return graph_of("\n".join(lines), max_weight=draw(st.sampled_from([2, 3, 7, 16])))


def slow_except(cases, *quick, long=()):
    """Returns `cases` for `parametrize`, marked `slow`, but for the `quick` ones and the `long` ones."""
    assert all(case in cases for case in (*quick, *long))

    def marks(case):
        return [] if case in quick else pytest.mark.long if case in long else pytest.mark.slow

    return [pytest.param(*case if isinstance(case, tuple) else [case], marks=marks(case)) for case in cases]


def shorten_trials(monkeypatch, error_detectors):
    """Make `plan` count errors on fewer shots, and prove a design on a tenth of its rounds."""
    monkeypatch.setattr(trials, "_ERROR_DETECTORS", error_detectors)
    monkeypatch.setattr(trials, "PROOF_ROUNDS", 10_000)
