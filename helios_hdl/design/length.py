"""From `--rounds` or `--repeat` to the experiment that a folded core is sent."""

from contextlib import suppress

import stim

from ..base.errors import HeliosError
from ..graph.fold.layout import Layout
from ..graph.fold.lengths import Ending, Endings, loop_behind, stretchable
from ..graph.graph import Graph
from ..graph.loops import as_listed, longest_loop
from ..graph.shorten import only_adds_periods
from .timeline import Timeline


def require_loop(graph: Graph) -> None:
    """Refuse `--repeat` unless the user wrote a circuit with a loop."""
    if not isinstance(graph.origin, stim.Circuit):
        raise HeliosError("--repeat sets a REPEAT of a circuit. Give one with --circuit, or use --rounds.")
    if graph.was_flat or not longest_loop(graph.origin):
        raise HeliosError(
            "--repeat sets a REPEAT of the circuit, and this circuit's rounds are written out. "
            "Use --rounds, which counts beats, or give the circuit at the length that you want."
        )


def at_rounds(endings: Endings, length: int | None) -> tuple[Layout, Timeline]:
    """The experiment with so many rounds, or with None as the file has it. Its own ending comes first."""
    for ending in (endings.own, *endings.endings):
        with suppress(HeliosError):
            timeline = _timeline(ending, length)
            break
    else:
        ending, timeline = endings.own, _timeline(endings.own, length)
    _require_true(ending, timeline)
    return ending.layout, timeline


def at_count(endings: Endings, count: int) -> tuple[Layout, Timeline]:
    """The experiment whose longest loop runs `count` times."""
    loop, own = longest_loop(endings.own.layout.graph.origin), stretchable(endings.own)
    assert loop
    if count == loop.times:
        return at_rounds(endings, None)
    if not own:
        raise HeliosError(
            f"The {loop.times:,} iteration(s) of the circuit's loop are too few to show which rounds repeat, "
            "so this decoder can run no other count. Raise the count in the file; 30 is usually plenty."
        )
    for ending in endings.endings:
        if found := stretchable(ending):
            periods, rest = divmod((count - found.times) * found.loop.detectors, found.repeat.detectors)
            if not rest and found.repeat.times + periods >= 0:
                changed = found.repeat._replace(times=found.repeat.times + periods)
                others = [r for r in ending.repeats if r != found.repeat and r.times != r.listed]
                timeline = Timeline(len(ending.layout.edges), [changed, *others])
                _require_true(ending, timeline)
                return ending.layout, timeline
    step = 1 if len(endings.endings) > 1 else own.period
    least = own.times - own.repeat.times * own.repeat.detectors // own.loop.detectors
    least = max(least, (least - 1) % step + 1)
    raise HeliosError(
        f"This decoder cannot run the loop {count:,} time(s). Give --repeat {least:,} or more"
        + f", in steps of {step}" * (step > 1)
        + ", or put that count in the file, which makes other hardware."
    )


def _timeline(ending: Ending, length: int | None) -> Timeline:
    return Timeline(len(ending.layout.edges), ending.repeats, length)


def _require_true(ending: Ending, timeline: Timeline) -> None:
    """Refuse a length at which the circuit itself would have other rounds than the timeline says."""
    graph = ending.layout.graph
    if not timeline.repeats or not isinstance(graph.origin, stim.Circuit):
        return
    found = loop_behind(ending.layout, timeline.repeats[0])
    added = graph.num_detectors + timeline.added_detectors - graph.origin.num_detectors
    if found and added and not added % found.loop.detectors:
        count, listed = found.times + added // found.loop.detectors, as_listed(graph.origin, graph.loops)
        signs = ending.layout.conversion is not None
        if count >= 0 and not only_adds_periods(listed, found.loop, count, found.period, signs=signs):
            raise HeliosError(
                f"With its loop run {count:,} times, the circuit has rounds that it does not have at "
                f"{found.times:,}: something in it repeats more slowly than its rounds do. "
                "Put the count that you want in the file, and leave out --rounds and --repeat."
            )
