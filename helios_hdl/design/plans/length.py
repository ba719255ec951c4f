"""The length of an experiment on the folded core, from `--rounds` or `--repeat`."""

from contextlib import suppress
from itertools import islice

import stim

from ...base.errors import HeliosError, Refusal
from ...graph.graph import LoadedGraph
from ...graph.stim.circuits import InvalidCircuit, require_valid
from ...graph.stim.loops import as_listed, recounted
from ...graph.stim.shorten import only_adds_periods
from ...mapping.fold.endings import (
    MOST_ENDINGS,
    Ending,
    Endings,
    Stretchable,
    endings_of,
    loop_behind,
    stretchable,
)
from ..payloads.timeline import Timeline

_SIGNS_MAY_BE_SLOW = (
    " If it is the detectors' signs that repeat so slowly, leaving out --measurements helps too."
)
#: So many periods are tried in search of counts that work.
_COUNTS_TRIED = 12


class _NoSuchCount(Refusal):
    """The loop cannot run so many times, though it may run other counts."""


def require_loop(graph: LoadedGraph) -> None:
    """Refuse `--repeat` unless the user wrote a circuit with a loop."""
    if not isinstance(graph.origin, stim.Circuit):
        raise HeliosError("--repeat sets a REPEAT of a circuit. Give one with --circuit, or use --rounds.")
    if graph.written_loop is None:
        raise HeliosError(
            "--repeat sets a REPEAT of the circuit, and this circuit's rounds are written out. Give the "
            "circuit at the length that you want, or write its equal rounds as a REPEAT."
        )


def at_rounds(endings: Endings, length: int | None) -> tuple[Ending, Timeline]:
    """The experiment with so many rounds, or with None as the file has it. Its own ending is tried first."""
    for ending in (endings.own, *endings.endings):
        with suppress(HeliosError):
            timeline = _timeline(ending, length)
            break
    else:
        ending = endings.own
        timeline = _timeline(endings.own, length)
    require_as_in_circuit(ending, timeline)
    return ending, timeline


def at_count(endings: Endings, count: int) -> tuple[Ending, Timeline]:
    """The experiment whose main loop runs `count` times. A refusal names counts that were tried and work."""
    graph = endings.own.source
    assert graph.main_loop
    if count == graph.main_loop.times:
        return at_rounds(endings, None)
    loops = [(ending, found) for ending in endings.endings if (found := stretchable(ending))]
    if not loops:
        raise HeliosError(
            f"The {graph.main_loop.times:,} iteration(s) of the circuit's outermost loop are too few to show "
            f"which rounds repeat, so this decoder runs no other count. {_enough_iterations(endings, count)}"
        )
    try:
        return _at_count(loops, count)
    except _NoSuchCount as refusal:
        cause, remedy = refusal.args

    def works(other: int) -> bool:
        with suppress(HeliosError):
            return bool(_at_count(loops, other))
        return False

    least = [
        found.times - found.repeat.times * found.repeat.detectors // found.loop.detectors
        for _, found in loops
    ]
    counts = sorted({first + k * loops[0][1].period for first in least for k in range(_COUNTS_TRIED)})
    working = [f"{each:,}" for each in islice(filter(works, (each for each in counts if each > 0)), 3)]
    examples = f"{', '.join(working)} and so on" if working else f"{graph.main_loop.times:,}, as in the file"
    raise HeliosError(f"{cause}. --repeat can be {examples}. {remedy}")


def _at_count(loops: list[tuple[Ending, Stretchable]], count: int) -> tuple[Ending, Timeline]:
    for ending, found in loops:
        periods, rest = divmod((count - found.times) * found.loop.detectors, found.repeat.detectors)
        if not rest and found.repeat.times + periods >= 0:
            changed = found.repeat._replace(times=found.repeat.times + periods)
            others = [r for r in ending.repeats if r != found.repeat and r.times != r.listed]
            timeline = Timeline(len(ending.layout.edges), [changed, *others])
            require_as_in_circuit(ending, timeline)
            return ending, timeline
    ending, found = loops[0]
    _require_valid_at(ending, found, count)
    remedy = "For another count, put it in the file, which makes other hardware."
    if found.period > MOST_ENDINGS and ending.layout.conversion is not None:
        remedy += _SIGNS_MAY_BE_SLOW
    raise _NoSuchCount(f"This decoder cannot run the loop {count:,} time(s)", remedy)


def _enough_iterations(endings: Endings, wanted: int) -> str:
    """Advice for a loop that is too short: the first count for the file that then serves the `wanted` one."""
    graph = endings.own.source
    assert graph.main_loop
    for more in (1, 2, 3, 4, 6, 8, 12, 24):
        if longer := graph.at_count(count := graph.main_loop.times + more):
            own = endings.own.layout
            others = endings_of(longer, measurements=bool(own.rules), soft=bool(own.misreads), length=None)
            loops = [(ending, found) for ending in others.endings if (found := stretchable(ending))]
            with suppress(HeliosError):
                if loops and _at_count(loops, wanted):
                    return f"Raise the count in the file to {count:,}."
    return "Put the count that you want in the file, and leave out --repeat."


def _timeline(ending: Ending, length: int | None) -> Timeline:
    return Timeline(len(ending.layout.edges), ending.repeats, length)


def _require_valid_at(ending: Ending, found: Stretchable, count: int) -> None:
    graph = ending.source
    try:
        require_valid(recounted(as_listed(graph.origin, graph.loops), {found.loop.item: count}))
    except InvalidCircuit as error:
        raise _NoSuchCount(
            f"The circuit is valid as it is written, but not with its loop run {count:,} time(s). "
            f"Stim then says: {error.reason}",
            "Choose another length.",
        ) from None


def require_as_in_circuit(ending: Ending, timeline: Timeline) -> None:
    """Refuse a length at which the circuit itself would have other rounds than the timeline says."""
    graph = ending.source
    if not timeline.repeats or not isinstance(graph.origin, stim.Circuit):
        return
    found = loop_behind(ending, timeline.repeats[0])
    added = graph.num_detectors + timeline.added_detectors - graph.origin.num_detectors
    if not found or not added or (count := found.count_with(added)) is None:
        return
    _require_valid_at(ending, found, count)
    repeat = found.repeat
    later_rounds = ending.layout.detectors[repeat.first + repeat.listed // 2 * repeat.period :]
    if not only_adds_periods(
        as_listed(graph.origin, graph.loops),
        found.loop,
        count,
        period=found.period,
        middle=int(later_rounds[later_rounds >= 0].min()),
        signs=ending.layout.conversion is not None,
    ):
        raise HeliosError(
            f"With its loop run {count:,} times, the circuit has rounds that it does not have at "
            f"{found.times:,}: something in it repeats more slowly than its rounds do. "
            "Put the count that you want in the file, and leave out --rounds and --repeat."
        )
