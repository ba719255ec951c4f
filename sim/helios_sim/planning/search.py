"""The search for a design: a list of choices, and one loop that tries the candidates of each.

A *mode* is no hints, one pass or two. Each is tried at the usual window and weights, and then only what is
promising is varied. To have `plan` try a new option, add an entry to `_CHOICES`.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from math import floor, inf
from typing import Any, NamedTuple

from helios_hdl.design.config import OF_A_PROCESSOR, OPTIONS
from helios_hdl.mapping.processor.lanes import Lanes

from .pool import Pool
from .ranking import BACKLOG, EQUAL, NO_GAIN, PACE, Candidate, best_of, expected_errors, usual_factor
from .subjects import CircuitSubject, ProcessorSubject
from .target import FILL, LOAD, usable_cycles
from .wording import mode_of

_Mode = Mapping[str, Any]

#: Where a circuit offers no hints, they are all one design. The pool keeps the first, which is the simplest.
_MODES: tuple[_Mode, ...] = ({}, {"correlated": True, "passes": 1}, {"correlated": True})
#: The same for an incremental core, which makes a second pass only if it is asked to.
_INCREMENTAL_MODES = (*_MODES[:2], {"correlated": True, "passes": 2})
#: An incremental core is tried with these commits, and then with one and two look-aheads.
_SMALL_COMMITS = (1, 2, 4)
#: A commit is doubled only while that saves this share of the cycles.
_WORTH_DOUBLING = 0.05
#: Once the commit is as long as the look-ahead, no larger one divides the cycles by more than this.
_MOST_SAVING = 3
_COARSER_WEIGHTS = (12, 8)
_FINER_WEIGHTS = (17, 24)
#: Each tile that is tried has about this share of the PEs of the one before.
_TILE_STEP = 2 / 3
#: A processor's tile is widened further only if the last step cut its reaction to this share.
_WORTH_WIDENING = 0.85
#: Coarse weights cost about this factor in errors, so a design must beat the best by more to be given them.
_WORTH_COARSER = 1.1
#: The dedicated array needs its circuit unrolled, in every command. Past this many detectors that is slow.
_MOST_UNROLLED = 10_000
#: For each round that it holds, the dedicated array takes at least this share of the folded core's LUTs.
_ARRAY_SHARE = 0.4


def _window(pool: Pool, commit: int | None = None) -> dict[str, int]:
    """A window with this commit and the usual look-ahead. A size that the user gave overrides it."""
    look_ahead = pool.shape.usual_look_ahead
    if "window" in pool.kept:
        return {"commit": max(1, pool.kept["window"] - look_ahead)}
    if pool.shape.look_ahead is None and "commit" not in pool.kept:
        return {}
    commit = pool.kept.get("commit", commit or look_ahead)
    return {"window": look_ahead + commit, "commit": commit}


def _folded_and_dedicated(pool: Pool, mode: _Mode) -> None:
    folded = pool.measure({"folded": True, **_window(pool), **mode})
    if folded and folded.fits and pool.shape.look_ahead:
        # A small commit reacts sooner, and a large one takes fewer cycles a round.
        commit = (pool.shape.look_ahead + 1) // 2 if folded.keeps_up else 2 * pool.shape.look_ahead
        pool.measure({"folded": True, **_window(pool, commit), **mode})
    # A block decoder has no FIFO and no overflow flag. Only a wish for the least latency is worth that.
    shapes = [_window(pool)] if _window(pool) else []
    shapes += [{}] if pool.prefer == "latency" and pool.trials.is_short else []
    assert isinstance(pool.subject, CircuitSubject)
    for shape in shapes if pool.subject.detectors <= _MOST_UNROLLED else ():
        rounds = shape.get("window", pool.trials.own_length)
        if not folded or _ARRAY_SHARE * rounds * folded.luts < pool.target.chip.luts:
            pool.measure({**shape, **mode})


def _modes_that_can_be_incremental(pool: Pool) -> Iterable[_Mode]:
    """An incremental core has a window. A second pass costs it LUTs and time, and gains only accuracy."""
    modes = _INCREMENTAL_MODES if pool.prefer == "accuracy" else _INCREMENTAL_MODES[:2]
    return modes if pool.shape.look_ahead or pool.kept.get("incremental") else ()


def _incremental_commits(pool: Pool, mode: _Mode) -> None:
    """The smallest commit that keeps up reacts soonest. A larger one takes no fewer LUTs."""
    look_ahead = pool.shape.usual_look_ahead
    for commit in sorted({*_SMALL_COMMITS, look_ahead, 2 * look_ahead}):
        window = {"window": look_ahead + commit, "commit": commit} | _window(pool, commit)
        found = pool.measure({"folded": True, "incremental": True, **window, **mode})
        if not found or not found.fits:
            return
        # With a long backlog, the next commit may react sooner.
        usual_depth = {**mode, **pool.kept}.get("fifo_depth", OPTIONS["fifo_depth"].default)
        if (proven := pool.proven(found)) and proven.design.fifo_depth == usual_depth:
            return


def _modes_that_should_shrink(pool: Pool) -> Iterable[_Mode]:
    """Tiles cost cycles, so they are tried only for the least area, or where no untiled core fits."""
    for mode in _MODES:
        fitting = {mode_of(each.options) for each in pool.candidates if each.fits}
        if pool.prefer == "area" or mode_of({**mode, **pool.kept}) not in fitting:
            yield mode


def _smaller_tiles(pool: Pool, mode: _Mode) -> None:
    """Shrink the tile until the core fits. For the least area, go on while it keeps up and still shrinks."""
    # An incremental core takes fewer cycles, but has a window, and a second solver for a second pass.
    is_incremental = bool(_window(pool)) and mode != _MODES[-1]
    core = {"folded": True, **_window(pool), **mode} | ({"incremental": True} if is_incremental else {})
    # The FIFO must hold the rounds that come while a slow batch is decoded.
    if (depth := 1 << (3 * core.get("commit", 1)).bit_length()) > OPTIONS["fifo_depth"].default:
        core["fifo_depth"] = depth
    wants_small = pool.prefer == "area" and mode_of({**mode, **pool.kept}) == mode_of({**pool.kept})
    found = pool.measure(core)

    def is_worth_shrinking(each: Candidate) -> bool:
        # A smaller design may get a faster clock, so one that is only a little too slow counts too.
        is_near = "tile" in each.options and each.cycles_per_round < each.cycles_available
        return not each.fits or (wants_small if each.keeps_up else is_near)

    while found and "tile" not in pool.kept and is_worth_shrinking(found):
        # The LUTs fall no faster than the PEs do, so a larger share would not fit.
        share = min(_TILE_STEP, FILL * pool.target.chip.luts / found.luts)
        if not (tile := floor(share * found.design.plan.built[0])):
            return
        larger, found = found, pool.measure(core := core | {"tile": tile})
        if found and found.luts > larger.luts and larger.fits:
            return
    if found and found.works and is_incremental and "tile" in core:
        _incremental_commits(pool, {name: core[name] for name in core if name not in _window(pool)})


def _nearest(pool: Pool, misses: Iterable[Candidate], margin: float) -> list[Candidate]:
    """Of the `misses` that would beat the best so far by a `margin`, the least far over its limits."""
    if best := pool.best():
        to_beat = usual_factor(best.design) / margin
        misses = [
            each for each in misses if pool.prefer == "accuracy" and usual_factor(each.design) < to_beat
        ]
    return sorted(misses, key=pool.excess)[:1]


def _nearest_that_is_too_slow(pool: Pool) -> Iterable[Candidate]:
    # The long run that proves the best design can show that others are too slow, so it comes first.
    pool.best()
    return _nearest(pool, [each for each in pool.candidates if each.failed in (PACE, BACKLOG)], EQUAL)


def _nearest_that_failed(pool: Pool) -> Iterable[Candidate]:
    failed = [each for each in pool.candidates if not (each.fits and each.keeps_up)]
    return _nearest(pool, failed, _WORTH_COARSER)


def _larger_commits(pool: Pool, candidate: Candidate) -> None:
    """Double the commit of a design that is too slow, until it keeps up or gains no more."""
    if not candidate.design.window or pool.kept.keys() & {"window", "commit"}:
        return
    while candidate.failed in (PACE, BACKLOG):
        window, commit = candidate.design.plan.window_sizes
        more = commit if pool.trials.runs_on else min(commit, pool.trials.own_length - commit)
        is_far_off = candidate.cycles_per_round > _MOST_SAVING * LOAD * candidate.cycles_available
        if more <= 0 or (is_far_off and 2 * commit >= window):
            return
        larger = pool.vary(candidate, window=window + more, commit=commit + more)
        if not larger or pool.proven(larger):
            return
        saved = candidate.cycles_per_round - larger.cycles_per_round
        # Each doubling saves about half of what the last one did. Twice the sum of those is a safe bound.
        is_hopeless = larger.cycles_per_round - 2 * saved > usable_cycles(larger.cycles_available)
        if is_hopeless or saved < _WORTH_DOUBLING * candidate.cycles_per_round:
            return
        candidate = larger


def _best_and_strongest(pool: Pool) -> Iterable[Candidate]:
    """A short look-ahead may be why a design with more passes is not the most accurate."""
    if pool.prefer != "accuracy" or not (best := pool.best()):
        return ()
    strongest = min(pool.working, key=lambda each: (usual_factor(each.design), each is not best))
    return dict.fromkeys((best, strongest))


def _pays(longer: Candidate, shorter: Candidate) -> bool:
    """Whether a longer look-ahead saves enough errors to be worth its LUTs and its cycles."""
    return EQUAL * expected_errors(longer) < expected_errors(shorter)


def _longer_look_aheads(pool: Pool, candidate: Candidate) -> None:
    """Try twice the look-ahead. Unless that works and gains nothing, also try one and a half times."""
    if not candidate.design.window or candidate.logical_errors is None or "window" in pool.kept:
        return
    window, commit = candidate.design.plan.window_sizes
    if window >= pool.trials.error_length:
        return
    tried = len(pool.candidates)
    twice = pool.vary(candidate, window=2 * window - commit)
    if not twice or not twice.works or _pays(twice, candidate):
        between = pool.vary(candidate, window=window + (window - commit + 1) // 2)
        if between and not between.works:
            _larger_commits(pool, between)
    for longer in pool.candidates[tried:]:
        if longer.works and not _pays(longer, candidate):
            longer.failed = NO_GAIN


def _strongest_incremental(pool: Pool) -> Iterable[Candidate]:
    if pool.prefer != "accuracy" or "suspend" in pool.kept:
        return ()
    incremental = [each for each in pool.working if each.design.incremental]
    return [best_of(incremental, pool.prefer)] if incremental else ()


def _other_weights(pool: Pool, candidate: Candidate) -> None:
    """Coarser weights take fewer LUTs and cycles, and a circuit may round better at another maximum."""
    finer = _FINER_WEIGHTS if candidate.works and pool.prefer == "accuracy" else ()
    for weight in _COARSER_WEIGHTS + finer if "max_weight" not in pool.kept else ():
        pool.vary(candidate, max_weight=weight)


def _processor_tile_sizes(pool: Pool) -> list[int | None]:
    """Values of `--tile`, from one cell up. Each gives a good deal fewer tiles than the one before."""
    assert isinstance(pool.subject, ProcessorSubject)
    grid = pool.subject.machine.grid
    each = len(grid.cell.checks) // 2
    found: dict[int, int | None] = {grid.count: None}
    for lanes in range(2, 1 if "tile" in pool.kept else grid.count + 1):
        if (tiles := Lanes.within(grid, lanes * each).tiles) <= _TILE_STEP * min(found):
            found[tiles] = lanes * each
    return list(found.values())


def _processor_commits(pool: Pool, core: _Mode) -> Candidate | None:
    """The design with the smallest commit that keeps up, or else the last that was tried."""
    distance = pool.shape.usual_look_ahead
    found = pool.measure({**core, **_window(pool)})
    if found and found.failed in (PACE, BACKLOG):
        tried = len(pool.candidates)
        _larger_commits(pool, found)
        return next((each for each in pool.candidates[tried:] if each.works), found)
    for commit in range(distance - 1, 0, -1) if not pool.kept.keys() & {"window", "commit"} else ():
        smaller = found and found.works and pool.measure({**core, **_window(pool, commit)})
        if not (found and smaller and smaller.works and smaller.reaction_cycles < found.reaction_cycles):
            break
        found = smaller
    return found


def _processor_tiles(pool: Pool, mode: _Mode) -> None:
    """Widen the tile until a design keeps up. Unless area counts most, go on while it then reacts sooner."""
    quickest = inf
    for tile in _processor_tile_sizes(pool):
        found = _processor_commits(pool, OF_A_PROCESSOR | dict(mode) | ({"tile": tile} if tile else {}))
        if not found or not found.fits:
            return
        if found.works and (
            pool.prefer == "area" or found.reaction_microseconds > _WORTH_WIDENING * quickest
        ):
            return
        quickest = found.reaction_microseconds if found.works else quickest


def _processor_modes(pool: Pool) -> Iterator[_Mode]:
    """Hints come first, since they are always the more accurate."""
    yield _MODES[1]
    if pool.prefer != "accuracy" or not pool.best():
        yield _MODES[0]


class _Choice(NamedTuple):
    """`candidates` measures the variants of one mode or design. `worth_it_for` gives those that need it."""

    candidates: Callable[[Pool, Any], object]
    worth_it_for: Callable[[Pool], Iterable[Any]]


_CHOICES = (
    _Choice(_folded_and_dedicated, lambda pool: _MODES),
    _Choice(_incremental_commits, _modes_that_can_be_incremental),
    _Choice(_smaller_tiles, _modes_that_should_shrink),
    # A design that failed gets a second chance if it would beat the best so far, or if none works.
    _Choice(_larger_commits, _nearest_that_is_too_slow),
    _Choice(_larger_commits, lambda pool: () if pool.best() else pool.candidates),
    _Choice(_other_weights, _nearest_that_failed),
    _Choice(lambda pool, candidate: pool.vary(candidate, suspend=True), _strongest_incremental),
    _Choice(_longer_look_aheads, _best_and_strongest),
    _Choice(_other_weights, lambda pool: [best] if (best := pool.best()) else ()),
)
_PROCESSOR_CHOICES = (
    _Choice(_processor_tiles, _processor_modes),
    _Choice(_other_weights, lambda pool: () if pool.best() else _nearest_that_failed(pool)),
)


def search(pool: Pool) -> Candidate | None:
    """The best design that fits and keeps up, or None."""
    for choice in _CHOICES if isinstance(pool.subject, CircuitSubject) else _PROCESSOR_CHOICES:
        for start in choice.worth_it_for(pool):
            choice.candidates(pool, start)
    if not pool.candidates:
        raise pool.refusals[0]
    return pool.best()
