"""An edge's weight in a pass: the least of its base weight and its active hints, or 0 if erased."""

from dataclasses import dataclass
from typing import NamedTuple

from amaranth import C, Cat, Module, Mux, Value
from amaranth.lib import data

from .logic import compare, select, wire


def slack_width(most: int) -> int:
    """The bits of an edge's *slack*, which is its weight less one. That is what an edge counts down."""
    return (most - 1).bit_length()


def slacks_layout(most: int, edges: int) -> data.ArrayLayout:
    """A slack for each of so many edges, whose weights are `most` at most."""
    return data.ArrayLayout(slack_width(most), edges)


@dataclass(frozen=True, kw_only=True)
class WeightRange:
    """The weights that an edge can be given. Its port has no bits for what never changes."""

    most: int
    #: Whether the base can be below `most`, and whether a hint can lower it.
    adjustable: bool = False
    hinted: bool = False
    erasable: bool = False
    optional: bool = False

    @property
    def varies(self) -> bool:
        return self.adjustable or self.hinted

    @property
    def traits(self) -> list[str]:
        """Words for the name of a module."""
        return [trait for trait in ("adjustable", "hinted", "erasable", "optional") if getattr(self, trait)]

    @property
    def layout(self) -> data.StructLayout:
        """`zero` overrides `slack`, and an edge that is `absent` never grows."""
        return data.StructLayout(
            {
                "slack": slack_width(self.most) if self.varies else 0,
                "zero": int(self.erasable),
                "absent": int(self.optional),
            }
        )


class Weight(NamedTuple):
    """An edge's weight as a `value` in the layout of its `reach`."""

    reach: WeightRange
    value: Value


def least_weight(
    m: Module,
    name: str,
    *,
    bases: dict[int, Value],
    entry: Value | None,
    hints: dict[int, Value],
    erased: Value | None,
    absent: Value | None,
) -> Weight:
    """Build the logic for one edge's weight, with no latency.

    `bases` and `hints` map each possible weight to the bit that says it holds. If `entry` is given, it is the
    base weight's slack, read from a table, and `bases` has only the most that it can be. `erased` and
    `absent` are None where the edge never is.
    """
    reach = WeightRange(
        most=max(bases),
        adjustable=entry is not None or len(bases) > 1,
        hinted=bool(hints),
        erasable=erased is not None,
        optional=absent is not None,
    )

    def lowest(*choices: dict[int, Value]) -> Value:
        ordered = sorted((choice for some in choices for choice in some.items()), key=lambda c: c[0])
        return select([(holds, C(weight - 1, slack_width(reach.most))) for weight, holds in ordered])

    if entry is None:
        # Constants are compared here, and not in gates.
        slack = lowest(hints, bases)
    elif hints:
        hinted = wire(m, f"{name}_hinted", lowest(hints, bases))
        slack = Mux(compare(m, name, hinted, entry)[0], hinted, entry)
    else:
        slack = entry
    fields = [slack if reach.varies else None, erased, absent]
    return Weight(reach, Cat(value for value in fields if value is not None))
