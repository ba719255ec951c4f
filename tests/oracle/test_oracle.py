"""The folded core against an oracle that has never seen its table, and a planted fault for each part."""

from contextlib import ExitStack, contextmanager

import numpy as np
import pytest
from amaranth import Cat

from benchmarks.circuits import poor_readout
from examples.surgery import surgery
from helios_hdl import Design, Graph
from helios_hdl.base.bits import to_integer
from helios_hdl.design import recalibrate
from helios_hdl.design.manifest.making import manifest_of
from helios_hdl.design.plans import folded as folded_plans
from helios_hdl.design.plans import incremental
from helios_hdl.gateware.frontend.weights import erasures, horizons
from helios_hdl.graph import hints
from helios_hdl.graph.soft import levels as soft_levels
from helios_hdl.graph.soft import sources as soft_sources
from helios_hdl.mapping.fold.table import Table
from helios_hdl.mapping.tiles import tile
from helios_sim import simulate
from helios_sim.engines import open_engine
from helios_sim.engines.amaranth_bench import AmaranthBench
from helios_sim.engines.rtl import RtlEngine
from tests.formal.test_properties import plant
from tests.graph.test_fold import chain, folded
from tests.oracle.oracle import Oracle
from tests.oracle.soft import SoftReadout
from tests.support import memory, no_reset

CIRCUITS = {
    "a loop that is shortened": lambda: memory(3, 33, 0.006),
    "lattice surgery": lambda: surgery(p=0.02),
    "an even ending": lambda: no_reset(30),
    "an odd ending": lambda: no_reset(31),
    "two loops with periods": lambda: chain((30, [0.02, 0.1]), (29, [0.05])),
}
CORES = {
    "windowed": {"window": 5, "commit": 2},
    "incremental": {"window": 4, "commit": 1, "incremental": True},
}
each_core = pytest.mark.parametrize("core", CORES)


def design_of(circuit, core, max_weight=16, **options):
    graph = Graph.from_circuit(circuit, folded=True, max_weight=max_weight)
    return Design(graph, folded=True, correction=True, **CORES[core] | options)


def complaint_about(circuit, design, shots, engine="model"):
    """The first, or None. `engine` is a name, or opens one. With erasures, one edge in twenty is flagged."""
    oracle = Oracle(circuit, manifest_of(design.plan))
    random = np.random.default_rng(0)
    with open_engine(design, engine) if isinstance(engine, str) else engine as decoder:
        for shot in circuit.compile_detector_sampler(seed=0).sample(shots):
            erased = [edge for edge in oracle.weights.bases if design.erasures and random.random() < 0.05]
            results = decoder.stream(oracle.payloads(shot, erased), None, trace=True).results
            observables = map(to_integer, results.fields["observables"])
            rows = results.fields["correction"], results.trace.grown, results.trace.hint_source
            if found := oracle.complaint(shot, list(zip(observables, *rows, strict=True)), erased):
                return found
    return None


@each_core
@pytest.mark.parametrize("name", CIRCUITS)
def test_every_result_is_that_of_the_unrolled_circuit(name, core):
    circuit = CIRCUITS[name]()
    assert complaint_about(circuit, design_of(circuit, core), 15) is None


@pytest.mark.long
def test_the_same_on_verilator():
    circuit = CIRCUITS["lattice surgery"]()
    assert complaint_about(circuit, design_of(circuit, "windowed"), 30, "verilator") is None


def assert_caught_only_with_its_fault(check, shots, fault, monkeypatch):
    """A check stops at its first complaint, so it can have many more shots to find the fault."""
    assert check(shots) is None
    plant(monkeypatch, *fault)
    assert check(8 * shots)


def test_a_load_that_grows_too_far_passes_the_reference_and_not_the_oracle(monkeypatch):
    circuit = memory(3, 9, 0.01)
    fault = incremental, "return folded.load_growth", "return folded.load_growth + 1"
    assert_caught_only_with_its_fault(
        lambda shots: complaint_about(circuit, design_of(circuit, "incremental"), shots),
        30,
        fault,
        monkeypatch,
    )
    assert simulate(design_of(circuit, "incremental"), shots=100).cluster_mismatches == 0


#: A wire serves all the rounds of a kind, and other kinds whose hints are within an eighth of the maximum
#: weight. So the wires are exact only below a maximum of 8, and where each round is a kind of its own, as in
#: a memory of four rounds.
HINTED = {"correlated": True, "max_weight": 7, "window": 3, "commit": 1}


@pytest.mark.parametrize(
    ("core", "passes", "wires"),
    [
        ("windowed", 1, "early"),
        ("windowed", 2, "late"),
        ("incremental", 1, "early"),
        pytest.param("incremental", 2, "late", marks=pytest.mark.slow),
    ],
)
def test_hints_from_the_wrong_round_pass_the_reference_and_not_the_oracle(core, passes, wires, monkeypatch):
    circuit = memory(3, 4, 0.01)
    right = "    soft = tuple(tuple(edge for edge in row"
    fault = folded_plans, right, f"    {wires} = tuple(w._replace(dt=-w.dt) for w in {wires})\n{right}"
    assert_caught_only_with_its_fault(
        lambda shots: complaint_about(circuit, design_of(circuit, core, passes=passes, **HINTED), shots),
        40,
        fault,
        monkeypatch,
    )
    assert simulate(design_of(circuit, core, passes=passes, **HINTED), shots=100).cluster_mismatches == 0


