"""A measured design, and which of several is the best."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from helios_hdl.design.design import Design

#: A design fails on its pace if its mean round is too slow, and on its backlog if it loses a round even so.
PACE, BACKLOG = "pace", "backlog"
#: A design with a longer look-ahead than usual is set aside if that saves too few errors.
NO_GAIN = "no_gain"
#: Designs whose expected errors are within this factor of the fewest count as equally accurate.
EQUAL = 1.04
#: At realistic noise few shots fail, and their counts alone would rank designs by chance. So each count
#: starts from this many errors, times the factor that the design's mode and weights usually cost.
_USUAL_ERRORS = 100
#: Mean reactions within this factor differ by chance, so the smaller design is taken.
_SAME_REACTION = 1.01


@dataclass(kw_only=True, eq=False)
class Candidate:
    """A design that was tried. docs/planning.md says how each figure is obtained."""

    design: Design = field(repr=False)
    options: dict[str, Any]
    luts: int
    block_rams: int
    clock_mhz: float
    clock_method: str
    cycles_available: int
    cycles_per_round: float
    reaction_cycles: float
    fits: bool
    keeps_up: bool
    #: Counted only for a design that fits and keeps up.
    logical_errors: int | None = None
    memory_luts: int = 0
    #: None if the design cannot be given a long experiment.
    long_reaction_cycles: float | None = None
    #: The first test that it failed: a resource that the chip lacks, `PACE`, `BACKLOG` or `NO_GAIN`.
    failed: str | None = None

    @property
    def works(self) -> bool:
        return self.fits and self.keeps_up and not self.failed

    @property
    def reaction_microseconds(self) -> float:
        return self.reaction_cycles / self.clock_mhz

    def as_dict(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "design"}


def usual_factor(design: Design) -> float:
    """The errors that such a design usually makes, over those of two passes.

    The factors are rounded from the tables of docs/results.md.
    """
    plan = design.plan
    has_hints = bool(design.correlated and (plan.offered_hints.early or plan.offered_hints.late))
    of_mode = 1.0 if plan.passes > 1 else 1.07 if has_hints else 1.5
    weight = design.graph.max_weight
    of_mode *= 0.97 if design.suspend else 1
    return of_mode * (1.0 if weight >= 16 else 1.05 if weight >= 12 else 1.1)


def expected_errors(candidate: Candidate) -> float:
    return (candidate.logical_errors or 0) + _USUAL_ERRORS * usual_factor(candidate.design)


def most_accurate(working: Sequence[Candidate]) -> list[Candidate]:
    """Those that are as accurate as any, as far as can be told."""
    fewest = min(map(expected_errors, working))
    return [each for each in working if expected_errors(each) <= EQUAL * fewest]


def best_of(working: Sequence[Candidate], prefer: str) -> Candidate:
    if prefer == "area":
        return min(working, key=lambda each: (each.luts, expected_errors(each)))
    equals = working if prefer == "latency" else most_accurate(working)
    quickest = min(each.reaction_microseconds for each in equals)
    tied = (each for each in equals if each.reaction_microseconds <= _SAME_REACTION * quickest)
    return min(tied, key=lambda each: (each.luts, each.reaction_microseconds))
