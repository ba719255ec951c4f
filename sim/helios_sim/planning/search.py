"""The search for a design: which ones are tried, in what order, and which is taken.

Each mode is tried at the usual window and weights. Then only what is promising is varied: the commit, the
core, the tile, and the resolution of the weights. A design is taken only after a much longer run.
"""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from math import floor
from typing import Any

from helios_hdl.base.errors import HeliosError, HeliosWarning
from helios_hdl.design.building import graph_of
from helios_hdl.design.cautions import distances_of
from helios_hdl.design.config import OPTIONS, split_options
from helios_hdl.design.design import Design
from helios_hdl.design.file_format import key_of
from helios_hdl.design.folded_plan import FoldedPlan
from helios_hdl.design.manifest import fingerprint_of
from helios_hdl.graph.distance import distance_of
from helios_hdl.graph.graph import STIM_MAX_WEIGHT, LoadedGraph
from helios_hdl.graph.stim_files import Loaded

from .ranking import Candidate, best_of, usual_factor
from .target import FILL, LOAD, Target
from .trials import PROOF_ROUNDS, Trials
from .wording import mode_of

#: The simplest comes first, and is the one that stays where a circuit offers no hints.
_MODES: tuple[dict[str, Any], ...] = ({}, {"correlated": True, "passes": 1}, {"correlated": True})
#: An incremental core is tried with these commits, and then with one and two look-aheads.
_SMALL_COMMITS = (1, 2, 4)
_COARSER_WEIGHTS = (12, 8)
_FINER_WEIGHTS = (17, 24)
#: Each tile that is tried has about this share of the PEs of the one before.
_TILE_STEP = 2 / 3
#: Coarse weights cost about this factor in errors, so they are tried on a design only if it is that far
#: ahead.
_WORTH_COARSER = 1.1
#: The dedicated array needs its circuit unrolled, in every command. Past this many detectors that is slow.
_MOST_UNROLLED = 10_000
#: For each round that it holds, the dedicated array takes at least this share of the folded core's LUTs.
_ARRAY_SHARE = 0.4


