"""What Lambda needs to know of a circuit: its distance, its rounds, and which circuits are of its kind."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import stim

from helios_hdl.graph.components import parts
from helios_hdl.graph.distance import along_time, distance_of
from helios_hdl.graph.graph import LoadedGraph
from helios_hdl.graph.stim.loops import as_listed, recounted
from helios_hdl.graph.time.timing import TimeSource

#: How the name of a family starts if its circuits have a noise of their own for each qubit.
UNEVEN = "uneven-"
#: A noise model gives one channel a few strengths, and a calibration gives it more than this.
_MOST_STRENGTHS = 5

#: A qubit, or the qubits of a product, that a circuit measures.
_Measured = tuple[int | None, ...]


class Experiment(NamedTuple):
    """A circuit as a memory experiment. The `distance` and the `rounds` are None where it has none.

    `distance` is that of the decoding graph, and `rounds` counts syndrome cycles, not beats. Circuits of one
    `family` have the same kinds of gates and the same noise.
    """

    distance: int | None
    rounds: int | None
    observables: int
    family: str


def experiment_of(graph: LoadedGraph, repeat: int | None) -> Experiment:
    """The experiment of a circuit's graph, with its main loop run `repeat` times if that is given."""
    circuit = graph.origin
    if repeat is not None and graph.main_loop:
        circuit = recounted(circuit, {graph.main_loop.item: repeat})
    check = _once_a_round(graph)
    rounds = None if check is None else _times_measured(circuit)[check]
    return Experiment(_distance(graph), rounds, graph.num_observables, _family(circuit))


def _distance(graph: LoadedGraph) -> int | None:
    """The distance across space. If a logical error runs along time, a rate per round means nothing."""
    slices = graph.slices
    # In an experiment of one or two slices, every error touches both of its ends.
    is_timelike = len(slices) > 2 and along_time(graph, slices[0], slices[-1])
    return None if graph.unprotected or is_timelike else distance_of(graph)


def _instructions(circuit: stim.Circuit, times: int = 1) -> Iterator[tuple[stim.CircuitInstruction, int]]:
    """Each instruction, with how often it runs."""
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            yield from _instructions(item.body_copy(), times * item.repeat_count)
        else:
            yield item, times


def _times_measured(circuit: stim.Circuit) -> Counter[_Measured]:
    found: Counter[_Measured] = Counter()
    for item, times in _instructions(circuit):
        if item.num_measurements and item.name != "MPAD" and not item.name.startswith("HERALDED_"):
            for group in item.target_groups():
                found[tuple(target.qubit_value for target in group)] += times
    return found


def _once_a_round(graph: LoadedGraph) -> _Measured | None:
    """Something that the circuit measures once in each syndrome cycle, or None if that is in doubt.

    A flag qubit may be measured twice in a cycle, so the count must agree with the detectors. A check has one
    of those for each cycle, and usually one more for the final readout.
    """
    counts = _times_measured(as_listed(graph.origin, graph.loops))
    by_count = {count: measured for measured, count in counts.items()}
    if len(by_count) > 1:
        # These are the data qubits.
        by_count.pop(1, None)
    if graph.time_source is not TimeSource.COORDINATE and len(by_count) == 1:
        return by_count.popitem()[1]
    layers = _detector_layers(graph)
    return by_count.get(layers - 1, by_count.get(layers))


def _detector_layers(graph: LoadedGraph) -> int:
    """How many detectors follow each other in time, in the basis of an observable."""
    part = parts(graph.num_detectors, graph.edges)
    basis = next((part[edge.u] for edge in graph.edges if edge.observables), None)
    own = [[detector for detector in detectors if part[detector] == basis] for detectors in graph.slices]
    # Where the time coordinate is coarse, one slice has several detectors of a check.
    places = Counter(graph.place(detector) for detectors in own for detector in detectors)
    is_placed = graph.time_source is TimeSource.COORDINATE and () not in places
    return max([sum(map(bool, own)), *(places.values() if is_placed else ())])


def _family(circuit: stim.Circuit) -> str:
    strengths = defaultdict(set)
    for item, _ in _instructions(circuit):
        gate = stim.gate_data(item.name)
        if gate.is_unitary or gate.is_reset or gate.is_noisy_gate:
            strengths[item.name].add(tuple(f"{chance:.6g}" for chance in item.gate_args_copy()))
    is_uneven = any(len(each) > _MOST_STRENGTHS for each in strengths.values())
    listed = [(name, [] if is_uneven else sorted(strengths[name])) for name in sorted(strengths)]
    return (UNEVEN if is_uneven else "even-") + hashlib.sha256(repr(listed).encode()).hexdigest()[:8]
