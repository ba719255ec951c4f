"""The endings of an experiment, which let one folded core run its loop at any count.

Rounds that repeat can be sent any number of times. But a period may span several iterations of the user's
loop. In a memory with no ancilla reset, two cycles make one round, so a run with an odd number of cycles ends
with another round than a run with an even number. The core therefore gets the rounds of every such ending.
"""

from collections.abc import Iterable
from math import lcm
from typing import Any, NamedTuple

import stim

from ...graph.graph import LoadedGraph
from ...graph.layout.layout import Layout
from ...graph.layout.rounds import merged_rounds
from ...graph.layout.sites import cheapest_sites
from ...graph.stim.loops import USUAL_MULTIPLE, Loop, as_listed, longest_loop, loops_of
from ...graph.stim.rolling import rolled
from ...graph.stim.shorten import shortened
from .joined import JoinedLayout
from .repeats import PartOfAPeriod, Repeat, candidates_of, has_middle_of, repeats_of

#: Each ending costs a graph and some kinds of round, so a loop with a longer period gets only its own.
MOST_ENDINGS = 8


class Ending(NamedTuple):
    """The experiment at one count of its loop, and the stretches of its rounds that repeat."""

    source: LoadedGraph
    layout: Layout
    repeats: tuple[Repeat, ...]


class Stretchable(NamedTuple):
    """A loop whose count can change: as the graph lists it, the `times` that it runs, and its rounds."""

    loop: Loop
    times: int
    repeat: Repeat

    @property
    def period(self) -> int:
        """The least number of iterations that makes whole periods of rounds."""
        return self.loop.iterations_for(self.repeat.detectors)

    def count_with(self, added: int) -> int | None:
        """The count of the loop that gives the program so many more detectors, or fewer, if one does."""
        more, rest = divmod(added, self.loop.detectors)
        return None if rest or self.times + more < 0 else self.times + more


class Endings(NamedTuple):
    """All the `endings` of an experiment. `whole` has the rounds of them all, and `own` is the file's."""

    whole: Layout
    endings: list[Ending]
    own: Ending


def loop_behind(ending: Ending, repeat: Repeat) -> Stretchable | None:
    """The loop of the graph's program that makes a stretch of rounds, if one does."""
    origin = ending.source.origin
    layout = ending.layout
    # Loops that have the same body make one stretch. The one that sets the length then comes first.
    both = zip(loops_of(as_listed(origin, layout.graph.loops)), loops_of(origin), strict=True)
    for listed, whole in sorted(both, key=lambda pair: pair[1] != ending.source.main_loop):
        if has_middle_of(layout, repeat, listed):
            return Stretchable(listed, whole.times, repeat)
    return None


def stretchable(ending: Ending, program: Any = None) -> Stretchable | None:
    """The graph's main loop, or the longest of a program that means the same, if its rounds repeat."""
    graph = ending.source
    program = graph.origin if program is None else program
    if not (longest := graph.main_loop if program is graph.origin else longest_loop(program)):
        return None
    loop = next(loop for loop in loops_of(as_listed(program, graph.loops)) if loop.item == longest.item)

    def made_by_loop(repeats: Iterable[Repeat]) -> Repeat | None:
        return next((each for each in repeats if has_middle_of(ending.layout, each, loop)), None)

    repeat = made_by_loop(ending.repeats) or made_by_loop(candidates_of(ending.layout))
    return Stretchable(loop, longest.times, repeat) if repeat else None


def _laid_out(graph: LoadedGraph, measurements: bool, soft: bool) -> tuple[Ending, dict[str, Any]]:
    """The experiment laid out by itself, and the options of `shortened` that it needed."""
    shortening: dict[str, Any] = {
        "signs": measurements,
        "multiple": USUAL_MULTIPLE,
        "unrolled": graph.unrolled,
    }
    # A graph is shortened with no regard for signs, which matter only to a decoder that takes measurements.
    if measurements and graph.loops and shortened(graph.origin, **shortening)[1] != graph.loops:
        graph = graph.reloaded(graph.origin, **shortening)
    while True:
        sites = cheapest_sites(graph, merged_rounds(graph))
        layout = Layout(graph, sites, circuit=graph.origin if measurements else None, soft=soft)
        try:
            return Ending(graph, layout, repeats_of(layout)), shortening
        except PartOfAPeriod as found:
            if shortening["multiple"] % found.iterations == 0:
                raise
            shortening["multiple"] = lcm(shortening["multiple"], found.iterations)
            graph = graph.reloaded(graph.origin, **shortening)


def looped(graph: LoadedGraph) -> Any:
    """The graph's program, with a loop if one can be found in it."""
    is_flat = isinstance(graph.origin, stim.Circuit) and not loops_of(graph.origin)
    return rolled(graph.origin) if is_flat else graph.origin


def endings_of(
    graph: LoadedGraph, *, measurements: bool, soft: bool, length: int | None, alone: bool = False
) -> Endings:
    """Lay out every ending of a graph's experiment on one wiring.

    `length` is the number of rounds that is wanted. A graph that is too short to show which rounds repeat is
    loaded again with a longer loop. With `alone`, there is only the file's own ending.
    """
    own, shortening = _laid_out(graph, measurements, soft)
    if not own.repeats and length not in (None, len(own.layout.edges)):
        own, shortening = _laid_out(graph.with_longer_loop(), measurements, soft)
    graph = own.source
    program = looped(graph) if own.repeats else None
    found = stretchable(own, program) if own.repeats else None
    if alone or not found or not 1 < found.period <= MOST_ENDINGS:
        return Endings(own.layout, [own], own)

    # A circuit with a logical gate in each round may be valid only at some counts.
    counts = range(found.times + 1, found.times + found.period)
    graphs = [graph, *filter(None, (graph.at_count(count, program, **shortening) for count in counts))]
    if len(graphs) == 1:
        return Endings(own.layout, [own], own)
    # In an order that is the same whichever of them the file has, so that the hardware is the same too.
    graphs.sort(key=lambda each: each.origin.num_detectors % (found.period * found.loop.detectors))
    whole = JoinedLayout(graphs, [each.origin if measurements else None for each in graphs], soft=soft)
    endings = [Ending(each, part, repeats_of(part)) for each, part in zip(graphs, whole.parts, strict=True)]
    return Endings(whole, endings, next(ending for ending in endings if ending.source is graph))
