"""What a processor's decoder is made of."""

from collections import Counter

from ...design.payloads.processor import EVENT, ROUND_BITS
from ...design.plans.processor import ProcessorPlan
from ...design.plans.weight_range import slack_width
from ..processor.frames import FLIPS
from ..processor.walk import WalkSizes
from ..shared.memories import suits_a_block
from .queues import Size, banks_of, input_queues, things_in_queues
from .solver import least_solver_area, picker_memories, stored_bits


def _written_bits(plan: ProcessorPlan) -> int:
    return plan.tile_slots.shape[1] * slack_width(plan.graph.max_weight) * plan.config.runtime_weights


def memories(plan: ProcessorPlan) -> list[Size]:
    lanes, cells = plan.lanes, plan.grid.count
    rounds = 1 << WalkSizes(plan.window, plan.commit).address_bits
    found = [*input_queues(plan), Size(EVENT.size * cells + ROUND_BITS, rounds)]
    found += [Size(_written_bits(plan), lanes.tiles)] * 2
    for solver in (basis.solver for basis in plan.bases):
        depth, loaded = 1 << solver.address_bits, solver.tag_bits + len(set(solver.absent_bits.values()))
        found += [Size(bits, depth, solver.is_in_blocks) for bits in stored_bits(solver).values()]
        found += [Size(loaded, depth, lanes.tiles > 1 and suits_a_block(loaded, depth))]
        found += [Size(FLIPS.size * cells, rounds), *(picker_memories(solver) if lanes.tiles > 1 else ())]
    # The line of loads holds two rounds of each tap, and of each source of a hint.
    line = Size(2 * (len(plan.table.taps) + len({wire.source for wire in plan.table.wires})), lanes.tiles)
    return found + [line] * lanes.count * (lanes.tiles > 1)


def things(plan: ProcessorPlan, family: str) -> dict[str, float]:
    lanes, solvers = plan.lanes, [basis.solver for basis in plan.bases]
    queues = things_in_queues(plan, input_queues(plan), family)
    queues["bit in a further bank of RAM"] += 2 * _written_bits(plan) * (banks_of(lanes.tiles, family) - 1)
    return queues | {
        "processor core": 1,
        "processor's port": sum(len(ports) for solver in solvers for ports in solver.wiring.ports),
        "processor's site": plan.vertex_count,
        "hint wire": len(plan.table.wires) * lanes.count,
        "written slot bit": _written_bits(plan),
    }


def least_area(plan: ProcessorPlan) -> dict[str, int]:
    heaviest = list(map(max, zip(*(kind.weights for kind in plan.table.kinds), strict=True)))
    found = Counter[str]()
    for basis in plan.bases:
        found.update(
            least_solver_area(basis.solver, dict(enumerate(heaviest[s] for _, s in basis.wiring.slot_of)))
        )
    return dict(found)


def widest(plan: ProcessorPlan) -> tuple[str, int, str]:
    return max(
        ("A round", plan.ports.core_syndrome.size, "Give fewer cells."),
        ("A lane's round", plan.lane.round_fields["detectors"], "Give fewer cells, or a larger --tile."),
        ("A tile", max(_written_bits(plan), plan.built[1]), "Give a smaller --tile."),
        key=lambda each: each[1],
    )
