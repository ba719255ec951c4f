"""The folded core: a front end, a solver and a back end, and the conversations between them."""

from collections.abc import Callable
from typing import Any, NamedTuple

from amaranth import Module
from amaranth.lib import wiring

from ..design.plans.folded import FoldedPlan
from .backend.back_end import BackEnd
from .frontend.feeder import Feeder
from .frontend.loader import Loader
from .frontend.weights.runtime import WeightTable
from .shared.core import Core
from .shared.shapes import Placer
from .solver.rules import Rules
from .solver.solver import Solver


class Parts(NamedTuple):
    """All that differs between the windowed core and the incremental one."""

    feeder: Callable[[FoldedPlan], Feeder]
    rules: Rules
    back_end: Callable[[FoldedPlan, Placer], BackEnd]


def connect_loads(m: Module, feeder: Feeder, loader: Loader, solver: Solver) -> None:
    """From a feeder's rounds to the weighted tiles."""
    wiring.connect(m, solver.request, feeder.request)
    wiring.connect(m, feeder.turns, loader.turns)
    wiring.connect(m, loader.load, solver.load)


def connect_table(m: Module, weights: Any, table: WeightTable, loader: Loader, solver: Solver) -> None:
    """From the writes of run-time weights to the loader."""
    wiring.connect(m, weights, table.access)
    wiring.connect(m, loader.lookup, table.lookup)
    wiring.connect(m, solver.table_update, table.update)


class FoldedCore(Core):
    """Decodes a stream of rounds with the PEs of one tile, and keeps its window in RAM.

    ::

        rounds ─> feeder ─> loader ── weighted tiles ─> solver ── correction ─> back end ─> result
                    ^                                     │
                    └──────── requests, correction ───────┘
    """

    def __init__(
        self, parts: Parts, plan: FoldedPlan, placer: Placer, *, readable: bool, traced: bool
    ) -> None:
        self._parts = parts
        super().__init__(
            plan, placer, Solver(plan.solver, placer, parts.rules, traced=traced), readable=readable
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        weights = wiring.flipped(self.weights) if self._plan.config.runtime_weights else None
        self._decode(m, wiring.flipped(self.rounds), weights)
        return m

    def _decode(self, m: Module, rounds: Any, weights: Any) -> Any:
        """Build the stages from these `rounds` and any `weights` to the result. Returns the feeder."""
        plan, placer = self._plan, self._placer
        feeder = placer.add(m, "feeder", self._parts.feeder(plan))
        loader = placer.add(m, "loader", Loader(plan.loader))
        solver = self.add_solver(m)
        back_end = placer.add(m, "back_end", self._parts.back_end(plan, placer))

        wiring.connect(m, rounds, feeder.rounds)
        connect_loads(m, feeder, loader, solver)
        if weights is not None:
            table = placer.add(m, "weights", WeightTable(plan, readable=self._readable))
            connect_table(m, weights, table, loader, solver)

        # From the correction to the result.
        wiring.connect(m, solver.correction, feeder.correction, back_end.correction)
        wiring.connect(m, solver.verdict, feeder.verdict, back_end.verdict)
        wiring.connect(m, feeder.checks, back_end.checks)
        wiring.connect(m, back_end.result, wiring.flipped(self.result))
        wiring.connect(m, wiring.flipped(self.losses), back_end.losses)
        m.d.comb += [solver.may_commit.eq(back_end.may_commit), self.answered.eq(back_end.answered)]
        return feeder
