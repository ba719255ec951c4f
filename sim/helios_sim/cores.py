"""The table of cores: for each type of plan, its cycle-exact model and its reference.

Each is named as text, and imported only when it is needed.
"""

from pkgutil import resolve_name
from typing import Any, NamedTuple

from helios_hdl.design.plans.dedicated import BlockPlan, WindowPlan
from helios_hdl.design.plans.folded import FoldedPlan
from helios_hdl.design.plans.incremental import IncrementalPlan, TwoPassPlan
from helios_hdl.design.plans.plan import Plan
from helios_hdl.design.plans.processor import ProcessorPlan


class _Core(NamedTuple):
    model: str
    reference: str


_CORES: dict[type, _Core] = {
    BlockPlan: _Core("dedicated.block:BlockModel", "serial:SerialUnionFind"),
    WindowPlan: _Core("dedicated.window:WindowModel", "windows:WindowCheck"),
    FoldedPlan: _Core("folded.core:FoldedModel", "folded.windowed_walk:WindowedWalk"),
    IncrementalPlan: _Core("folded.core:FoldedModel", "folded.incremental_walk:IncrementalWalk"),
    TwoPassPlan: _Core("folded.two_passes:TwoPassModel", "folded.two_pass_walk:TwoPassWalk"),
    ProcessorPlan: _Core("processor.core:ProcessorModel", "processor.run:ProcessorReference"),
}


def core_model(plan: Plan) -> Any:
    """The model of a plan's core, which takes detectors."""
    return resolve_name(f"helios_sim.model.{_CORES[type(plan)].model}")(plan)


def reference_for(plan: Plan) -> Any:
    """An object whose `decode` decodes a shot, and whose `differing` checks the clusters of an engine."""
    return resolve_name(f"helios_sim.reference.{_CORES[type(plan)].reference}")(plan)
