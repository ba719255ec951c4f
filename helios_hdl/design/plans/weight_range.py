"""The weights that an edge can be given, and the bits that hold one."""

from dataclasses import dataclass

from amaranth.lib import data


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
    def state_width(self) -> int:
        """The bits that an edge keeps as it grows: its slack, and above that whether it is grown."""
        return slack_width(self.most) + 1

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
