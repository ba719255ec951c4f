"""The most cycles that a block or a window can take. docs/results.md has the argument."""

from functools import singledispatch

from .dedicated import ArrayPlan
from .folded import FoldedPlan
from .incremental import IncrementalPlan
from .plan import Plan


def _growth_steps(vertices: int, max_weight: int) -> int:
    """The most steps of a pass: an odd cluster joins another, or gives up, within the heaviest weight."""
    return (vertices + 2) * max_weight


def _adoptions(vertices: int) -> int:
    """The most times that vertices take a new id: an id only falls, and the boundary's may be taken twice."""
    return vertices * (vertices + 2)


@singledispatch
def most_cycles(plan: Plan) -> int:
    """From the last beat that a result needs to that result, on an idle decoder whose sink is ready."""
    raise NotImplementedError


@most_cycles.register
def _(plan: ArrayPlan) -> int:
    vertices = len(plan.pes)
    command = 4 + 2 * plan.tree_delay
    # After a growth that joins something, parities go up a tree and down again once the last id is adopted.
    merging = _adoptions(vertices) + (vertices + 1) * (2 * vertices + 3)
    one_pass = merging + (_growth_steps(vertices, plan.graph.max_weight) + 1) * command
    measuring = _adoptions(vertices) + (plan.confidence_limit + 1) * command if plan.confidence_limit else 0
    return plan.passes * one_pass + measuring + 4 * plan.streams


def _most_folded_cycles(plan: FoldedPlan, passes: int) -> int:
    vertices = plan.places * len(plan.pes)
    edges = plan.places * len(plan.edge_units)
    tiles = plan.tile.count
    # A round may wait for every tile of the round before it, and then needs a cycle for each of its own.
    visit = plan.solver.pipeline.loop + 2 * (tiles - 1)
    sweep = (plan.places + plan.history + plan.lag) * tiles + visit
    # A change dirties three rounds at most. Each adoption can send two parities up a tree, and three down.
    merging = 3 * visit * (_adoptions(vertices) * (5 * vertices + 1) + edges)
    one_pass = merging + (_growth_steps(vertices, plan.graph.max_weight) + 1) * sweep
    measuring = 3 * visit * (_adoptions(vertices) + edges + plan.places) + plan.confidence_limit * sweep
    recalibrating = 2 * len(plan.tile.kinds) if plan.config.runtime_weights else 0
    return passes * one_pass + sweep + measuring * bool(plan.confidence_limit) + recalibrating + 4


@most_cycles.register
def _(plan: FoldedPlan) -> int:
    return _most_folded_cycles(plan, plan.passes)


@most_cycles.register
def _(plan: IncrementalPlan) -> int:
    """Ids only fall between two sweeps that start vertices again, as they do within a pass.

    A batch can wait for four such stretches: the cut before it, that cut's release, its own catch-up, and its
    own release.
    """
    return _most_folded_cycles(plan, 4)
