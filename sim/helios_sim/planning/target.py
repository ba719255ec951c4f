"""What a design must meet: a chip's size, and a round time at that chip's clock."""

from dataclasses import dataclass
from math import floor

from helios_hdl.base.durations import microseconds
from helios_hdl.base.errors import require_integer
from helios_hdl.design.file.format import SETTINGS, round_period_of
from helios_hdl.design.plans.plan import Plan
from helios_hdl.flow.area.chips import Chip
from helios_hdl.flow.area.estimate import (
    Clock,
    estimated_block_rams,
    estimated_luts,
    estimated_memory_luts,
    expected_clock,
)

#: The share of a chip that a decoder may take. The rest is for the estimate's error, the router and the
#: ports.
FILL = 0.7
#: A design must lose no round even if each round gets only this share of its cycles.
LOAD = 0.8


def usable_cycles(period: int) -> int:
    """The cycles of each round on which a design must keep up. The rest stay spare."""
    return floor(LOAD * period)


@dataclass(frozen=True)
class Target:
    """A `chip`, the time from one round to the next, and the `clock` in MHz if the user gave one."""

    chip: Chip
    round_time: str
    clock: float | None = None

    def __post_init__(self) -> None:
        microseconds(self.round_time)
        SETTINGS["clock"].check(self.clock)
        require_integer("The LUTs of the chip", self.chip.luts, 1, 10**9)

    @property
    def _estimated_as(self) -> str:
        """The 7 series has no estimate of its own. Its LUTs and block RAMs are those of UltraScale+."""
        return "xcup" if self.chip.family == "xc7" else self.chip.family

    def area_of(self, plan: Plan) -> dict[str, int]:
        """What a design takes of the chip, by the keys of `Chip`."""
        family = self._estimated_as
        return {
            "luts": estimated_luts(plan, family),
            "block_rams": estimated_block_rams(plan, family),
            "memory_luts": estimated_memory_luts(plan, family),
        }

    def lacks(self, plan: Plan) -> str | None:
        """The first key of `area_of` of which the chip has too few, or None if the design fits."""
        for key, count in self.area_of(plan).items():
            if (room := getattr(self.chip, key)) is not None and count > FILL * room:
                return key
        return None

    def clock_for(self, plan: Plan) -> Clock:
        if self.clock is not None:
            return Clock(self.clock, "given")
        return expected_clock(plan, self._estimated_as)

    def period_for(self, plan: Plan) -> int:
        """The clock cycles that a design has for each round."""
        period = round_period_of({"round_time": self.round_time, "clock": self.clock_for(plan).mhz})
        assert period is not None
        return period
