"""What a solver is made of."""

from collections import Counter
from collections.abc import Mapping

from ...design.plans.solver import SolverPlan
from ...mapping.tiles.wiring import HERE, Offset
from .queues import Size


def stored_bits(plan: SolverPlan) -> Counter[Offset]:
    """About the width of the window's RAM: the bits that a visit reads at each offset."""
    tile = plan.wiring
    found = Counter({HERE: len(tile.units) * (1 + (plan.max_weight - 1).bit_length())})
    flags = 2 * plan.incremental
    for ports in map(tile.ports.__getitem__, tile.pes):
        found.update(dict.fromkeys({HERE, *(-port.offset for port in ports)}, plan.id_bits + 1 + flags))
        found[HERE] += len(ports).bit_length() + 2
        # A bit for the end's odd subtree, and at the edge's owner another that says that it is grown.
        for offset in (port.offset for port in ports if port.offset != HERE):
            found[-offset] += 1 + (offset > HERE)
    return found


def picker_memories(plan: SolverPlan) -> list[Size]:
    """The picker's few bits for each tile of each round.

    They are listed one by one, since even the narrowest takes a whole LUT memory for each of its read ports.
    """
    tile = plan.wiring
    ports = {"dirty_previous": 2, "dirty_own": 1, "dirty_next": 2, "wants_growth": 2}
    if plan.incremental:
        ports |= {"unheld": 1, "flagged": 2, "loose": 2, "almost_grown": 1}
    bits = [1] * sum(ports.values())
    for dt in (0, -1):
        # The notes of `growing_tiles`.
        bits += [sum(offset < HERE and offset.dt == dt for offset in tile.neighbours)] * 2
    return [Size(tile.count * each, 1 << plan.row_bits) for each in bits]


def least_solver_area(plan: SolverPlan, heaviest: Mapping[int, int]) -> dict[str, int]:
    """`heaviest` has the most weight that the table gives each slot."""
    # Each bit of state is registered before and after the PEs, and an id once more for each round beside.
    # An early pipeline needs only the registers before them.
    # A bit that is written takes a LUT of logic, and one that is read from LUT memory half a LUT at least.
    tile = plan.wiring
    ports = [tile.ports[pe] for pe in tile.pes]
    id_bits = plan.id_bits
    own = sum(id_bits + len(edges) for edges in ports if len(edges) > 1)
    own += sum(1 + (heaviest[slot] - 1).bit_length() for slot in tile.units)
    beside = id_bits * sum(len({port.offset for port in edges} - {HERE}) for edges in ports)
    flip_flops = own * (1 if plan.pipeline.is_early else 2) + beside
    return {"luts": own + (own + beside) // 2 * (tile.count == 1), "flip_flops": flip_flops}
