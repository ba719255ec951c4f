"""Warnings for the options of a design that turn out to have no effect on it."""

from collections.abc import Iterator

from .config import DESIGN_OPTIONS, flag_of
from .plans.dedicated import ArrayPlan
from .plans.folded import FoldedPlan
from .plans.plan import Plan, levels_below_root
from .plans.processor import ProcessorPlan


def idle_options(plan: Plan) -> Iterator[str]:
    """The text of each warning. A design file lists every default, so a default never gets one."""
    assert isinstance(plan, ArrayPlan | FoldedPlan | ProcessorPlan)
    config = plan.config
    for name, option in DESIGN_OPTIONS.items():
        value = getattr(config, name)
        is_default = value <= 2 if name == "passes" else value is False or value == option.default
        if option.needs and not is_default and not any(getattr(config, other) for other in option.needs):
            others = " or ".join(map(flag_of, option.needs))
            yield f"{flag_of(name)} has no effect without {others}. Add that, or leave it out."
    if config.correlated and not (plan.early_hints or plan.late_hints):
        yield f"--correlated has no effect: {_why_no_hints(plan)}"
    elif config.correlated and config.incremental and config.passes > plan.passes:
        yield (
            "--passes 2 has no effect: the code has no second basis whose correction would give hints, so "
            "one pass is all that runs, with a lag of 2. Leave it out."
        )
    elif config.correlated and config.passes > 2 and plan.passes == 1:
        yield (
            "--passes has no effect: no correction gives a hint, so one pass is all that runs. Leave it out."
        )
    if isinstance(plan, ProcessorPlan):
        if config.tile is not None and plan.grid.count == 1:
            yield "--tile has no effect on a processor of one cell. Leave it out."
    elif config.tile is not None and all(len(each.pes) <= config.tile for each in plan.by_solver):
        yield (
            f"--tile {config.tile} has no effect: the whole core has only {len(plan.pes):,} PEs. Give a "
            "smaller tile, or leave it out."
        )
    usual = DESIGN_OPTIONS["fan_in"].default
    if config.fan_in != usual and not plan.tree_delay and not levels_below_root(plan.solver_pes, usual):
        yield (
            f"--fan-in {config.fan_in} has no effect: one control node serves all {plan.solver_pes:,} PEs. "
            "Give a smaller one, or leave it out."
        )


def _why_no_hints(plan: Plan) -> str:
    if not plan.graph.joint:
        return "no error flips two edges at once, so there is no hint to give. Leave it out."
    return (
        "no hint would lower the weight of an edge that is decoded. Leave it out, or try a higher "
        "--max-weight or --hint-strength, or a lower --min-hint."
    )
