import numpy as np
import pytest

from helios_hdl import Design, Graph, HeliosError
from helios_hdl.design.manifest.making import manifest_of
from helios_hdl.flow.convert import to_rtlil
from helios_hdl.mapping.window import View
from helios_hdl.shots.codec import BeatCodec
from helios_sim import SimulatedDecoder
from tests.support import DATA, flipped_by, graph_of, memory, needs_data

CODES = ["surface_code:rotated_memory_z", "surface_code:unrotated_memory_x", "repetition_code:memory"]


def streaming(circuit, **options):
    return Design(Graph.from_circuit(circuit), **{"window": 6, "commit": 3} | options)


@pytest.mark.long
@pytest.mark.parametrize("code", CODES)
def test_a_short_circuit_gives_the_hardware_of_a_long_one(code):
    short = streaming(memory(rounds=5, code=code), correlated=True, length=41)
    long = streaming(memory(rounds=40, code=code), correlated=True)
    assert to_rtlil(short) == to_rtlil(long)
    assert manifest_of(short.plan) == manifest_of(long.plan)


@pytest.mark.parametrize("rounds", [3, 4, 9])
def test_a_window_over_a_whole_experiment_is_that_experiments_graph(rounds):
    design = streaming(memory(rounds=6), window=10, length=rounds + 1)
    window, detector = design.sliding, np.append(BeatCodec.of(design.plan).detectors.ravel(), -1)
    found = {
        frozenset(detector[[edge.u, edge.v]].tolist()): variant
        for edge, variant in zip(window.graph.edges, window.seen_from(View(0, rounds + 1, True)), strict=True)
        if variant
    }
    whole = Graph.from_circuit(memory(rounds=rounds))
    assert {ends: v.observables for ends, v in found.items()} == {
        frozenset(e[:2]): e.observables for e in whole.edges
    }
    for edge in whole.edges:
        ideal = window.graph.scale * np.log((1 - edge.probability) / edge.probability)
        assert abs(found[frozenset(edge[:2])].weight - min(ideal, 16)) <= 1


def chain(rounds=10, *, size=lambda k: 2, p=lambda k: 0.01, x=lambda k: 0, extra=""):
    """A repetition code whose size, noise and place may depend on the round."""
    first = np.cumsum([0, *map(size, range(rounds))])
    lines = [extra]
    for k in range(rounds):
        row = range(first[k], first[k + 1])
        lines += [f"detector({x(k) + d - row[0]}, {k}) D{d}" for d in row]
        lines += [f"error({p(k)}) D{row[0]} L0", f"error({p(k)}) D{row[-1]}"]
        lines += [f"error({p(k)}) D{d} D{d + 1}" for d in row[:-1]]
        later = range(first[k + 1], first[min(k + 2, rounds)])
        lines += [f"error(0.02) D{a} D{b}" for a, b in zip(row, later, strict=False)]
    return graph_of("\n".join(lines))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: graph_of("error(0.1) D0 D1"), "no coordinate of its detectors is time"),
        (lambda: chain(2), "makes 2 round.*--time-axis"),
        (lambda: Graph.from_circuit(memory(rounds=2)), "no two of its 3 rounds are alike"),
        (lambda: chain(p=lambda k: 0.01 * (k + 1)), "round 5 has errors of other probabilities than round 4"),
        (lambda: chain(20, extra="error(0.1) D20 D23"), "round 10 has errors between other detectors than"),
        (lambda: chain(20, extra="error(0.1) D20 D21 L0"), "errors that flip other observables"),
        (lambda: chain(p=lambda k: 0.01 * (1 + k % 2)), "period of 2"),
        (lambda: chain(15, size=lambda k: 2 + k % 3), "period of 3"),
        (lambda: chain(size=lambda k: 2 + (k > 4)), "round 4 has 2 detectors and round 5 has 3"),
        (lambda: chain(extra="error(0.1) D0 D4"), "D0 and D4, which are 2 rounds apart"),
        (lambda: chain(extra="error(0.9) D0"), "above 0.5"),
    ],
)
def test_a_refusal_names_its_cause(make, message):
    with pytest.raises(HeliosError, match=message):
        Design(make(), window=6, commit=3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "x",
    [
        lambda k: 0.5 * (k == 0),
        lambda k: int(k == 9),
        lambda k: 7 * (k > 7),
        lambda k: k % 2 / 2,
        lambda k: k / 9,
    ],
)
def test_rounds_that_stand_elsewhere_give_the_same_hardware(x):
    moved, usual = (Design(graph, window=6, commit=3) for graph in (chain(x=x), chain()))
    assert to_rtlil(moved) == to_rtlil(usual)
    assert manifest_of(moved.plan)["beats"] == manifest_of(usual.plan)["beats"]


@pytest.mark.parametrize("rounds", [10, 14])
def test_first_and_last_rounds_may_be_larger(rounds):
    def experiment(rounds):
        return chain(rounds, size=lambda k: {0: 3, rounds - 1: 4}.get(k, 2))

    design, whole = Design(experiment(10), window=6, commit=3, length=rounds), experiment(rounds)
    shots, flips = flipped_by(whole, np.eye(len(whole.edges), dtype=np.bool_))
    model, rtl = (
        SimulatedDecoder(design, engine=engine).run(shots[::step], bit_packed_shots=True)
        for engine, step in (("model", 1), ("amaranth", 5))
    )
    np.testing.assert_array_equal(model.observables, flips)
    np.testing.assert_array_equal((rtl.observables[:, 0], rtl.cycles), (flips[::5, 0], model.cycles[::5]))


@needs_data
def test_outside_circuits():
    with pytest.raises(HeliosError, match="as when a code changes shape"):
        streaming(DATA / "circuits" / "lattice_surgery_d5.stim")
    with pytest.raises(HeliosError, match="2 rounds apart"):
        streaming(DATA / "circuits" / "heavy_hex_d5.stim")
    assert streaming(DATA / "circuits" / "si1000_d7_p0.002.stim", window=10).sliding.sites == 48
