"""The decoder: a core, and the stages that its options put around it."""

from typing import Any, Self

from amaranth import Fragment, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..base.errors import require_instance
from ..design.design import Design
from ..design.plans.plan import Plan
from ..design.plans.processor import ProcessorPlan
from .cores import CORES
from .ports.converter import Converter
from .ports.outcomes import Outcomes
from .ports.round_queue import RoundQueue
from .ports.window_ends import WindowEnds
from .processor.converter import OperationConverter
from .processor.core import ProcessorCore
from .shared.continuous import continuous
from .shared.shapes import Placer
from .shared.trace import pass_on_trace, trace_ports


def _ports(plan: Plan, *, watched: bool, traced: bool) -> dict[str, wiring.Member]:
    ports = {
        "syndrome": In(stream.Signature(plan.ports.syndrome)),
        "result": Out(stream.Signature(plan.ports.result)),
    }
    if plan.config.runtime_weights:
        ports |= {"config": In(stream.Signature(plan.ports.config)), "config_rejected": Out(1)}
    if plan.config.confidence:
        ports["observables_valid"] = Out(1)
    if plan.streams:
        ports |= {"cannot_wait": In(1), "backlog": Out(range(plan.config.fifo_depth + 1))}
    if watched:
        ports["completes"] = Out(1)
    if watched and isinstance(plan, ProcessorPlan):
        ports["decoded"] = Out(1)
    if watched and plan.config.runtime_weights:
        ports["stored"] = Out(plan.ports.config["weight"].width)
    return ports | trace_ports(*(each.tile_slots.shape[1] for each in plan.by_solver), traced=traced)


class Decoder(wiring.Component):
    """A Union-Find decoder in the `sync` domain.

    Its latency depends on the syndrome, and is 3 cycles or more. Either stream may stall for any time, and no
    output depends combinationally on an input. docs/ports.md lists the fields of each payload.

    Parameters
    ----------
    design : Design

    Ports
    -----
    syndrome : In(stream)
        One beat for each round.
    result : Out(stream)
        One result for each block, or for each window of a decoder that streams.
    config : In(stream)
        With `runtime_weights`: each beat writes one weight.
    config_rejected : Out(1)
        With `runtime_weights`: a write was out of range. It holds until reset.
    observables_valid : Out(1)
        With `confidence`: the result is on the port, all but its confidence, which takes longer.
    cannot_wait : In(1)
        When streaming: the source ignores `ready`, so a beat that is not taken at once is lost.
    backlog : Out(range(fifo_depth + 1))
        When streaming: the rounds in the queue.
    completes, stored, decoded
        Only inside the AXI wrapper, for its registers: as `WindowEnds` and `weight_access` have them, and as
        a processor's core has `answered`.
    trace, first_trace
        Only inside our own simulations, which check the clusters.
    """

    def __new__(cls, design: Design, **_: Any) -> Self:
        # Refused before the object exists, or Amaranth would also warn that it was never used.
        require_instance(design, Design)
        return super().__new__(cls, src_loc_at=1)

    def __init__(
        self, design: Design, *, _placer: Placer | None = None, _watched: bool = False, _traced: bool = False
    ) -> None:
        self.design = design
        self._plan = plan = design.plan
        self._placer = _placer or Placer()
        self._watched = _watched
        super().__init__(_ports(plan, watched=_watched, traced=_traced))
        self._core = CORES[type(plan)].component(plan, self._placer, readable=_watched, traced=_traced)

    def elaborate(self, platform: object) -> Fragment:
        m = Module()
        config = self._plan.config
        core = self._core
        self._placer.add(m, "core", core)
        pass_on_trace(m, core, self)
        rounds = wiring.flipped(self.syndrome)
        result = core.result
        is_processor = isinstance(core, ProcessorCore)
        gives_outcomes = config.measurements and not is_processor
        if is_processor:
            rounds = self._add_processor_intake(m, rounds)
        else:
            rounds = self._add_converter(m, rounds) if config.measurements else rounds
            rounds = self._add_queue(m, rounds).rounds if config.streams else rounds
        wiring.connect(m, rounds, core.rounds)
        if gives_outcomes or self._watched:
            completes = self._add_window_ends(m)
        if gives_outcomes:
            result = self._add_outcomes(m, completes)
        wiring.connect(m, result, wiring.flipped(self.result))

        if config.confidence:
            m.d.comb += self.observables_valid.eq(core.answered)
        if config.runtime_weights:
            wiring.connect(m, wiring.flipped(self.config), core.weights.config)
            m.d.comb += self.config_rejected.eq(core.weights.rejected)
        if self._watched:
            m.d.comb += self.completes.eq(completes)
        if self._watched and is_processor:
            m.d.comb += self.decoded.eq(core.answered)
        if self._watched and config.runtime_weights:
            m.d.comb += self.stored.eq(core.weights.stored)
        return continuous(m, platform)

    def _add_converter(self, m: Module, measurements: stream.Interface) -> stream.Interface:
        converter = self._placer.add(m, "converter", Converter(self._plan))
        wiring.connect(m, measurements, converter.syndrome)
        m.d.comb += converter.cannot_wait.eq(self.cannot_wait if self._plan.streams else 0)
        return converter.rounds

    def _add_queue(self, m: Module, rounds: stream.Interface, *, tells_each_loss: bool = False) -> RoundQueue:
        queue = self._placer.add(m, "queue", RoundQueue(self._plan, tells_each_loss=tells_each_loss))
        wiring.connect(m, rounds, queue.syndrome)
        wiring.connect(m, queue.losses, self._core.losses)
        m.d.comb += [queue.cannot_wait.eq(self.cannot_wait), self.backlog.eq(queue.backlog)]
        return queue

    def _add_processor_intake(self, m: Module, beats: stream.Interface) -> stream.Interface:
        """A processor's converter and its back end must each know of every round that the queue loses."""
        assert isinstance(self._plan, ProcessorPlan)
        converter = self._placer.add(m, "converter", OperationConverter(self._plan, self._placer))
        queue = self._add_queue(m, converter.rounds, tells_each_loss=True)
        wiring.connect(m, beats, converter.syndrome)
        wiring.connect(m, queue.lost_beat, converter.lost_beat)
        wiring.connect(m, converter.lost_round, self._core.lost_round)
        return queue.rounds

    def _add_window_ends(self, m: Module) -> Signal:
        ends = self._placer.add(m, "ends", WindowEnds(self._plan))
        m.d.comb += [
            ends.taken.eq(self._core.rounds.valid & self._core.rounds.ready),
            ends.last.eq(self._core.rounds.payload.last if self._plan.streams else 0),
        ]
        return ends.completes

    def _add_outcomes(self, m: Module, completes: Signal) -> stream.Interface:
        outcomes = self._placer.add(m, "outcomes", Outcomes(self._plan))
        wiring.connect(m, self._core.result, outcomes.found)
        m.d.comb += [outcomes.completes.eq(completes), outcomes.sums.eq(self._core.rounds.payload.sums)]
        return outcomes.result


def core_of(decoder: Decoder) -> Any:
    """The core inside a decoder, for proofs that watch its array."""
    return decoder._core
