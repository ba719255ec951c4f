"""What the blocks of the dedicated array tell each other: one signature for each conversation.

A status has a bit from each PE or edge as it leaves the array, and one bit once it has gone up the tree.
"""

from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.dedicated import ArrayPlan
from .commands import command_layout

#: From whoever has a block to the controller. The block is `taken` when the PEs have stopped loading it.
BLOCK_OFFER = wiring.Signature({"valid": Out(1), "may_finish": Out(1), "taken": In(1)})


def control(plan: ArrayPlan) -> wiring.Signature:
    """From the controller towards the array.

    After `finish`, the array must keep its state until `done`, which may come in the same cycle.
    """
    return wiring.Signature({"command": Out(command_layout(plan)), "finish": Out(1), "done": In(1)})


def pe_status(pes: int = 1, hinted: int = 1) -> wiring.Signature:
    """A PE is `busy` if it has just changed, and `odd` if it asks for growth.

    It is `hinted` if it is in a cluster and has an edge whose weight the correction would lower. If no PE is,
    another pass would repeat this one.
    """
    return wiring.Signature({"busy": Out(pes), "odd": Out(pes), "hinted": Out(hinted)})


def edge_status(plan: ArrayPlan, edges: int = 1) -> wiring.Signature:
    """For jumps. `near_k` says that the odd ends of an edge would complete it in k growth steps or fewer."""
    return wiring.Signature({f"near_{k}": Out(edges) for k in range(1, plan.growth.longest_jump)})


def side_status(sides: int = 1) -> wiring.Signature:
    """For the confidence: the outputs of `Side` that have these names."""
    return wiring.Signature({"moving": Out(sides), "loop": Out(sides)})
