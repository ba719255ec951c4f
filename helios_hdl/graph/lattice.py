"""The repeating structure of a memory experiment: first rounds, one middle round, last rounds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise, permutations, starmap
from math import isclose
from operator import eq
from typing import Any, NamedTuple

from ..base.errors import HeliosError
from .faults import BOUNDARY
from .graph import Graph
from .sites import Sites, assign_sites

#: The most rounds at either end that may differ from the middle ones.
MAX_IRREGULAR = 4


class Link(NamedTuple):
    """An edge, relative to the round of its earlier end. `far` is a site of that round, a site of
    the next round plus the number of sites, or the boundary."""

    near: int
    far: int


class Noise(NamedTuple):
    probability: float
    observables: int


Layer = dict[Link, Noise]


@dataclass(frozen=True, kw_only=True)
class Lattice:
    """An experiment of any length. The first and the last round may use other sites than the rest."""

    sites: int
    coordinates: tuple[tuple[float, ...], ...]
    first_sites: frozenset[int]
    middle_sites: frozenset[int]
    last_sites: frozenset[int]
    head: tuple[Layer, ...]
    middle: Layer
    tail: tuple[Layer, ...]
    #: (link, rounds later, other link) -> the chance that one fault flips both.
    joint: dict[tuple[Link, int, Link], float]
    #: The detector at each site of each round of the graph that this came from.
    detectors: tuple[tuple[int | None, ...], ...]


def find_lattice(graph: Graph) -> Lattice:
    _require_even_rounds(graph)
    sites = assign_sites(graph)
    located = locate_edges(graph, sites)
    layers: list[Layer] = [{} for _ in graph.rounds]
    for edge, (k, link) in zip(graph.edges, located, strict=True):
        layers[k][link] = Noise(edge.probability, edge.observables)

    first_sites, middle_sites, last_sites = (frozenset(sites.rounds[k].values()) for k in (0, 1, -1))
    run = _middle_rounds(layers)
    # A first round with other sites is a head round even where its edges are the usual ones.
    start, stop = max(run.start, int(first_sites != middle_sites)), min(run.stop, len(layers) - 1)
    joint = {}
    for pair, both in graph.joint.items():
        for (k, source), (later, target) in permutations(located[index] for index in pair):
            if k == start:
                joint[source, later - k, target] = both
    by_site = [{site: detector for detector, site in found.items()} for found in sites.rounds]
    return Lattice(
        sites=len(sites.places),
        coordinates=tuple(sites.places),
        first_sites=first_sites,
        middle_sites=middle_sites,
        last_sites=last_sites,
        head=tuple(layers[:start]),
        middle=layers[start],
        tail=tuple(layers[stop:]),
        joint=joint,
        detectors=tuple(tuple(map(found.get, range(len(sites.places)))) for found in by_site),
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


def locate_edges(graph: Graph, sites: Sites) -> list[tuple[int, Link]]:
    """Each edge's round, and its link there."""
    width = len(sites.places)
    position = {d: k * width + site for k, found in enumerate(sites.rounds) for d, site in found.items()}
    located = []
    for edge in graph.edges:
        near, *far = sorted(position[end] for end in (edge.u, edge.v) if end != BOUNDARY)
        k = near // width
        located.append((k, Link(near % width, far[0] - k * width if far else BOUNDARY)))
    return located


def _difference(a: Layer, b: Layer) -> str | None:
    if a.keys() != b.keys():
        return "errors between other detectors"
    if any(a[link].observables != b[link].observables for link in a):
        return "errors that flip other observables"
    if not all(isclose(a[link].probability, b[link].probability, rel_tol=1e-6) for link in a):
        return "errors of other probabilities"
    return None


def _middle_rounds(layers: list[Layer]) -> range:
    """The longest run of equal rounds."""
    differences = list(map(_difference, layers, layers[1:]))
    starts = [0, *(k + 1 for k, difference in enumerate(differences) if difference), len(layers)]
    run = max(starmap(range, pairwise(starts)), key=len)
    if len(run) > 1 and max(run.start, len(layers) - run.stop) <= MAX_IRREGULAR:
        return run
    if len(layers) < 6:
        raise _refuse(
            f"no two of its {len(layers)} rounds are alike. Give more rounds; 5 of Stim's is usual."
        )
    _refuse_period(layers, lambda a, b: not _difference(a, b))
    k = min((k for k, found in enumerate(differences) if found), key=lambda k: abs(2 * k + 2 - len(layers)))
    raise _refuse(
        f"round {k + 1} has {differences[k]} than round {k}. Give the same noise to every round but "
        f"{MAX_IRREGULAR} at most at each end."
    )
