"""What the folded core is made of."""

from collections import Counter

from ...base import limits
from ...design.plans.folded import FoldedPlan
from ...mapping.tiles.wiring import HERE
from ..frontend.feeder import round_layout
from ..frontend.ring import ring_bits
from ..frontend.weights.runtime import weight_lookup
from ..shared.memories import is_deep, suits_a_block
from .queues import Size, banks_of, input_queues, queue, things_in_queues
from .solver import least_solver_area, picker_memories, stored_bits


def _queues(plan: FoldedPlan) -> list[Size]:
    ring = [] if plan.config.incremental else [queue(round_layout(plan.loader).size, 1 << ring_bits(plan))]
    return input_queues(plan) + ring


def _synthesized_queues(plan: FoldedPlan) -> list[Size]:
    """The queues, less the LUT memory that synthesis drops: without hints, only PEs read detectors."""
    unread = 0 if plan.config.correlated else plan.layout.sites - len(plan.pes)
    return [
        size._replace(width=size.width - unread)
        if size.width > plan.layout.sites and not size.in_block
        else size
        for size in _queues(plan)
    ]


def memories(plan: FoldedPlan) -> list[Size]:
    tile, depth = plan.tile, 1 << plan.solver.address_bits
    widths = stored_bits(plan.solver)
    if is_deep(depth) and not plan.is_tiled:
        # The ids then have one copy in banks, in place of a copy for each offset.
        widths -= Counter(
            {offset: plan.solver.id_bits * len(tile.pes) for offset in widths if offset != HERE}
        )
    loaded = plan.solver.tag_bits + len(set(plan.solver.absent_bits.values()))
    found = [
        Size(bits, depth, plan.is_tiled and suits_a_block(bits, depth)) for bits in (*widths.values(), loaded)
    ]
    if plan.is_tiled:
        # The line of loads holds two rounds of each tap.
        found += [Size(2 * (tile.taps.shape[1] + len(tile.sources)), tile.count)]
        found += picker_memories(plan.solver)
    if plan.config.runtime_weights:
        found += [Size(len(tile.units) * (plan.graph.max_weight - 1).bit_length(), len(tile.kinds))] * 2
    return _synthesized_queues(plan) + found


def _things_for_tiles(plan: FoldedPlan, family: str) -> dict[str, float]:
    """What takes the place of the PEs' LUT memories, and the logic that tiles add."""
    tile = plan.tile
    banks = banks_of(1 << plan.solver.address_bits, family) * (not is_deep(1 << plan.solver.address_bits))
    rows = banks_of(2 * plan.places, family) + len(tile.neighbours) / 8
    lines = (tile.taps.shape[1] + len(tile.sources)) * banks_of(tile.count, family)
    return {
        "tile's id bit": plan.solver.id_bits * sum(map(len, tile.ports)),
        "tile's bit in LUT memory": stored_bits(plan.solver).total() * banks,
        "tile": tile.count * rows,
        "tap of a tile": int((tile.taps >= 0).sum()),
        "bit in the line of loads": lines,
    }


def things(plan: FoldedPlan, family: str) -> dict[str, float]:
    tile = plan.tile
    ports = [tile.ports[pe] for pe in tile.pes]
    slots = len(tile.units)
    weight_bits = slots * (plan.graph.max_weight - 1).bit_length()
    soft_slots = {edge.slot for kind in tile.kinds for edge in kind.soft}
    written_bits = weight_bits * plan.config.runtime_weights
    queues = things_in_queues(plan, _queues(plan), family)
    further = queues["bit in a further bank of RAM"]
    further += 2 * written_bits * (banks_of(len(tile.kinds), family) - 1)
    if plan.is_tiled:
        own = _things_for_tiles(plan, family)
    else:
        own = {"PE id bit": plan.solver.id_bits * len(ports)}
        copies = sum(len({HERE, *(port.offset for port in each)}) for each in ports)
        further += (weight_bits + slots + plan.solver.id_bits * copies) * (
            banks_of(1 << plan.solver.address_bits, family) - 1
        )
    return (
        own
        | queues
        | {
            "folded core": 1,
            "incremental core": int(plan.config.incremental),
            "incremental PE": len(ports) * plan.config.incremental,
            "suspending PE": len(ports) * plan.config.suspend,
            "port": sum(map(len, ports)),
            "slot weight bit": weight_bits,
            "bit in a further bank of RAM": further,
            "queued bit": sum(size.width for size in _queues(plan)),
            "hint wire": len(tile.early_hints) + len(tile.late_hints),
            "written slot bit": written_bits,
            "soft bit of a slot": len(soft_slots) * plan.levels.bits,
            "slot with a confidence": slots * plan.config.confidence,
        }
    )


def least_area(plan: FoldedPlan) -> dict[str, int]:
    kinds = plan.tile.kinds
    return least_solver_area(
        plan.solver, {slot: max(k.weights[slot] for k in kinds) for slot in plan.tile.units}
    )


def widest(plan: FoldedPlan) -> tuple[str, int, str]:
    slacks = weight_lookup(plan.loader).members["slacks"].shape.size
    bits = max(
        round_layout(plan.loader).size,
        len(plan.tile.reached),
        len(plan.tile.sources),
        plan.edge_count,
        slacks,
    )
    return "A round", bits, limits.SMALLER_ROUNDS
