"""Warnings: what is legal in a design, but probably not what its user meant."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import reduce, singledispatch
from operator import or_
from statistics import mode

import stim

from ..base.bits import ones_of
from ..graph.distance import along_time, distance_across
from ..graph.graph import LoadedGraph
from ..graph.hints import is_herald
from ..graph.layout.sites import Slot
from ..graph.stim.circuits import has_heralds, pauli_observables, readings_of
from ..graph.stim.loops import as_listed
from ..graph.time.stacking import share_out_of_reach
from ..graph.time.timing import NEGLIGIBLE_SHARE
from ..graph.weights import MIN_WEIGHT
from .idle_options import idle_options
from .plans.dedicated import WindowPlan
from .plans.folded import FoldedPlan
from .plans.plan import Plan
from .plans.processor import ProcessorPlan

#: An experiment of up to so many rounds, or up to four times its distance, does well without a window.
_SHORT = 16


def cautions(plan: Plan, graph: LoadedGraph) -> Iterator[str]:
    """The text of each warning."""
    if not graph.edges:
        yield (
            "The input has no noise that flips a detector, so the decoder has no edges and corrects nothing. "
            "Give the noisy circuit. A program on logical qubits goes to --logical-circuit, with --processor."
        )
    if plan.config.runtime_weights and graph.max_weight == MIN_WEIGHT:
        yield f"Run-time weights can only be {MIN_WEIGHT}, the least and the most. Add --max-weight 16."
    yield from idle_options(plan)
    if not isinstance(plan, ProcessorPlan):
        yield from _of_observables(plan, graph)
    yield from _of_core(plan)
    if isinstance(graph.origin, stim.Circuit) and has_heralds(graph.origin):
        yield from _of_heralds(plan, graph.origin)


def _named(observables: Iterable[int]) -> str:
    first = sorted(observables)
    return ", ".join(f"L{number}" for number in first[:5]) + (
        f" and {len(first) - 5:,} more" if first[5:] else ""
    )


def _of_observables(plan: Plan, graph: LoadedGraph) -> Iterator[str]:
    if not graph.num_observables and not plan.config.correction and not graph.columns:
        yield (
            "The input has no observable, so the decoder predicts nothing, and there is no logical error "
            "rate. Add an OBSERVABLE_INCLUDE to the circuit, or add --correction to get the flipped edges."
        )
    flipped = reduce(
        or_, (edge.observables for edge in graph.edges), graph.unprotected | graph.assumed_observables
    )
    if graph.edges and (idle := ones_of(~flipped % 2**graph.num_observables)):
        yield (
            f"No error flips {_named(idle)}, so no shot can fail there. Check that observable's "
            "OBSERVABLE_INCLUDE, and the noise on its qubits."
        )
    if graph.unprotected:
        yield (
            f"An error that no detector shows flips {_named(ones_of(graph.unprotected))}, so no decoder can "
            "protect that. Add the detectors that are missing, or leave out that observable."
        )
    if plan.config.measurements and (paulis := pauli_observables(graph.origin)):
        yield (
            f"The outcomes of {_named(paulis)} cannot be had from measurements, since a Pauli target is "
            "never measured. Ignore those outcomes; the predicted flips are right. To get outcomes, measure "
            "that operator, and put its record in the OBSERVABLE_INCLUDE."
        )


@singledispatch
def _of_core(plan: Plan) -> Iterator[str]:
    """Warnings about the window. A block has none."""
    return iter(())


@_of_core.register
def _(plan: WindowPlan) -> Iterator[str]:
    distance = distance_across((slot, edge.observables) for slot, edge in plan.window.lattice.middle.items())
    return _of_window(plan, distance, along_time(plan.graph, plan.graph.rounds[0], plan.graph.rounds[-1]))


@_of_core.register
def _(plan: ProcessorPlan) -> Iterator[str]:
    return _of_window(plan, plan.grid.distance, 0)


def distances_of(plan: FoldedPlan) -> tuple[int | None, int]:
    """The distance across space, if any, and a mask of the observables whose distance is in time.

    Where separate patches have different distances, it is the largest, since the window must serve them all.
    """
    # Of the commonest kind alone, since others may flip other observables on the same slots.
    kind = plan.kinds[mode(plan.table.of_round)]
    slots: dict[int, list[tuple[Slot, int]]] = defaultdict(list)
    for slot, weight, mask in zip(plan.layout.slots, kind.weights, kind.observables, strict=True):
        slots[plan.layout.part[slot.near]] += [(slot, mask)] * bool(weight)
    distance = max(filter(None, map(distance_across, slots.values())), default=None)
    first, last = (row[row >= 0].tolist() for row in plan.layout.detectors[[0, -1]])
    # Where the experiment is one or two rounds, every error touches both of its ends.
    timelike = along_time(plan.layout.graph, first, last) if len(plan.layout.detectors) > 2 else 0
    return distance, timelike


@_of_core.register
def _(plan: FoldedPlan) -> Iterator[str]:
    distance, timelike = distances_of(plan)
    graph = plan.layout.graph
    rounds = [row[row >= 0].tolist() for row in plan.layout.detectors]
    if (
        plan.config.correlated
        and (lost := share_out_of_reach(rounds, graph.edges, graph.joint)) > NEGLIGIBLE_SHARE
    ):
        yield (
            f"{lost:.0%} of the hints are lost: they join edges that are more than one round apart. Give "
            "detectors that are measured together the same time coordinate, and name it with --time-axis."
        )
    if plan.config.window or plan.timeline.length > plan.window:
        yield from _of_window(plan, distance, timelike)
    elif plan.window > max(4 * (distance or _SHORT), _SHORT) and not timelike:
        sizes = f"--window {2 * distance} --commit {distance}" if distance else "--window and --commit"
        yield (
            f"With no --window, the decoder takes all {plan.window:,} rounds as one window, and starts only "
            f"after the last, so it reacts slowly. To decode as the rounds come, add {sizes}."
        )


def _of_window(plan: Plan, distance: int | None, timelike: int) -> Iterator[str]:
    """`timelike` is the mask of the observables whose logical errors run from the first round to the last."""
    window, commit = plan.window_sizes
    if timelike:
        yield (
            f"The distance of L{timelike.bit_length() - 1} lies along time, and the window cuts it, so "
            "more rounds will not lower its errors. Leave out --window and --commit. Or, if time runs "
            "another way than Helios took it, give each detector its round, and set --time-axis."
        )
    ahead = window - commit
    if distance is not None and ahead < distance:
        yield (
            f"The look-ahead, window minus commit, is {ahead}, and the graph's distance is {distance}. "
            f"That costs logical errors; use --window {commit + distance} or more, with --commit {commit}."
        )


def _of_heralds(plan: Plan, circuit: stim.Circuit) -> Iterator[str]:
    if plan.graph.heralds:
        if not any(plan.graph.heralds.values()):
            yield (
                "The circuit's heralds are so often false alarms that --erasures ignores them. "
                "--correlated, without --erasures, takes them as hints."
            )
        return
    heralds = readings_of(as_listed(circuit, plan.graph.loops)).heralds
    hints = plan.offered_hints
    if not heralds:
        yield "The circuit has heralds that no detector reads. Put a DETECTOR on each, and add --erasures."
    elif not plan.config.correlated:
        erasing = (
            "with --folded"
            if plan.config.window and not plan.config.folded
            else "in Python, also heralded=True on a Graph"
        )
        yield f"The circuit has heralds, and nothing uses them. Add --correlated, or --erasures ({erasing})."
    elif not any(is_herald(hints.graph, hint.source) for hint in hints.early):
        yield (
            "The circuit's heralds say too little to lower a weight, so nothing uses them. "
            "A lower --min-hint or a higher --max-weight may."
        )
