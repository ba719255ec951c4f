"""A memory experiment as some first rounds, one middle round that repeats, and some last rounds.

This is a layout with a period of one round, which is all that the dedicated window can stream. Any other
experiment is refused here, with the reason.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise, permutations, starmap
from math import isclose
from operator import eq
from typing import Any

import numpy as np

from ...base.errors import HeliosError
from ..faults import BOUNDARY
from ..graph import Edge, Graph
from .layout import Layout
from .sites import Slot, memory_sites

#: The most rounds at either end that may differ from the middle ones.
MAX_IRREGULAR = 4

#: The edge on each slot that one round uses.
RoundEdges = dict[Slot, Edge]


@dataclass(frozen=True, kw_only=True)
class Lattice:
    """An experiment of any length: the `head` rounds, any number of `middle` ones, and the `tail`."""

    layout: Layout
    #: The sites that have a detector. The first and the last round may use other sites than the rest.
    first_sites: frozenset[int]
    middle_sites: frozenset[int]
    last_sites: frozenset[int]
    head: tuple[RoundEdges, ...]
    middle: RoundEdges
    tail: tuple[RoundEdges, ...]
    #: For (slot, dt, other slot): the chance that one fault flips the first, and the other dt rounds later.
    joint: dict[tuple[Slot, int, Slot], float]


def find_lattice(graph: Graph) -> Lattice:
    _require_even_rounds(graph)
    layout = Layout(graph, memory_sites(graph, graph.rounds))
    rounds: list[RoundEdges] = [{} for _ in graph.rounds]
    for edge, (k, slot) in zip(graph.edges, layout.located, strict=True):
        rounds[k][layout.slots[slot]] = edge

    first, middle, last = (frozenset(np.flatnonzero(layout.detectors[k] >= 0).tolist()) for k in (0, 1, -1))
    run = _middle_rounds(rounds)
    # A first round with other sites is a head round even where its edges are the usual ones.
    start = max(run.start, int(first != middle))
    stop = min(run.stop, len(rounds) - 1)
    joint = {}
    for pair, both in graph.joint.items():
        for (k, source), (later, target) in permutations(layout.located[index] for index in pair):
            if k == start:
                joint[layout.slots[source], later - k, layout.slots[target]] = both
    return Lattice(
        layout=layout,
        first_sites=first,
        middle_sites=middle,
        last_sites=last,
        head=tuple(rounds[:start]),
        middle=rounds[start],
        tail=tuple(rounds[stop:]),
        joint=joint,
    )


def _refuse(reason: str) -> HeliosError:
    return HeliosError(f"The dedicated array cannot stream this experiment: {reason} Or add --folded.")


def _require_even_rounds(graph: Graph) -> None:
    sizes = [len(detectors) for detectors in graph.rounds]
    if graph.time_axis is None:
        raise _refuse("no coordinate of its detectors is time. Give each its round, or set --time-axis.")
    if len(sizes) < 3:
        raise _refuse(
            f"coordinate {graph.time_axis} makes {len(sizes)} round(s), too few to see what repeats. "
            "Give 5 rounds or more, or if time is another coordinate, name it with --time-axis."
        )
    if graph.assumed_observables or any(edge.assumed for edge in graph.edges):
        raise _refuse("it has errors with a probability above 0.5. Leave out --window and --commit.")
    round_of = {detector: k for k, detectors in enumerate(graph.rounds) for detector in detectors}
    for edge in graph.edges:
        if edge.v != BOUNDARY and (apart := abs(round_of[edge.u] - round_of[edge.v])) > 1:
            raise _refuse(
                f"an error joins D{edge.u} and D{edge.v}, which are {apart} rounds apart. "
                "Give more detectors the same time coordinate, so that no error skips a round."
            )
    for k in range(1, len(sizes) - 2):
        if sizes[k] != sizes[k + 1]:
            _refuse_period(sizes, eq)
            raise _refuse(
                f"round {k} has {sizes[k]} detectors and round {k + 1} has {sizes[k + 1]}, as when a code "
                "changes shape. Give a memory experiment, in which only the first and last differ in size."
            )


def _refuse_period(rounds: Sequence[Any], same: Callable[[Any, Any], bool]) -> None:
    """Refuse rounds that repeat with a longer period than one, and name that period."""
    margin = min(MAX_IRREGULAR, len(rounds) // 5 + 1)
    middle = rounds[margin:-margin]
    for period in range(1, min(len(middle) // 2, 64) + 1):
        if all(map(same, middle, middle[period:])):
            if period == 1:
                return
            raise _refuse(
                f"its rounds repeat with a period of {period}, and a window needs a period of 1. "
                f"Give each {period} rounds one time coordinate."
            )


def _difference(a: RoundEdges, b: RoundEdges) -> str | None:
    """How two rounds differ, in words for a message, or None if they do not."""
    if a.keys() != b.keys():
        return "errors between other detectors"
    if any(a[slot].observables != b[slot].observables for slot in a):
        return "errors that flip other observables"
    if not all(isclose(a[slot].probability, b[slot].probability, rel_tol=1e-6) for slot in a):
        return "errors of other probabilities"
    return None


def _middle_rounds(rounds: list[RoundEdges]) -> range:
    """The longest run of equal rounds."""
    differences = list(map(_difference, rounds, rounds[1:]))
    starts = [0, *(k + 1 for k, difference in enumerate(differences) if difference), len(rounds)]
    run = max(starmap(range, pairwise(starts)), key=len)
    if len(run) > 1 and max(run.start, len(rounds) - run.stop) <= MAX_IRREGULAR:
        return run
    if len(rounds) < 6:
        raise _refuse(
            f"no two of its {len(rounds)} rounds are alike. Give more rounds; 5 of Stim's is usual."
        )
    _refuse_period(rounds, lambda a, b: not _difference(a, b))
    k = min((k for k, found in enumerate(differences) if found), key=lambda k: abs(2 * k + 2 - len(rounds)))
    raise _refuse(
        f"round {k + 1} has {differences[k]} than round {k}. Give the same noise to every round but "
        f"{MAX_IRREGULAR} at most at each end."
    )
