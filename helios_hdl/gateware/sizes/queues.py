"""The sizes of memories, and those of the queue that every streaming core has before it."""

from typing import NamedTuple

from ...design.config import OPTIONS
from ...design.plans.plan import Plan
from ..shared.memories import suits_a_block

#: The words of the LUT memory that Yosys builds with. A deeper one takes several banks, and a multiplexer.
_BANK_DEPTH = {"xcup": 32, "ecp5": 16}


class Size(NamedTuple):
    """A memory, or several of one depth side by side."""

    width: int
    depth: int
    in_block: bool = False


def banks_of(depth: int, family: str) -> int:
    return -(-depth // _BANK_DEPTH[family])


def queue(width: int, depth: int) -> Size:
    return Size(width, depth, suits_a_block(width, depth))


def input_queues(plan: Plan) -> list[Size]:
    """The input FIFO, and the queue of its overflow flags."""
    depth = plan.config.fifo_depth
    return [queue(plan.ports.core_syndrome.size + 1, depth), queue(1, depth + 2)] if plan.streams else []


def things_in_queues(plan: Plan, queues: list[Size], family: str) -> dict[str, float]:
    """What a deep FIFO or ring adds. One in block RAM has no further bank."""
    further = sum(size.width * (banks_of(size.depth, family) - 1) for size in queues if not size.in_block)
    usual = OPTIONS["fifo_depth"].default
    address_bits = max(0, plan.config.fifo_depth.bit_length() - usual.bit_length()) if plan.streams else 0
    return {"bit in a further bank of RAM": further, "further address bit of the FIFO": address_bits}
