"""What is legal in a design, but probably not what its user meant."""

from collections.abc import Iterator
from statistics import mode
from typing import TYPE_CHECKING

import stim

from ..graph.distance import along_time, distance_across
from ..graph.hints import is_herald
from ..graph.loops import as_listed
from ..graph.stim_circuits import has_heralds, readings_of
from ..graph.weights import MIN_WEIGHT
from .folding import Folding

if TYPE_CHECKING:
    from .design import Design

#: An experiment of up to so many rounds, or up to four times its distance, does well without a window.
_SHORT = 16


def cautions(design: "Design") -> Iterator[str]:
    if not design.graph.edges:
        yield (
            "The input has no noise that flips a detector, so the decoder has no edges and corrects nothing. "
            "Give the noisy circuit."
        )
    if design.runtime_weights and design.graph.max_weight == MIN_WEIGHT:
        yield f"Run-time weights can only be {MIN_WEIGHT}, the least and the most. Add --max-weight 16."
    if design.sliding:
        middle = design.sliding.lattice.middle
        yield from _of_window(
            design, distance_across((slot, edge.observables) for slot, edge in middle.items())
        )
    if design.folding:
        is_cut = design.window or design.folding.timeline.length > design.folding.window
        yield from (_of_window if is_cut else _of_no_window)(design, _folded_distance(design.folding))
    if isinstance(design.graph.origin, stim.Circuit) and has_heralds(design.graph.origin):
        yield from _of_heralds(design, design.graph.origin)


def _folded_distance(folding: Folding) -> int | None:
    """Of the commonest kind alone, since others may flip other observables on the same slots."""
    kind = folding.kinds[mode(folding.table.of_round)]
    links = zip(folding.layout.slots, kind.weights, kind.observables, strict=True)
    return distance_across((slot, mask) for slot, weight, mask in links if weight)


def _along_time(design: "Design") -> int:
    """By the rounds that the decoder streams. The folded core finds those even with no time coordinate."""
    if not design.folding:
        return along_time(design.graph, design.graph.rounds[0], design.graph.rounds[-1])
    layout = design.folding.layout
    # Where the experiment is one or two rounds, every error touches both of its ends.
    if len(layout.detectors) < 3:
        return 0
    first, last = (row[row >= 0].tolist() for row in layout.detectors[[0, -1]])
    return along_time(layout.graph, first, last)


def _of_no_window(design: "Design", distance: int | None) -> Iterator[str]:
    assert design.folding
    window = design.folding.window
    if window > max(4 * (distance or _SHORT), _SHORT) and not _along_time(design):
        sizes = f"--window {2 * distance} --commit {distance}" if distance else "--window and --commit"
        yield (
            f"With no --window, the decoder takes all {window:,} rounds as one window, and starts only after "
            f"the last, so it reacts slowly. To decode as the rounds come, add {sizes}."
        )


def _of_window(design: "Design", distance: int | None) -> Iterator[str]:
    window, commit = design.rounds_to_result
    if observables := _along_time(design):
        yield (
            f"The distance of L{observables.bit_length() - 1} lies along time, and the window cuts it, so "
            "more rounds will not lower its errors. Leave out --window and --commit."
        )
    ahead = window - commit
    if distance is not None and ahead < distance:
        yield (
            f"The look-ahead, window minus commit, is {ahead}, and the graph's distance is {distance}. "
            f"That costs logical errors; use --window {commit + distance} or more, with --commit {commit}."
        )


def _of_heralds(design: "Design", circuit: stim.Circuit) -> Iterator[str]:
    graph = design.graph
    if graph.heralds:
        if not any(graph.heralds.values()):
            yield (
                "The circuit's heralds are so often false alarms that --erasures ignores them. "
                "--correlated, without --erasures, takes them as hints."
            )
        return
    heralds = readings_of(as_listed(circuit, graph.loops)).heralds
    hints = design.folding.table.hints if design.folding else design.hinting
    if not heralds:
        yield "The circuit has heralds that no detector reads. Put a DETECTOR on each, and add --erasures."
    elif not design.correlated:
        erasing = "with --folded" if design.sliding else "in Python, also heralded=True on a Graph"
        yield f"The circuit has heralds, and nothing uses them. Add --correlated, or --erasures ({erasing})."
    elif not any(is_herald(hints.graph, hint.source) for hint in hints.early):
        yield (
            "The circuit's heralds say too little to lower a weight, so nothing uses them. "
            "A lower --min-hint or a higher --max-weight may."
        )
