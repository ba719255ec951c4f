"""Placing and routing until a seed meets the clock, where the first comes near it."""

from collections.abc import Callable

from helios_hdl.base.errors import HeliosError
from helios_hdl.base.progress import note
from helios_hdl.flow.synthesis.route import Timing

_SEEDS = range(1, 6)
#: Another placement moves the clock by a few percent, so below this share of it no seed is worth the wait.
_NEAR = 0.9


def route_to_clock(route: Callable[[int], Timing], clock_mhz: float) -> dict[int, Timing]:
    """The timing of each seed that `route` was given. The last of them meets the clock."""
    timings: dict[int, Timing] = {}
    for seed in _SEEDS:
        timings[seed] = route(seed)
        best = max(timings.values())
        if best.fmax_mhz >= clock_mhz:
            return timings
        if best.fmax_mhz < _NEAR * clock_mhz or seed == _SEEDS[-1]:
            break
        note(
            f"placement seed {seed} reaches {timings[seed].fmax_mhz} MHz of {clock_mhz:g}. "
            f"Trying seed {seed + 1} of at most {_SEEDS[-1]}."
        )
    tried = f"With the best of {len(timings)} placement seeds, the" if len(timings) > 1 else "The"
    raise HeliosError(
        f"{tried} design reaches {best.fmax_mhz} MHz, and the board runs at {clock_mhz:g} MHz, so no "
        f"bitstream was made. The slowest path is {' -> '.join(best.critical_path)}. Give a "
        f"--clock below {best.fmax_mhz}, or shorten the path with a lower --max-weight or --fan-in."
    )
