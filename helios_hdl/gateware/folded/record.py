"""All that the folded core remembers of an experiment from one window to the next."""

from amaranth import Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...design.plans.folded import FoldedPlan
from ..shared.core_ports import result_ports
from ..shared.frame import frame_layout, keep_frame, new_frame, verdict_signature
from . import signatures


def record_layout(plan: FoldedPlan) -> data.StructLayout:
    return data.StructLayout(
        {"position": signatures.position_layout(plan), "carry": plan.edge_count, "frame": frame_layout(plan)}
    )


class ExperimentRecord(wiring.Component):
    """Keeps the experiment's position in the ring, its carry, and its frame and flags, in one register.

    It offers a window once that is full or the experiment has ended. When a window starts to commit, the
    position moves on, and after a final window it starts afresh, so that the ring can take the next
    experiment while this one's result is being made.

    Parameters
    ----------
    plan : FoldedPlan

    Ports
    -----
    arrival : In(arrival)
        Each round that the ring takes.
    verdict : In(verdict_signature)
        From the controller: how each window ends. `opens` marks the cycle in which the window moves on.
    commit : In(commit)
        What the committed rounds flip and carry.
    state : Out(experiment_state)
        The position and the carry, for the ring and the loader.
    offer : Out(window_offer)
        The next window to decode.
    result, answered, losses
        As the core's own.
    """

    def __init__(self, plan: FoldedPlan) -> None:
        self._plan = plan
        ports = {
            "arrival": In(signatures.arrival(plan)),
            "verdict": In(verdict_signature(plan)),
            "commit": In(signatures.commit(plan)),
            "state": Out(signatures.experiment_state(plan)),
            "offer": Out(signatures.window_offer(plan)),
            **result_ports(plan),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan = self._plan
        start = {"oldest": -plan.history % 2 ** signatures.ring_bits(plan), "seam": plan.table.seams.start}
        record = Signal(
            record_layout(plan), init={"position": start, "frame": new_frame(plan)}, name="experiment"
        )
        m.d.comb += [self.state.position.eq(record.position), self.state.carry.eq(record.carry)]

        self._move(m, record.position)
        self._offer(m, record.position)
        with m.If(self.commit.carry_valid):
            m.d.sync += record.carry.eq(self.commit.carry)
        keep_frame(m, plan, record.frame, self.verdict, flips=self.commit.flips, ports=self)
        if plan.config.correction:
            m.d.comb += self.result.payload.correction.eq(self.commit.correction)
        return m

    def _move(self, m: Module, position: data.View) -> None:
        plan = self._plan
        arrival = self.arrival
        with m.If(arrival.taken):
            m.d.sync += [
                position.closed.eq(arrival.last),
                position.seam.eq(Mux(arrival.last, plan.table.seams.start, arrival.seam)),
                position.short.eq(arrival.seam != plan.table.seams.end),
            ]
        with m.If(self.verdict.opens & self.verdict.final):
            m.d.sync += position.oldest.eq(arrival.free - plan.history)
            m.d.sync += [position.count.eq(0), position.closed.eq(0), position.behind.eq(0)]
        with m.Elif(self.verdict.opens):
            # A history is two rounds at most, so even a commit of one round has filled it the second time.
            behind = (
                plan.history
                if plan.commit >= plan.history
                else Mux(position.behind, plan.history, plan.commit)
            )
            m.d.sync += [
                position.oldest.eq(position.oldest + plan.commit),
                position.count.eq(position.count + arrival.taken - plan.commit),
                position.behind.eq(behind),
            ]
        with m.Else():
            m.d.sync += position.count.eq(position.count + arrival.taken)

    def _offer(self, m: Module, position: data.View) -> None:
        size = self._plan.window
        m.d.comb += [
            self.offer.valid.eq(position.closed | (position.count >= size)),
            self.offer.result_is_free.eq(~self.result.valid),
            self.offer.window.newest.eq(Mux(position.count < size, position.count - 1, size - 1)),
            self.offer.window.final.eq(position.closed & (position.count <= size)),
            self.offer.window.behind.eq(position.behind),
            self.offer.window.short.eq(position.short),
        ]
