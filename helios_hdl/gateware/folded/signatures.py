"""What the parts of the folded core tell each other.

A visit passes four registers. The scheduler's `visit` addresses the RAM, the next holds what was read, the
third what is written back, and the last the visit's status. Each level of control nodes adds one more.
"""

from amaranth.lib import data

from ...design.folded_plan import FoldedPlan
from ..shared.least_weight import slacks_layout

#: The cycles from a visit's register to its status, with one control node.
STATUS_DELAY = 3

#: What a sweep does. A visit that is not part of one only merges, and while `measuring` only adopts.
MODE = data.StructLayout(dict.fromkeys(("load", "grow", "relabel", "spread", "measuring", "commit"), 1))

#: Of one visit: a vertex or an edge `changed`, and a grown edge leads from there to the `next` round or the
#: `previous` one. The round `asks` for growth with an odd vertex, and while measuring for an end with a loop.
STATUS = data.StructLayout(dict.fromkeys(("changed", "next", "previous", "asks"), 1))


def window_layout(plan: FoldedPlan) -> data.StructLayout:
    """`top` is the newest round. `behind` rounds before the oldest are still in the ring."""
    return data.StructLayout(
        {"top": plan.round_bits, "behind": range(plan.history + 1), "final": 1, "short": 1}
    )


def visit_layout(plan: FoldedPlan) -> data.StructLayout:
    """A visit may read another round than its own, when it `peeks` at a correction for a load."""
    return data.StructLayout({"valid": 1, "swept": 1, "round": plan.round_bits, "peeks": 1})


def read_layout(plan: FoldedPlan) -> data.StructLayout:
    """The round that the next visit reads, and whether it is the window's oldest or newest."""
    return data.StructLayout({"round": plan.round_bits, "oldest": 1, "newest": 1})


def round_layout(plan: FoldedPlan) -> data.StructLayout:
    """A round as the ring keeps it."""
    return data.StructLayout(
        {
            "fired": plan.layout.sites,
            "erased": len(plan.layout.slots) if plan.config.erasures else 0,
            "kind": plan.ports.core_syndrome["kind"].width,
            "bad_kind": 1,
        }
    )


def load_layout(plan: FoldedPlan) -> data.StructLayout:
    """What a load needs of a round. All is in step with its visit's register.

    `early` and `late` have the slots that show in the round before, in this one and in the next.
    """
    sites, slots = plan.layout.sites, len(plan.layout.slots)
    return data.StructLayout(
        {
            "defects": sites,
            "next_defects": sites,
            "erased": slots if plan.config.erasures else 0,
            "kind": plan.ports.core_syndrome["kind"].width,
            "early": data.ArrayLayout(slots if plan.early_hints else 0, 3),
            "late": data.ArrayLayout(slots if plan.late_hints else 0, 3),
        }
    )


def array_slacks(plan: FoldedPlan) -> data.ArrayLayout:
    """The loaded kind's entry, if the table is written at run time."""
    return slacks_layout(plan.graph.max_weight, len(plan.edge_units) * plan.config.runtime_weights)
