"""The folded core's table of kinds, against an oracle that has never seen it."""

import numpy as np
import pytest

from examples.surgery import surgery
from helios_hdl.base.bits import to_integer
from helios_hdl.design.manifest.making import manifest_of
from helios_hdl.mapping.fold.table import Table
from helios_sim import simulate
from helios_sim.engines import open_engine
from tests.graph.test_fold import chain, folded
from tests.oracle import Oracle
from tests.support import memory, no_reset

CIRCUITS = {
    "a loop that is shortened": lambda: memory(3, 33, 0.006),
    "lattice surgery": lambda: surgery(p=0.02),
    "an even ending": lambda: no_reset(30),
    "an odd ending": lambda: no_reset(31),
    "two loops with periods": lambda: chain((30, [0.02, 0.1]), (29, [0.05])),
}


def complaints(circuit, shots, engine="model"):
    design = folded(circuit, window=5, commit=2, correction=True)
    oracle, found = Oracle(circuit, manifest_of(design.plan)), set()
    with open_engine(design, engine) as decoder:
        for shot in circuit.compile_detector_sampler(seed=0).sample(shots):
            results = decoder.stream(oracle.payloads(shot), None, trace=True).results
            observables = map(to_integer, results.fields["observables"])
            windows = zip(observables, results.fields["correction"], results.trace.grown, strict=True)
            found.add(oracle.complaint(shot, list(windows)))
    return found - {None}


@pytest.mark.parametrize("name", CIRCUITS)
def test_every_window_is_that_of_the_unrolled_circuit(name):
    assert complaints(CIRCUITS[name](), 30) == set()


@pytest.mark.slow
def test_the_same_on_verilator():
    assert complaints(CIRCUITS["lattice surgery"](), 30, "verilator") == set()


@pytest.mark.parametrize("count", [0, 1])
def test_the_oracle_misses_the_windows_that_did_not_come(count):
    circuit = memory(3, 9, 0.01)
    oracle = Oracle(circuit, manifest_of(folded(circuit, window=5, commit=2, correction=True).plan))
    nothing = np.zeros(1, np.uint8)
    assert "too few" in oracle.complaint(np.zeros(circuit.num_detectors), [(0, nothing, nothing)] * count)


def changed(values, index, new):
    return (*values[:index], new, *values[index + 1 :])


def lightest(kind):
    return kind.weights.index(min(filter(None, kind.weights)))


FAULTS = {
    "a weight is one too high": lambda kind: kind._replace(
        weights=changed(kind.weights, lightest(kind), kind.weights[lightest(kind)] + 1)
    ),
    "a slot is missing": lambda kind: kind._replace(weights=changed(kind.weights, lightest(kind), 0)),
    "a slot flips an observable": lambda kind: kind._replace(
        observables=changed(kind.observables, lightest(kind), kind.observables[lightest(kind)] ^ 1)
    ),
    "a site is missing": lambda kind: kind._replace(present=changed(kind.present, 0, False)),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_one_kind_passes_the_reference_and_not_the_oracle(fault, monkeypatch):
    circuit, right = memory(3, 9, 0.01), Table._entry

    def entry(table, k):
        is_middle = table.layout.alike[table.sample.like[k]] == table.layout.alike[4]
        return FAULTS[fault](right(table, k)) if is_middle else right(table, k)

    assert complaints(circuit, 60) == set()
    monkeypatch.setattr(Table, "_entry", entry)
    assert simulate(folded(circuit, window=5, commit=2), shots=200).cluster_mismatches == 0
    assert complaints(circuit, 60)
