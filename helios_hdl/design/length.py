"""The length of an experiment on the folded core, from `--rounds` or `--repeat`."""

from contextlib import suppress

import stim

from ..base.errors import HeliosError
from ..graph.fold.endings import MOST_ENDINGS, Ending, Endings, loop_behind, stretchable
from ..graph.graph import LoadedGraph
from ..graph.loops import as_listed, longest_loop
from ..graph.shorten import only_adds_periods
from .timeline import Timeline

_SIGNS_MAY_BE_SLOW = (
    " If it is the detectors' signs that repeat so slowly, leaving out --measurements helps too."
)


def require_loop(graph: LoadedGraph) -> None:
    """Refuse `--repeat` unless the user wrote a circuit with a loop."""
    if not isinstance(graph.origin, stim.Circuit):
        raise HeliosError("--repeat sets a REPEAT of a circuit. Give one with --circuit, or use --rounds.")
    if graph.was_flat or not longest_loop(graph.origin):
        raise HeliosError(
            "--repeat sets a REPEAT of the circuit, and this circuit's rounds are written out. "
            "Give the circuit at the length that you want, which makes the same hardware."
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
    _require_as_in_circuit(ending, timeline)
    return ending, timeline


def at_count(endings: Endings, count: int) -> tuple[Ending, Timeline]:
    """The experiment whose longest loop runs `count` times."""
    written = longest_loop(endings.own.source.origin)
    assert written
    if count == written.times:
        return at_rounds(endings, None)
    loops = [(ending, found) for ending in endings.endings if (found := stretchable(ending))]
    if not loops:
        raise HeliosError(
            f"The {written.times:,} iteration(s) of the circuit's outermost loop are too few to show "
            "which rounds repeat, so this decoder runs no other count. Raise the count in the file. 5 is "
            "enough for Stim's own circuits."
        )
    counts = []
    for ending, found in loops:
        periods, rest = divmod((count - found.times) * found.loop.detectors, found.repeat.detectors)
        if not rest and found.repeat.times + periods >= 0:
            changed = found.repeat._replace(times=found.repeat.times + periods)
            others = [r for r in ending.repeats if r != found.repeat and r.times != r.listed]
            timeline = Timeline(len(ending.layout.edges), [changed, *others])
            _require_as_in_circuit(ending, timeline)
            return ending, timeline
        least = found.times - found.repeat.times * found.repeat.detectors // found.loop.detectors
        counts += [least + k * found.period for k in range(4)]
    is_slow = loops[0][1].period > MOST_ENDINGS
    examples = ", ".join(f"{each:,}" for each in sorted(each for each in counts if each > 0)[:3])
    raise HeliosError(
        f"This decoder cannot run the loop {count:,} time(s). --repeat can be {examples} and so on. "
        "For another count, put it in the file, which makes other hardware."
        + _SIGNS_MAY_BE_SLOW
        * (is_slow and endings.own.layout.conversion is not None)
    )


def _timeline(ending: Ending, length: int | None) -> Timeline:
    return Timeline(len(ending.layout.edges), ending.repeats, length)


def _require_as_in_circuit(ending: Ending, timeline: Timeline) -> None:
    """Refuse a length at which the circuit itself would have other rounds than the timeline says."""
    graph = ending.source
    if not timeline.repeats or not isinstance(graph.origin, stim.Circuit):
        return
    found = loop_behind(ending, timeline.repeats[0])
    added = graph.num_detectors + timeline.added_detectors - graph.origin.num_detectors
    if not found or not added or (count := found.count_with(added)) is None:
        return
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