@contextmanager
def _quietly() -> Iterator[None]:
    """Only the design that is chosen should warn."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", HeliosWarning)
        yield


@dataclass(frozen=True)
class Shape:
    """What the search needs to know of a circuit. `look_ahead` is None if no window should cut it."""

    distance: int | None
    look_ahead: int | None


def _shape_of(plan: FoldedPlan) -> Shape:
    across, timelike = distances_of(plan)
    distance = distance_of(plan.layout.graph)
    look_ahead = max(distance or 0, across or 0)
    is_whole = not plan.timeline.repeats and plan.timeline.length <= 2 * look_ahead
    return Shape(distance, None if timelike or is_whole or not look_ahead else look_ahead)


class Search:
    """Tries designs for one circuit.

    Parameters
    ----------
    source
        The circuit or the detector error model.
    kept
        The options that the user gave, which every design keeps.
    target, prefer, seed
    announce
        Is called before each design is tried.
    """

    def __init__(
        self,
        source: Loaded,
        kept: Mapping[str, Any],
        target: Target,
        prefer: str,
        seed: int,
        announce: Callable[[], None],
    ) -> None:
        self._kept = kept
        self._target = target
        self._prefer = prefer
        self._announce = announce
        self._detectors = source.program.num_detectors
        self._graph: Callable[..., LoadedGraph] = cache(lambda **reading: graph_of(source, **reading))
        self._seen: dict[str, Candidate] = {}
        self._proven: list[Candidate] = []
        self._refusals: list[HeliosError] = []
        # The baseline is never built. It has only the options that say how the circuit is read and sampled.
        names = ("max_weight", "time_axis", "drop_hyperedges", "erasures", "measurements", "length", "repeat")
        reading = {name: kept[name] for name in names if name in kept}
        # Loaded aloud, since a warning about the circuit itself holds for every design.
        self._graph_for(reading | {"folded": True})
        with _quietly():
            baseline = self._design_of(reading | {"folded": True, "window": 2, "commit": 1})
        assert isinstance(baseline.plan, FoldedPlan)
        self.shape = _shape_of(baseline.plan)
        self.trials = Trials(baseline, self.shape.distance or 3, seed)

    @property
    def candidates(self) -> list[Candidate]:
        return list(self._seen.values())

    @property
    def kept(self) -> dict[str, Any]:
        """The user's options, by their keys in a design file."""
        return {key_of(name): value for name, value in self._kept.items()}

    def _design_of(self, options: Mapping[str, Any]) -> Design:
        return Design(self._graph_for(options), **split_options(options)[1])

    def _graph_for(self, options: Mapping[str, Any]) -> LoadedGraph:
        reading, _ = split_options({"max_weight": STIM_MAX_WEIGHT, **options})
        return self._graph(**dict(sorted(reading.items())))

    def _measured(self, design: Design, options: dict[str, Any]) -> Candidate:
        plan = design.plan
        clock = self._target.clock_for(plan)
        period = self._target.period_for(plan)
        pace = self.trials.cycles_a_round(plan)
        keeps_up = pace <= floor(LOAD * period) and self.trials.loses_no_round(plan, floor(LOAD * period))
        fits = self._target.holds(plan)
        return Candidate(
            design=design,
            options={key_of(name): value for name, value in options.items()},
            luts=self._target.luts_of(plan),
            block_rams=self._target.block_rams_of(plan),
            clock_mhz=clock.mhz,
            clock_method=clock.method,
            cycles_available=period,
            cycles_per_round=round(pace, 2),
            # A design that falls behind is timed with rounds that are slow enough for it.
            reaction_cycles=round(
                self.trials.reaction(plan, period if keeps_up else max(period, int(3 * pace))), 1
            ),
            fits=fits,
            keeps_up=keeps_up,
            logical_errors=self.trials.logical_errors(plan) if fits and keeps_up else None,
        )

    def _try(self, proposal: Mapping[str, Any]) -> Candidate | None:
        """Measure a design, unless it cannot be built, or an earlier one is the same hardware."""
        options = {"max_weight": STIM_MAX_WEIGHT, **proposal, **self._kept}
        self._announce()
        try:
            with _quietly():
                design = self._design_of(options)
            if (fingerprint := fingerprint_of(design.plan)) not in self._seen:
                self._seen[fingerprint] = self._measured(design, options)
        except HeliosError as error:
            self._refusals.append(error)
            return None
        return self._seen[fingerprint]

    def _window(self, commit: int | None = None) -> dict[str, int]:
        """A window with this commit and the usual look-ahead. A size that the user gave comes first."""
        look_ahead = self.shape.look_ahead or self.shape.distance or 3
        if "window" in self._kept:
            return {"commit": max(1, self._kept["window"] - look_ahead)}
        if self.shape.look_ahead is None and "commit" not in self._kept:
            return {}
        commit = self._kept.get("commit", commit or look_ahead)
        return {"window": look_ahead + commit, "commit": commit}

    def _try_mode(self, mode: Mapping[str, Any]) -> None:
        folded = self._try({"folded": True, **self._window(), **mode})
        if folded and folded.fits and self.shape.look_ahead:
            # A small commit reacts sooner, and a large one takes fewer cycles a round.
            commit = (self.shape.look_ahead + 1) // 2 if folded.keeps_up else 2 * self.shape.look_ahead
            self._try({"folded": True, **self._window(commit), **mode})
        # A block decoder cannot say that it lost a round, so it is offered only for its latency.
        shapes = [self._window()] if self._window() else []
        shapes += [{}] if self._prefer == "latency" and self.trials.is_short else []
        for shape in shapes if self._detectors <= _MOST_UNROLLED else ():
            rounds = shape.get("window", self.trials.own_length)
            if not folded or _ARRAY_SHARE * rounds * folded.luts < self._target.chip.luts:
                self._try({**shape, **mode})

    def _try_incremental(self, mode: Mapping[str, Any]) -> None:
        """The smallest commit that keeps up reacts soonest. A larger one takes no fewer LUTs."""
        look_ahead = self.shape.look_ahead or self.shape.distance or 3
        for commit in sorted({*_SMALL_COMMITS, look_ahead, 2 * look_ahead}):
            window = {"window": look_ahead + commit, "commit": commit} | self._window(commit)
            found = self._try({"folded": True, "incremental": True, **window, **mode})
            if not found or not found.fits or self._is_proven(found):
                return

    def _try_tiles(self, mode: Mapping[str, Any]) -> None:
        """Shrink the tile until the core fits. For the least area, go on while it keeps up and still shrinks.

        Tiles cost cycles, so otherwise they are tried only where the untiled core is too large.
        """
        # An incremental core takes fewer cycles, but has a window and at most one pass.
        is_incremental = bool(self._window()) and mode != _MODES[-1]
        core = {"folded": True, **self._window(), **mode} | ({"incremental": True} if is_incremental else {})
        # The FIFO must hold the rounds that come while a slow batch is decoded.
        if (depth := 1 << (3 * core.get("commit", 1)).bit_length()) > OPTIONS["fifo_depth"].default:
            core["fifo_depth"] = depth
        wants_small = self._prefer == "area" and mode_of({**mode, **self._kept}) == mode_of({**self._kept})
        found = self._try(core)

        def is_worth_shrinking(each: Candidate) -> bool:
            # A smaller design may get a faster clock, so one that is only a little too slow counts too.
            is_near = "tile" in each.options and each.cycles_per_round < each.cycles_available
            return not each.fits or (wants_small if each.keeps_up else is_near)

        while found and "tile" not in self._kept and is_worth_shrinking(found):
            # The LUTs fall no faster than the PEs do, so a larger share would not fit.
            share = min(_TILE_STEP, FILL * self._target.chip.luts / found.luts)
            if not (tile := floor(share * found.design.plan.built[0])):
                return
            larger, found = found, self._try(core := core | {"tile": tile})
            if found and found.luts > larger.luts and larger.fits:
                return
        if found and found.works and is_incremental and "tile" in core:
            self._try_incremental({name: core[name] for name in core if name not in self._window()})

    def _try_weights(self, candidate: Candidate, weights: tuple[int, ...]) -> None:
        options = {name: value for name, value in candidate.options.items() if name != "rounds"}
        for weight in weights if "max_weight" not in self._kept else ():
            self._try(options | {"max_weight": weight})

    def _tried_in(self, mode: Mapping[str, Any]) -> list[Candidate]:
        wanted = mode_of({**mode, **self._kept})
        return [each for each in self.candidates if mode_of(each.options) == wanted]

    def _working(self) -> list[Candidate]:
        return [each for each in self.candidates if each.works]

    def _near_miss(self, best: Candidate | None) -> Candidate | None:
        """Of the designs that would beat the `best` so far, the likeliest to work with coarser weights."""

        def excess(each: Candidate) -> float:
            return max(
                each.luts / self._target.chip.luts / FILL,
                each.cycles_per_round / each.cycles_available / LOAD,
            )

        misses = [each for each in self.candidates if not each.works]
        if best:
            to_beat = usual_factor(best.design) / _WORTH_COARSER
            misses = [
                each for each in misses if self._prefer == "accuracy" and usual_factor(each.design) < to_beat
            ]
        return min(misses, key=excess, default=None)

    def _is_proven(self, candidate: Candidate) -> bool:
        """Whether a design also keeps up over a long run. One that does not is marked."""
        if candidate.keeps_up and candidate not in self._proven:
            period = floor(LOAD * candidate.cycles_available)
            candidate.keeps_up = self.trials.loses_no_round(candidate.design.plan, period, PROOF_ROUNDS)
            self._proven += [candidate] * candidate.keeps_up
        return candidate.keeps_up

    def _best_proven(self) -> Candidate | None:
        while working := self._working():
            if self._is_proven(best := best_of(working, self._prefer)):
                return best
        return None

    def run(self) -> Candidate | None:
        """The best design that fits and keeps up, or None."""
        for mode in _MODES:
            self._try_mode(mode)
        # An incremental core has a window, and at most one pass.
        for mode in _MODES[:2] if self.shape.look_ahead or self._kept.get("incremental") else ():
            self._try_incremental(mode)
        for mode in _MODES:
            if self._prefer == "area" or not any(each.fits for each in self._tried_in(mode)):
                self._try_tiles(mode)
        if not self._seen:
            raise self._refusals[0]
        if miss := self._near_miss(self._best_proven()):
            self._try_weights(miss, _COARSER_WEIGHTS)
        if best := self._best_proven():
            self._try_weights(best, _COARSER_WEIGHTS + (_FINER_WEIGHTS if self._prefer == "accuracy" else ()))
        return self._best_proven()
