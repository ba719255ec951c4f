"""A *prior*: a detector error model whose probabilities take the place of a circuit's own.

A folded core is planned from a copy of the circuit whose long loops are shortened, which is the *listed*
circuit. The prior may be of a run of yet another length. So the prior is first stretched in the middle of the
loop, until its detectors are numbered as the listed circuit's are.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from math import fsum, lcm
from pathlib import Path
from statistics import median

import stim

from ..base.errors import HeliosError, warn
from . import sources
from .faults import BOUNDARY, Ends, MergedFaults
from .stim import files
from .stim.loops import Loop, longest_loop
from .stim.models import errors_of
from .stim.rolling import rolled, rolled_model
from .stim.shorten import shortened

#: A prior that has more than this share of its probability on other edges is of another experiment.
_MOST_FOREIGN = 0.1
#: In that share, no edge counts for more than so many typical ones. A dead check's would outweigh all others.
_MOST_OF_AN_EDGE = 10
_REMEDY = "Give a model of this circuit, such as `helios learn` writes."

#: Pairs of edges, each with the chance that one fault flips both.
Together = list[tuple[Ends, Ends, float]]


@dataclass(frozen=True, eq=False)
class Prior:
    """The model, and if it came from a file, that file's path and digest."""

    model: stim.DetectorErrorModel
    path: Path | None
    digest: str | None

    def __str__(self) -> str:
        return str(self.path or "a model")

    @classmethod
    def load(cls, given: object) -> "Prior":
        """From a model, its path, or a prior that was loaded already."""
        if isinstance(given, cls):
            return given
        return cls(*files.load(given, stim.DetectorErrorModel, flag="--prior"))

    def applied(
        self, source: sources.Source, edges: dict[Ends, MergedFaults], together: Together
    ) -> tuple[dict[Ends, MergedFaults], Together]:
        """A circuit's `edges` and their pairs, with our probabilities. An edge that we lack keeps its own."""
        faults = sources.of_listed_model(_numbered_as(self.model, source), frozenset(source.erases)).faults
        theirs = {ends: entry for ends, entry in faults.merged().items() if ends[0] != BOUNDARY}
        known = {
            ends: entry
            for ends, entry in theirs.items()
            if ends in edges and entry.observables == edges[ends].observables
        }
        _check_share(theirs, known)
        found = edges | known
        pairs = [(a, b, both) for a, b, both in faults.together() if a in known and b in known]
        # A model of edges alone says nothing of the faults that flip two, and the hints need those.
        own = [(a, b, min(both, found[a].probability, found[b].probability)) for a, b, both in together]
        return found, pairs or own


def _check_share(theirs: dict[Ends, MergedFaults], known: dict[Ends, MergedFaults]) -> None:
    if not (chances := [entry.probability for entry in theirs.values() if entry.probability]):
        raise HeliosError(f"The prior has no errors. {_REMEDY}")
    most = _MOST_OF_AN_EDGE * median(chances)
    total, kept = (fsum(min(entry.probability, most) for entry in each.values()) for each in (theirs, known))
    foreign = (
        f"the circuit lacks {len(theirs) - len(known):,} of the {len(theirs):,} edges that were compared"
    )
    if kept < (1 - _MOST_FOREIGN) * total:
        raise HeliosError(f"The prior is of another experiment: {foreign}. {_REMEDY}")
    if len(known) < len(theirs):
        warn(f"A part of the prior has no effect: {foreign}. To decode with those too, give it as --dem.")


def _stretch(source: sources.Source, model: stim.DetectorErrorModel) -> Callable[[int], int]:
    """From a detector of the whole circuit to the one that it is like in the whole model."""
    circuit = source.origin
    if not (more := model.num_detectors - circuit.num_detectors):
        return lambda detector: detector
    loop = longest_loop(circuit) or longest_loop(rolled(circuit))
    if not loop or more % loop.detectors or loop.times + more // loop.detectors < 1:
        raise HeliosError(
            f"The prior has {model.num_detectors:,} detectors and the circuit {circuit.num_detectors:,}, "
            f"and no other count of the circuit's loop explains that. {_REMEDY}"
        )
    middle = loop.first + (min(loop.times, loop.times + more // loop.detectors) - 1) // 2 * loop.detectors
    period = lcm(loop.detectors, (longest_loop(model) or loop).detectors)

    def like(detector: int) -> int:
        if detector < middle:
            return detector
        return detector + more if detector + more >= middle else middle + (detector - middle) % period

    return like


def _in_whole(detector: int, loops: tuple[Loop, ...]) -> int:
    """From a detector of a program whose `loops` are shortened, to the whole program's."""
    return detector + sum(loop.omitted * loop.detectors for loop in loops if detector >= loop.middle)


def _in_listed(detector: int, loops: tuple[Loop, ...]) -> int:
    """The reverse. A detector of an iteration that is left out is like one of the middle iteration."""
    for loop in loops:
        if detector >= loop.middle:
            detector -= min((detector - loop.middle) // loop.detectors, loop.omitted) * loop.detectors
    return detector


def _numbered_as(model: stim.DetectorErrorModel, source: sources.Source) -> stim.DetectorErrorModel:
    """The errors of a model, on the detectors that a circuit's `source` lists."""
    if model.num_observables != source.observables:
        raise HeliosError(
            f"The prior has {model.num_observables:,} observable(s) and the circuit {source.observables:,}. "
            + _REMEDY
        )
    model = rolled_model(model)
    like, (listed, loops) = _stretch(source, model), shortened(model)
    files.check_size(listed)
    # Each error goes with its first detector.
    starting: dict[int, list[tuple[float, list[str], int]]] = defaultdict(list)
    for probability, parts in errors_of(listed):
        targets = " ^ ".join(parts).split()
        if detectors := [int(target[1:]) for target in targets if target[0] == "D"]:
            starting[min(detectors)].append((probability, targets, max(detectors)))
    count = len(source.coordinates)
    lines = [f"detector D{count - 1}"]
    for detector in range(count):
        shift = detector - _in_listed(like(_in_whole(detector, source.loops)), loops)
        for probability, targets, last in starting[detector - shift]:
            if last + shift < count:
                moved = (f"D{int(target[1:]) + shift}" if target[0] == "D" else target for target in targets)
                lines.append(f"error({probability!r}) {' '.join(moved)}")
    return stim.DetectorErrorModel("\n".join(lines))
