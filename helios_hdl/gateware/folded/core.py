"""The folded core: rounds in, a result for each window out."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...design.folded_plan import FoldedPlan
from ..shared.shapes import Placer
from ..shared.tree import gather
from .array import FoldedArray
from .committer import Committer
from .controller import FoldedController
from .layouts import STATUS, array_slacks
from .loader import Loader
from .ring import Ring
from .scheduler import Scheduler


class FoldedCore(wiring.Component):
    """Decodes one window at a time, while the ring takes the rounds of the next.

    A run-time table gives the `slacks` of each `kind` that is asked for. It may change while the core is
    `idle`, and can `hold` it so.
    """

    rounds: stream.Interface
    result: stream.Interface
    overflow: Signal
    ended: Signal
    answered: Signal
    kind: Signal
    slacks: data.View
    idle: Signal
    hold: Signal

    def __init__(self, plan: FoldedPlan, placer: Placer) -> None:
        self._plan, self._placer = plan, placer
        super().__init__(
            {
                "rounds": In(stream.Signature(plan.ports.core_syndrome)),
                "result": Out(stream.Signature(plan.ports.core_result)),
                "overflow": In(1),
                "ended": Out(1),
                "answered": Out(1),
                "kind": Out(plan.ports.core_syndrome["kind"].width),
                "slacks": In(array_slacks(plan)),
                "idle": Out(1),
                "hold": In(1),
            }
        )
        self.ring = Ring(plan)
        self.loader = Loader(plan)
        self.controller = FoldedController(plan)
        self.scheduler = Scheduler(plan)
        self.array = FoldedArray(plan, placer)
        self.committer = Committer(plan, placer)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        for name in ("ring", "loader", "controller", "scheduler", "array", "committer"):
            self._placer.add(m, name, getattr(self, name))
        self._feed(m)
        self._schedule(m)
        self._report(m)
        return m

    def _feed(self, m: Module) -> None:
        ring, loader, controller, array = self.ring, self.loader, self.controller, self.array
        wiring.connect(m, wiring.flipped(self.rounds), ring.rounds)
        m.d.comb += [
            controller.offered.eq(ring.offered & ~self.hold),
            controller.offer.eq(ring.window),
            controller.load_ready.eq(loader.ready),
            ring.released.eq(controller.commits),
            ring.final.eq(controller.window.final),
            ring.offset.eq(loader.offset),
            loader.start.eq(controller.loads),
            loader.again.eq(controller.again),
            loader.window.eq(controller.window),
            loader.round.eq(ring.round),
            loader.committed.eq(self.committer.committed),
            loader.flipped.eq(array.flipped),
            array.load.eq(loader.load),
            array.slacks.eq(self.slacks),
            self.kind.eq(loader.load.kind),
            self.idle.eq(controller.idle),
        ]

    def _schedule(self, m: Module) -> None:
        scheduler, controller, array = self.scheduler, self.controller, self.array
        m.d.comb += [
            scheduler.held.eq(controller.held),
            scheduler.start.eq(controller.start),
            scheduler.rounds.eq(controller.rounds),
            scheduler.peeks.eq(self.loader.peeks),
            scheduler.peeked.eq(self.loader.peeked),
            controller.quiet.eq(scheduler.quiet),
            controller.changed.eq(scheduler.changed),
            controller.asks.eq(scheduler.asks),
            array.visit.eq(scheduler.visit),
            array.mode.eq(controller.mode),
            array.reads.eq(scheduler.reads),
        ]
        levels = [self._plan.config.fan_in] * self._plan.tree_delay
        status = Signal(STATUS, reset_less=True)
        for name, _ in STATUS:
            m.d.sync += status[name].eq(gather(m, self._placer, name, getattr(array, name), levels))
        m.d.comb += scheduler.status.eq(status)

    def _report(self, m: Module) -> None:
        committer, controller, array = self.committer, self.controller, self.array
        wiring.connect(m, committer.result, wiring.flipped(self.result))
        m.d.comb += [
            committer.commits.eq(controller.commits),
            committer.window.eq(controller.window),
            committer.unexplained.eq(controller.unexplained),
            committer.answered.eq(controller.answered),
            committer.done.eq(controller.done),
            committer.steps.eq(controller.steps),
            committer.bad_kind.eq(self.loader.bad_kind),
            committer.overflow.eq(self.overflow),
            committer.reading.eq(array.visited.valid & controller.mode.commit),
            committer.round.eq(array.visited.round),
            committer.kind.eq(array.kind),
            committer.flipped.eq(array.flipped),
            controller.is_free.eq(~self.result.valid),
            self.ended.eq(controller.done & controller.window.final),
            self.answered.eq(committer.observables_valid),
        ]
