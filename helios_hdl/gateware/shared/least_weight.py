"""The one way to an edge's weight: the least of its base weight, its active hints, and 0 if it is erased."""

from dataclasses import dataclass
from typing import NamedTuple

from amaranth import C, Cat, Module, Mux, Value
from amaranth.lib import data

from .logic import compare, select, wire


def slack_width(most: int) -> int:
    """An edge counts its slack, which is its weight less one."""
    return (most - 1).bit_length()


def slacks_layout(most: int, edges: int) -> data.ArrayLayout:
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
    """Combinational. Each weight of `bases` and `hints` comes with the bit that says it holds.

    The base is `entry`, a slack from a table that goes up to the highest of `bases`, or else the one of
    `bases` that holds.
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
