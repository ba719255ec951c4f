"""What a chip holds, and whether a design fits it."""

from functools import singledispatch
from typing import NamedTuple

from ..base.errors import HeliosError
from ..design.dedicated_plan import ArrayPlan
from ..design.folded_plan import FoldedPlan
from ..design.plan import Plan


class Chip(NamedTuple):
    name: str
    luts: int
    flip_flops: int


def ecp5(device: str) -> Chip:
    """An ECP5 by its part name, with the cells that nextpnr counts. The 12F has the die of the 25F."""
    cells = {"12": 24_288, "25": 24_288, "45": 43_848, "85": 83_640}[device[-3:-1]]
    return Chip(device, cells, cells)


ECP5_85F = ecp5("LFE5U-85F")
VU29P = Chip("XCVU29P", 1_728_000, 3_456_000)
VU19P = Chip("XCVU19P", 4_085_760, 8_171_520)


@singledispatch
def least_area(plan: Plan) -> dict[str, int]:
    """A lower bound on the LUTs and the flip-flops, which needs no tool."""
    raise NotImplementedError


@least_area.register
def _(plan: ArrayPlan) -> dict[str, int]:
    # Each bit of an id, of a parent and of an edge's growth takes a flip-flop. An id bit also has a LUT in
    # front of it, and one behind it for each edge that compares it.
    joined = [edge for index in plan.edge_units if (edge := plan.array.edges[index]).v >= 0]
    bits = sum(plan.ids.of_vertex[vertex][1] for vertex in {end for edge in joined for end in edge[:2]})
    compared = sum(plan.ids.of_vertex[edge.u][1] for edge in joined)
    return {"luts": bits + compared // 3 + 4 * len(joined), "flip_flops": bits + 4 * len(joined)}


@least_area.register
def _(plan: FoldedPlan) -> dict[str, int]:
    # Each bit of state is registered before and after the PEs, and an id once more for each round beside.
    # A bit that is read takes half a LUT of RAM at least, and one that is written a LUT of logic.
    ports = [plan.layout.ports[site] for site in plan.pes]
    id_bits = plan.round_bits + plan.number_bits
    own = sum(id_bits + len(edges) for edges in ports if len(edges) > 1)
    own += sum(
        1 + (max(kind.weights[slot] for kind in plan.kinds) - 1).bit_length() for slot in plan.edge_units
    )
    beside = id_bits * sum(len({port.dt for port in edges} - {0}) for edges in ports)
    return {"luts": own + (own + beside) // 2, "flip_flops": 2 * own + beside}


def require_fit(area: dict[str, int], chip: Chip, *, verb: str = "needs") -> None:
    """Refuse an `area` that the chip lacks. `verb` says how exact the figure is."""
    for key, name, room in (("luts", "LUTs", chip.luts), ("flip_flops", "flip-flops", chip.flip_flops)):
        if area[key] > room:
            raise HeliosError(
                f"The plan {verb} {area[key]:,} {name}, and the {chip.name} has {room:,}. "
                "Add --folded if the design lacks it, since that builds the PEs of one round only. Otherwise "
                "use a smaller code or a lower --max-weight."
            )
