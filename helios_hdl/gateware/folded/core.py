"""The folded core: its components, and the conversations between them."""

from amaranth import Module
from amaranth.lib import wiring

from ...design.plans.folded import FoldedPlan
from ..shared.core_ports import core_ports
from ..shared.shapes import Placer
from .array import FoldedArray
from .committer import Committer
from .controller import FoldedController
from .loader import Loader, TiledLoader
from .loop import close_loop
from .record import ExperimentRecord
from .ring import Ring
from .scheduler import Scheduler
from .weight_table import WeightTable


class FoldedCore(wiring.Component):
    """Decodes one window at a time, while its ring takes the rounds of the next.

    ::

        rounds ─> ring ──> loader ──────────────> array ─> committer
                   │         ^                    ^   │        │
                   v         │                    │   v        │
      result <─ record ──> controller ──────> scheduler        │
                   ^                                           │
                   └───────────────────────────────────────────┘

    Parameters
    ----------
    plan : FoldedPlan
    placer : Placer
        What makes the copies of a PE or a slot: see `shared/shapes.py`.
    readable : bool
        Whether run-time weights can be read back.

    Ports
    -----
    rounds : In(stream)
        One beat for each round.
    result : Out(stream)
        One result for each window.
    answered : Out(1)
        All of the result but its confidence is on the port.
    losses : In(LOSSES)
        Whether the queue has lost a round of this experiment.
    weights : In(weight_access)
        Only with run-time weights.
    """

    def __init__(self, plan: FoldedPlan, placer: Placer, *, readable: bool = False) -> None:
        self._plan = plan
        self._placer = placer
        super().__init__(core_ports(plan, readable=readable))
        self.ring = Ring(plan)
        self.record = ExperimentRecord(plan)
        self.controller = FoldedController(plan)
        self.loader = (TiledLoader if plan.is_tiled else Loader)(plan)
        self.scheduler = Scheduler(plan)
        self.array = FoldedArray(plan, placer)
        self.committer = Committer(plan, placer)
        self._table = WeightTable(plan, readable=readable) if plan.config.runtime_weights else None

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for name in ("ring", "record", "controller", "loader", "scheduler", "array", "committer"):
            self._placer.add(m, name, getattr(self, name))

        # From the rounds to a window that is loaded.
        wiring.connect(m, wiring.flipped(self.rounds), self.ring.rounds)
        wiring.connect(m, self.ring.arrival, self.record.arrival)
        wiring.connect(m, self.record.state, self.ring.experiment, self.loader.experiment)
        wiring.connect(m, self.record.offer, self.controller.offer)
        wiring.connect(m, self.controller.load, self.loader.request)
        wiring.connect(m, self.loader.read, self.ring.read)
        wiring.connect(m, self.loader.preview, self.scheduler.preview)
        wiring.connect(m, self.loader.load, self.array.load)

        # The loop that grows and merges clusters.
        wiring.connect(m, self.controller.sweep, self.scheduler.sweep)
        close_loop(
            m, self._plan, self._placer, self.scheduler, self.array, forgets=self.controller.load.start
        )

        # From the correction to the result.
        wiring.connect(m, self.array.correction, self.loader.correction, self.committer.correction)
        wiring.connect(m, self.controller.verdict, self.committer.verdict, self.record.verdict)
        wiring.connect(m, self.committer.commit, self.record.commit)
        wiring.connect(m, self.record.result, wiring.flipped(self.result))
        wiring.connect(m, wiring.flipped(self.losses), self.record.losses)
        m.d.comb += self.answered.eq(self.record.answered)

        if self._table:
            self._placer.add(m, "weights", self._table)
            wiring.connect(m, wiring.flipped(self.weights), self._table.access)
            wiring.connect(m, self.array.lookup, self._table.lookup)
            wiring.connect(m, self.controller.pause, self._table.pause)
        return m
