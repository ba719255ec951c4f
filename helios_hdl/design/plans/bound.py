"""The most cycles that a block or a window can take. docs/results.md has the argument."""

from functools import singledispatch

from .dedicated import ArrayPlan
from .folded import FoldedPlan
from .incremental import IncrementalPlan, TwoPassPlan
from .plan import Plan
from .processor import ProcessorPlan
from .solver import SolverPlan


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


def _most_solver_cycles(
    solver: SolverPlan, passes: int, *, sites: int, slots: int, lead: int, rows: int
) -> int:
    """A round has so many `sites` and `slots`. A load starts `lead` rounds early, and a table has `rows`."""
    vertices = solver.places * sites
    edges = solver.places * slots
    tiles = solver.wiring.count
    # A round may wait for every tile of the round before it, and then needs a cycle for each of its own.
    visit = solver.pipeline.loop + 2 * (tiles - 1)
    sweep = (solver.places + lead) * tiles + visit

    # A change dirties three rounds at most. Each adoption can send two parities up a tree, and three down.
    merging = 3 * visit * (_adoptions(vertices) * (5 * vertices + 1) + edges)
    one_pass = merging + (_growth_steps(vertices, solver.slowest_edge) + 1) * sweep
    limit = solver.confidence.limit
    measuring = 3 * visit * (_adoptions(vertices) + edges + solver.places) + limit * sweep
    return passes * one_pass + sweep + measuring * bool(limit) + 2 * rows + 4


def _most_folded_cycles(plan: FoldedPlan, passes: int) -> int:
    rows = len(plan.tile.kinds) * plan.config.runtime_weights
    sizes = {"sites": len(plan.pes), "slots": len(plan.edge_units), "lead": plan.history + plan.line_length}
    return _most_solver_cycles(plan.solver, passes, **sizes, rows=rows)


@most_cycles.register
def _(plan: FoldedPlan) -> int:
    return _most_folded_cycles(plan, plan.passes)


@most_cycles.register
def _(plan: IncrementalPlan) -> int:
    """Ids only fall between two sweeps that start vertices again, as they do within a pass.

    A batch can wait for four such stretches: the cut before it, the rerooting after that, its own growth, and
    its anchoring. Only one of them takes growth steps, which leaves room for its two flags and its release.
    """
    return _most_folded_cycles(plan, 4)


@most_cycles.register
def _(plan: TwoPassPlan) -> int:
    """The first pass may wait for the second to load the batch before, and then the second waits for it."""
    loads = (plan.commit + plan.line_length) * plan.tile.count
    return _most_folded_cycles(plan.first, 4) + _most_folded_cycles(plan, 4) + 2 * loads


@most_cycles.register
def _(plan: ProcessorPlan) -> int:
    """As for the incremental core, and two walks of the window. A cell has four reports a round at most."""
    sizes = {"sites": len(plan.pes), "slots": len(plan.edge_units), "lead": plan.lane.line_length}
    rows = plan.lanes.tiles * plan.config.runtime_weights
    walk = (plan.places + 1) * (1 + 4 * plan.grid.count) + 4
    return _most_solver_cycles(plan.bases[0].solver, 4, **sizes, rows=rows) + 2 * walk
