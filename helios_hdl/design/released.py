"""Attributes that `Design` had in earlier releases. Users' programs may read them, and Helios does not."""

from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

from ..graph.conversion import Conversion
from ..graph.deprecated import released_folding, released_ports, released_window
from ..mapping.processor.sample import ProcessorGraph
from .plans.dedicated import ArrayPlan, WindowPlan, plan_block
from .plans.folded import FoldedPlan

#: Where each attribute now lives, in any plan.
_OF_ANY_PLAN = {
    "syndrome_layout": "ports.syndrome",
    "result_layout": "ports.result",
    "config_layout": "ports.config",
    "erasure_beats": "ports.erasure_beats",
    "vertices": "pes",
    "edges": "edge_units",
    "strength": "hint_strength",
    "most_passes": "passes",
    "most_confidence": "confidence_limit",
} | {name: name for name in ("rules", "rounds_to_result", "tree_delay")}
#: A processor has only these, which a user's own Amaranth needs.
_OF_A_PROCESSOR = ("syndrome_layout", "result_layout", "config_layout")
#: These describe a dedicated array. A folded design answers for the array that would hold its whole graph.
_OF_AN_ARRAY = {
    "identities": "ids.of_vertex",
    "defects_lead": "ids.defects_lead",
    "load_growth": "growth.in_load",
    "grows_first": "growth.first",
    "eager": "growth.eager",
    "hinting": "offered_hints",
    "hints": "late_hints",
} | {name: name for name in ("array", "roles", "closed", "early_hints", "growth", "ids")}
#: The attributes of `design.folding` that a `FoldedPlan` has under another name.
_OF_A_FOLDING = {
    "sites": "pes",
    "slots": "edge_units",
    "early": "early_hints",
    "late": "late_hints",
    "lag": "line_length",
    "numbers": "solver.pe_numbers",
    "layer_bits": "solver.address_bits",
    "round_bits": "solver.address_bits",
    "kind_bits": "solver.tag_bits",
} | {
    name: f"solver.{name}"
    for name in ("pe_numbers", "boundary_id", "id_bits", "id_round_bits", "number_bits", "look_ahead")
}


class _Folding(NamedTuple):
    plan: FoldedPlan

    def __getattr__(self, name: str) -> Any:
        return attrgetter(_OF_A_FOLDING.get(name, name))(self.plan)


def array_plan_of(design: Any) -> ArrayPlan:
    """A design's own plan, or for a folded design, that of the dedicated array on the same graph."""
    if isinstance(design.plan, ArrayPlan):
        return design.plan
    if "_as_array" not in vars(design):
        config = replace(
            design.plan.config,
            folded=False,
            window=None,
            commit=None,
            incremental=False,
            tile=None,
            measurements=False,
            soft_bits=None,
        )
        vars(design)["_as_array"] = plan_block(config, design.source)
    return vars(design)["_as_array"]


def _conversion(design: Any) -> Conversion | None:
    if isinstance(design.plan, FoldedPlan):
        return design.plan.layout.conversion
    graph = design.source
    flags = design.plan.ports.erasure_beats
    return Conversion(graph.origin, graph, graph.rounds, flags) if design.measurements else None


def released_attribute(design: Any, name: str) -> Any:
    # Unpickling asks for attributes before there is a graph.
    if isinstance(vars(design).get("graph"), ProcessorGraph) and name not in _OF_A_PROCESSOR:
        raise AttributeError(
            f"A processor's 'Design' has no attribute {name!r}. Its chip is `design.machine`."
        )
    if name in _OF_ANY_PLAN:
        return attrgetter(_OF_ANY_PLAN[name])(design.plan)
    if name in _OF_AN_ARRAY:
        return attrgetter(_OF_AN_ARRAY[name])(array_plan_of(design))
    if name == "ports":
        return released_ports(design.plan.ports, partial(_conversion, design))
    if name == "sliding":
        return released_window(design.plan.window) if isinstance(design.plan, WindowPlan) else None
    if name == "folding":
        return released_folding(_Folding(design.plan)) if isinstance(design.plan, FoldedPlan) else None
    raise AttributeError(f"'Design' object has no attribute {name!r}")
