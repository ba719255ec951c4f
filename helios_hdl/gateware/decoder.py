"""The decoder, with its stream ports."""

from typing import Any, cast

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..base.errors import require_instance
from ..design.dedicated_plan import ArrayPlan, WindowPlan
from ..design.design import Design
from ..design.folded_plan import FoldedPlan
from .dedicated.block import BlockIntake
from .dedicated.sliding import SlidingWindow
from .dedicated.solver import Solver
from .folded.core import FoldedCore
from .ports.converter import Converter
from .ports.outcomes import Outcomes
from .ports.round_queue import RoundQueue
from .ports.weight_file import WeightFile
from .ports.weight_table import WeightTable
from .ports.window_ends import WindowEnds
from .shared.shapes import Placer


def decoder_ports(design: Design) -> dict[str, wiring.Member]:
    ports = {
        "syndrome": In(stream.Signature(design.plan.ports.syndrome)),
        "result": Out(stream.Signature(design.plan.ports.result)),
    }
    if design.runtime_weights:
        ports |= {"config": In(stream.Signature(design.plan.ports.config)), "config_rejected": Out(1)}
    if design.confidence:
        ports["observables_valid"] = Out(1)
    if design.streams:
        ports |= {"cannot_wait": In(1), "backlog": Out(range(design.fifo_depth + 1))}
    return ports


def _watched_ports(design: Design) -> dict[str, wiring.Member]:
    """What registers need besides: as `WindowEnds` and the weight tables have them."""
    stored = {"stored": Out(design.plan.ports.config["weight"].width)} if design.runtime_weights else {}
    return {"completes": Out(1)} | stored


class Decoder(wiring.Component):
    """A Union-Find decoder in the `sync` domain.

    `syndrome` takes one beat for each round, and `result` gives one for each block, or for each
    window when streaming. Latency depends on the syndrome, from 3 cycles up. Either stream may stall
    for any time, and no output depends combinationally on an input. A confidence takes longer than
    the rest of a result, which is on the port from `observables_valid`.
    """

    syndrome: stream.Interface
    result: stream.Interface
    config: stream.Interface
    config_rejected: Signal
    observables_valid: Signal
    cannot_wait: Signal
    backlog: Signal
    completes: Signal
    stored: Signal

    def __init__(self, design: Design, *, _placer: Placer | None = None, _watched: bool = False) -> None:
        # Amaranth would also warn that a refused decoder was never used.
        self._MustUse__silence = not isinstance(design, Design)
        require_instance(design, Design)
        self.design, self._watched = design, _watched
        super().__init__(decoder_ports(design) | (_watched_ports(design) if _watched else {}))
        self._placer = placer = _placer or Placer()
        self._window: FoldedCore | SlidingWindow
        self._core: Any
        if isinstance(design.plan, FoldedPlan):
            self._window = self._core = FoldedCore(design.plan, placer)
        elif isinstance(design.plan, WindowPlan):
            self._window = SlidingWindow(design.plan, design.plan.window, placer)
            self._core = self._window.core
        else:
            self._core = Solver(
                cast(ArrayPlan, design.plan), placer, parities=design.graph.num_observables, terms=self._terms
            )

    def _terms(self, correction: Any, _inputs: Any) -> list[list[Any]]:
        graph = self.design.graph
        return [
            [
                correction[index]
                for index, edge in enumerate(graph.edges)
                if edge.observables >> observable & 1
            ]
            for observable in range(graph.num_observables)
        ]

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design = self.design
        syndrome, result = wiring.flipped(self.syndrome), wiring.flipped(self.result)
        if design.measurements:
            converter, outcomes = Converter(design.plan), Outcomes(design.plan)
            self._placer.add(m, "converter", converter)
            self._placer.add(m, "outcomes", outcomes)
            wiring.connect(m, syndrome, converter.syndrome)
            wiring.connect(m, outcomes.result, result)
            syndrome, result = converter.rounds, outcomes.found
        rounds = (self._streaming if design.streams else self._blocks)(m, syndrome, result)
        if design.measurements or self._watched:
            completes = self._completes(m, rounds)
        if self._watched:
            m.d.comb += self.completes.eq(completes)
        if design.measurements:
            m.d.comb += [
                converter.cannot_wait.eq(self.cannot_wait if design.streams else 0),
                outcomes.completes.eq(completes),
                outcomes.sums.eq(rounds.payload.sums),
            ]
        return m

    def _completes(self, m: Module, rounds: Any) -> Signal:
        ends = WindowEnds(self.design.plan)
        self._placer.add(m, "ends", ends)
        m.d.comb += [
            ends.taken.eq(rounds.valid & rounds.ready),
            ends.last.eq(rounds.payload.last if self.design.streams else 0),
        ]
        return ends.completes

    def _blocks(self, m: Module, syndrome: Any, result: Any) -> Any:
        """Returns the stream by which rounds enter the core, as `_streaming` does."""
        design, graph = self.design, self.design.graph
        intake, core = BlockIntake(cast(ArrayPlan, design.plan)), self._core
        self._placer.add(m, "intake", intake)
        self._placer.add(m, "core", core)
        wiring.connect(m, syndrome, intake.syndrome)
        wiring.connect(m, intake.block, core.block)
        if design.runtime_weights:
            weights = WeightFile(cast(ArrayPlan, design.plan), readable=self._watched)
            self._add_weights(m, weights)
            m.d.comb += core.block.payload.slacks.eq(weights.slacks)

        found = core.result.payload.as_value()
        edges = sum(1 << index for index, edge in enumerate(graph.edges) if edge.assumed)
        assumed = graph.assumed_observables | (edges << graph.num_observables + 1 if design.correction else 0)
        m.d.comb += [
            result.valid.eq(core.result.valid),
            result.payload.eq(found ^ assumed if assumed else found),
            core.result.ready.eq(result.ready),
        ]
        if design.confidence:
            m.d.comb += self.observables_valid.eq(core.answered)
        return syndrome

    def _streaming(self, m: Module, syndrome: Any, result: Any) -> Any:
        queue, window = RoundQueue(self.design.plan), self._window
        self._placer.add(m, "queue", queue)
        self._placer.add(m, "window", window)
        wiring.connect(m, syndrome, queue.syndrome)
        wiring.connect(m, queue.rounds, window.rounds)
        wiring.connect(m, window.result, result)
        m.d.comb += [
            queue.cannot_wait.eq(self.cannot_wait),
            queue.ended.eq(window.ended),
            window.overflow.eq(queue.overflow),
            self.backlog.eq(queue.backlog),
        ]
        if self.design.confidence:
            m.d.comb += self.observables_valid.eq(window.answered)
        if self.design.runtime_weights:
            self._add_table(m)
        return queue.rounds

    def _add_table(self, m: Module) -> None:
        assert isinstance(self.design.plan, FoldedPlan)
        table, core = WeightTable(self.design.plan, readable=self._watched), self._core
        self._add_weights(m, table)
        m.d.comb += [
            table.kind.eq(core.kind),
            table.idle.eq(core.idle),
            core.slacks.eq(table.slacks),
            core.hold.eq(table.hold),
        ]

    def _add_weights(self, m: Module, weights: WeightFile | WeightTable) -> None:
        self._placer.add(m, "weights", weights)
        wiring.connect(m, wiring.flipped(self.config), weights.config)
        m.d.comb += self.config_rejected.eq(weights.rejected)
        if self._watched:
            m.d.comb += self.stored.eq(weights.stored)


def core_of(decoder: Decoder) -> Any:
    """For simulations and proofs, which watch the array."""
    return decoder._core
