"""The incremental core: its components, and the conversations between them."""

from amaranth import Module
from amaranth.lib import wiring

from ...design.plans.incremental import IncrementalPlan
from ..folded.loop import close_loop
from ..folded.weight_table import WeightTable
from ..shared.core_ports import core_ports
from ..shared.shapes import Placer
from .array import IncrementalArray
from .controller import BatchController
from .feeder import Feeder
from .scheduler import SlidingScheduler
from .tally import Tally


class IncrementalCore(wiring.Component):
    """Adds each batch of rounds to the clusters that it has in RAM, and gives a result for each.

    ::

        rounds ─> feeder ─────────────────> array ──> tally ─> result
                    ^                       ^   │       ^
                    │                       │   v       │
                    └──── controller ───> scheduler ────┘

    Parameters
    ----------
    plan : IncrementalPlan
    placer : Placer
    readable : bool
        As for a `FoldedCore`.

    Ports
    -----
    rounds, result, answered, losses, weights
        As for a `FoldedCore`, with one result for each batch.
    """

    def __init__(self, plan: IncrementalPlan, placer: Placer, *, readable: bool = False) -> None:
        self._plan = plan
        self._placer = placer
        super().__init__(core_ports(plan, readable=readable))
        self.feeder = Feeder(plan)
        self.controller = BatchController(plan)
        self.scheduler = SlidingScheduler(plan)
        self.array = IncrementalArray(plan, placer)
        self.tally = Tally(plan, placer)
        self._table = WeightTable(plan, readable=readable) if plan.config.runtime_weights else None

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for name in ("feeder", "controller", "scheduler", "array", "tally"):
            self._placer.add(m, name, getattr(self, name))

        # From the rounds to their loads.
        wiring.connect(m, wiring.flipped(self.rounds), self.feeder.rounds)
        wiring.connect(m, self.controller.feed, self.feeder.feed)
        wiring.connect(m, self.feeder.load, self.array.load)

        # The loop that grows and merges clusters.
        wiring.connect(m, self.controller.sweep, self.scheduler.sweep)
        wiring.connect(m, self.controller.window, self.scheduler.window, self.tally.window)
        wiring.connect(m, self.scheduler.places, self.controller.places, self.tally.places)
        close_loop(
            m, self._plan, self._placer, self.scheduler, self.array, forgets=self.controller.window.ends
        )

        # From the correction to the result.
        wiring.connect(m, self.array.correction, self.tally.correction)
        wiring.connect(m, self.controller.verdict, self.tally.verdict)
        wiring.connect(m, self.tally.result, wiring.flipped(self.result))
        wiring.connect(m, wiring.flipped(self.losses), self.tally.losses)
        m.d.comb += [
            self.controller.result_is_free.eq(self.tally.result_is_free),
            self.answered.eq(self.tally.answered),
        ]

        if self._table:
            self._placer.add(m, "weights", self._table)
            wiring.connect(m, wiring.flipped(self.weights), self._table.access)
            wiring.connect(m, self.array.lookup, self._table.lookup)
            wiring.connect(m, self.controller.pause, self._table.pause)
        return m
