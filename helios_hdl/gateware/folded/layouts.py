"""What the parts of the folded core tell each other.

A visit passes four registers. The scheduler's `visit` addresses the RAM, the next holds what was read, the
third what is written back, and the last the visit's status. Each level of control nodes adds one more.
"""

from amaranth.lib import data

from ...design.design import Design
from ...design.folding import Folding
from ..shared.least_weight import slacks_layout

#: The cycles from a visit's register to its status, with one control node.
STATUS_DELAY = 3

#: What a sweep does. A visit that is not part of one only merges, and while `measuring` only adopts.
MODE = data.StructLayout(dict.fromkeys(("load", "grow", "relabel", "spread", "measuring", "commit"), 1))

#: Of one visit: a vertex or an edge `changed`, and a grown edge leads from there to the `next` round or the
#: `previous` one. The round `asks` for growth with an odd vertex, and while measuring for an end with a loop.
STATUS = data.StructLayout(dict.fromkeys(("changed", "next", "previous", "asks"), 1))


def window_layout(folding: Folding) -> data.StructLayout:
    """`top` is the newest round. `behind` rounds before the oldest are still in the ring."""
    return data.StructLayout(
        {"top": folding.round_bits, "behind": range(folding.history + 1), "final": 1, "short": 1}
    )


def visit_layout(folding: Folding) -> data.StructLayout:
    """A visit may read another round than its own, when it `peeks` at a correction for a load."""
    return data.StructLayout({"valid": 1, "swept": 1, "round": folding.round_bits, "peeks": 1})


def read_layout(folding: Folding) -> data.StructLayout:
    """The round that the next visit reads, and whether it is the window's oldest or newest."""
    return data.StructLayout({"round": folding.round_bits, "oldest": 1, "newest": 1})


def round_layout(design: Design, folding: Folding) -> data.StructLayout:
    """A round as the ring keeps it."""
    return data.StructLayout(
        {
            "fired": folding.layout.sites,
            "erased": len(folding.layout.slots) if design.erasures else 0,
            "kind": design.ports.core_syndrome["kind"].width,
            "bad_kind": 1,
        }
    )


def load_layout(design: Design, folding: Folding) -> data.StructLayout:
    """What a load needs of a round. All is in step with its visit's register.

    `early` and `late` have the slots that show in the round before, in this one and in the next.
    """
    sites, slots = folding.layout.sites, len(folding.layout.slots)
    return data.StructLayout(
        {
            "defects": sites,
            "next_defects": sites,
            "erased": slots if design.erasures else 0,
            "kind": design.ports.core_syndrome["kind"].width,
            "early": data.ArrayLayout(slots if folding.early else 0, 3),
            "late": data.ArrayLayout(slots if folding.late else 0, 3),
        }
    )


def array_slacks(design: Design, folding: Folding) -> data.ArrayLayout:
    """The loaded kind's entry, if the table is written at run time."""
    return slacks_layout(design.graph.max_weight, len(folding.slots) * design.runtime_weights)
