"""What the dedicated array is made of."""

from ...base import limits
from ...design.plans.dedicated import ArrayPlan
from ..dedicated.inputs import array_inputs
from .queues import Size, input_queues, things_in_queues


def memories(plan: ArrayPlan) -> list[Size]:
    return input_queues(plan)


def things(plan: ArrayPlan, family: str) -> dict[str, float]:
    edges = [plan.array.edges[index] for index in plan.edge_units]
    weight_bits = len(edges) * (max((edge.weight for edge in edges), default=1) - 1).bit_length()
    id_bits = sum(plan.ids.of_vertex[edge.u][1] for edge in edges if edge.v >= 0)
    return things_in_queues(plan, input_queues(plan), family) | {
        "edge id bit": id_bits,
        "edge id bit of the paper's PE": id_bits * (plan.config.pe == "paper"),
        "edge weight bit": weight_bits,
        "edge in a window": len(edges) * plan.streams,
        "edge hint": len(plan.early_hints) + len(plan.late_hints),
        "written edge bit": len(edges) * plan.graph.max_weight.bit_length() * plan.config.runtime_weights,
        "edge with a confidence": len(edges) * plan.config.confidence,
    }


def least_area(plan: ArrayPlan) -> dict[str, int]:
    # Each bit of an id, of a parent and of an edge's growth takes a flip-flop. An id bit also has a LUT in
    # front of it, and one behind it for each edge that compares it.
    joined = [edge for index in plan.edge_units if (edge := plan.array.edges[index]).v >= 0]
    bits = sum(plan.ids.of_vertex[vertex][1] for vertex in {end for edge in joined for end in edge[:2]})
    compared = sum(plan.ids.of_vertex[edge.u][1] for edge in joined)
    return {"luts": bits + compared // 3 + 4 * len(joined), "flip_flops": bits + 4 * len(joined)}


def widest(plan: ArrayPlan) -> tuple[str, int, str]:
    limits.require_array_holds("edges", plan.edge_count)
    return "A block, with its weights and flags,", array_inputs(plan).size, limits.FOLD_IT
