"""Times as people write them, such as `1us`, and how many clock cycles they hold."""

import re
from fractions import Fraction
from math import floor

from .errors import HeliosError

_MICROSECONDS: dict[str, Fraction | int] = {
    "ns": Fraction(1, 1000),
    "us": 1,
    "\N{MICRO SIGN}s": 1,
    "ms": 1000,
    "s": 1_000_000,
}
_MICROSECONDS["\N{GREEK SMALL LETTER MU}s"] = 1


def microseconds(round_time: str) -> Fraction:
    """Read a round time. It is exact, so that 1.1us at 50 MHz is 55 cycles and never 54."""
    found = re.fullmatch(r"(\d*\.?\d+(?:e[-+]?\d{1,2})?) *(\w+)", str(round_time).strip().lower())
    if not found or found[2] not in _MICROSECONDS:
        raise HeliosError(
            f"The round time {round_time!r} is not a number with a unit. Write it like 800ns, 1us or 2ms."
        )
    value = Fraction(found[1]) * _MICROSECONDS[found[2]]
    if not Fraction(1, 1000) <= value <= 10_000_000:
        raise HeliosError(f"The round time must be from 1ns to 10s, not {round_time}.")
    return value


def cycles_in(round_time: str, mhz: float) -> int:
    """The whole cycles of a clock that pass in one round."""
    return floor(microseconds(round_time) * Fraction(f"{mhz}"))