def soft_complaint_about(circuit, error, design, shots):
    """As `complaint_about`, with a random level for each measurement."""
    manifest = manifest_of(design.plan)
    oracle = Oracle(circuit, manifest, SoftReadout(circuit, manifest, error))
    random = np.random.default_rng(0)
    measured = circuit.compile_sampler(seed=0).sample(shots)
    detectors = circuit.compile_m2d_converter().convert(measurements=measured, append_observables=False)
    with open_engine(design, "model") as decoder:
        for measurements, shot in zip(measured, detectors, strict=True):
            levels = random.integers(2**design.soft_bits, size=len(measurements))
            results = decoder.stream(oracle.soft_payloads(measurements, levels), None, trace=True).results
            observables = map(to_integer, results.fields["observables"])
            rows = results.fields["correction"], results.trace.grown, results.trace.hint_source
            if found := oracle.complaint(shot, list(zip(observables, *rows, strict=True)), levels=levels):
                return found
    return None


SOFT = {
    "the wrong round": (
        poor_readout(3, 33, 0.006, 0.05),
        0.05,
        {"soft_bits": 2},
        (soft_sources, "cuts[came], k - came)", "cuts[came], 0)"),
    ),
    "the wrong chance": (no_reset(31), 0.02, {"soft_bits": 1}, (soft_levels, "(1 - 2 * others)", "0.9")),
    "hints": (
        poor_readout(3, 4, 0.01, 0.05),
        0.05,
        {"soft_bits": 2, "passes": 1, **HINTED},
        (hints, "(relief or {}).get(k, 0)", "0"),
    ),
}


@each_core
@pytest.mark.parametrize("name", SOFT)
def test_soft_weights_are_those_of_the_unrolled_circuit(name, core, monkeypatch):
    circuit, error, options, fault = SOFT[name]

    def check(shots):
        return soft_complaint_about(
            circuit, error, design_of(circuit, core, measurements=True, **options), shots
        )

    assert_caught_only_with_its_fault(check, 12, fault, monkeypatch)


IN_THE_RTL = {
    "tiles": (
        {"tile": 4},
        (tile, "entry_of.get(number, entries[0])", "entry_of.get(number ^ 2, entries[0])"),
    ),
    "hints in tiles": (
        {"tile": 4, **HINTED},
        (tile, "wire._replace(muted=mask)", "wire._replace(muted=~mask)"),
    ),
    "erasures": ({"erasures": True}, (erasures, "erased[slot]", "erased[slot - 1]")),
}


@pytest.mark.slow
@each_core
@pytest.mark.parametrize("part", IN_THE_RTL)
def test_a_fault_in_what_only_the_rtl_reads_is_caught(part, core, monkeypatch):
    circuit, (options, fault) = memory(3, 4, 0.02), IN_THE_RTL[part]
    assert_caught_only_with_its_fault(
        lambda shots: complaint_about(circuit, design_of(circuit, core, **options), shots, "amaranth"),
        2,
        fault,
        monkeypatch,
    )


@contextmanager
def recalibrated(design, circuit):
    """The RTL, once it has taken the writes for another circuit's noise. An empty shot passes meanwhile."""
    manifest = manifest_of(design.plan)
    writes = recalibrate.writes_for(manifest, Graph.from_circuit(circuit, folded=True))

    async def write(ctx):
        config = bench._decoder.config
        for word in writes:
            ctx.set(Cat(config.payload, config.valid), word | 1 << config.payload.shape().size)
            await ctx.tick().until(config.ready)
        ctx.set(config.valid, 0)

    with ExitStack() as cleanup:
        bench = AmaranthBench(design, cleanup)
        bench._simulator.add_testbench(write)
        engine = RtlEngine(design.plan, bench)
        empty = Oracle(circuit, manifest).payloads(np.zeros(circuit.num_detectors))
        engine.stream(empty, 10 + len(writes) // len(empty))
        yield engine


@pytest.mark.slow
@pytest.mark.parametrize(
    ("core", "fault"),
    [
        ("windowed", (recalibrate, "_scale(hardware, means)", "0.8 * _scale(hardware, means)")),
        (
            "incremental",
            (horizons, "Mux(compare(m, name, a, b)[0], a, b)", "Mux(compare(m, name, a, b)[0], b, a)"),
        ),
    ],
)
def test_written_weights_are_those_of_the_new_noise(core, fault, monkeypatch):
    old, new = (memory(3, 4, p, "repetition_code:memory") for p in (0.01, 0.06))
    design, generated = (design_of(circuit, core, runtime_weights=True) for circuit in (old, new))
    # The oracle takes the scale from the decoder that would be generated for the new noise.
    assert complaint_about(new, generated, 6, open_engine(design, "model"))
    assert_caught_only_with_its_fault(
        lambda shots: complaint_about(new, generated, shots, recalibrated(design, new)), 6, fault, monkeypatch
    )


@pytest.mark.parametrize("count", [0, 1])
def test_the_oracle_misses_the_windows_that_did_not_come(count):
    circuit = memory(3, 9, 0.01)
    oracle = Oracle(circuit, manifest_of(design_of(circuit, "windowed").plan))
    nothing = np.zeros(1, np.uint8)
    assert "too few" in oracle.complaint(
        np.zeros(circuit.num_detectors), [(0, nothing, nothing, nothing)] * count
    )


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

    assert complaint_about(circuit, design_of(circuit, "windowed"), 60) is None
    monkeypatch.setattr(Table, "_entry", entry)
    assert simulate(folded(circuit, window=5, commit=2), shots=200).cluster_mismatches == 0
    assert complaint_about(circuit, design_of(circuit, "windowed"), 60)
