"""From the ring to the load of a pass: each round's defects, and the slots that give it hints."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...design.folded_plan import FoldedPlan
from ..shared.logic import bits_of, wire
from . import signatures
from .delay_line import delayed, line_up


class Loader(wiring.Component):
    """Reads a window from the ring, one round in each cycle, for the visits that load it.

    A round's hints depend on the rounds on both sides of it. So the loader starts with the committed rounds
    that still give hints, and keeps the last few rounds in a delay line. In a later pass it also has the
    scheduler preview each round's correction from the pass before, just ahead of the load that overwrites it.

    Parameters
    ----------
    plan : FoldedPlan

    Ports
    -----
    request : In(load_request)
        Starts a pass.
    experiment : In(experiment_state)
        The carry, which flips the defects of the oldest round and gives it hints.
    read : Out(ring_read)
        The ring's read port.
    preview : Out(preview)
        Asks for a round's old correction.
    correction : In(round_correction)
        That correction.
    load : Out(loaded_round)
        The round that is being loaded.
    """

    def __init__(self, plan: FoldedPlan) -> None:
        self._plan = plan
        ports = {
            "request": In(signatures.load_request(plan)),
            "experiment": In(signatures.experiment_state(plan)),
            "read": Out(signatures.ring_read(plan)),
            "preview": Out(signatures.preview(plan)),
            "correction": In(signatures.round_correction(plan)),
            "load": Out(signatures.loaded_round(plan)),
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        history, lag = self._plan.history, self._plan.lag
        request = self.request
        load = self.load.round

        running = Signal()
        at_end = wire(m, "at_end", self.read.offset == request.window.newest + history)
        m.d.sync += self.read.offset.eq(Mux(request.start, 0, self.read.offset + running))
        m.d.sync += running.eq(request.start | (running & ~at_end))
        # Bit k is set k + 1 cycles after the start.
        since_start = Signal(history + lag + 1)
        m.d.sync += since_start.eq(Cat(request.start, since_start))

        # Before the history and after the newest round, nothing has fired.
        in_window = wire(m, "in_window", running & ~since_start[:history].any())
        in_history = Cat(
            since_start[k] & (request.window.behind >= history - k) for k in range(history)
        ).any()
        latest = Signal(self.read.round.shape(), reset_less=True)
        m.d.sync += latest.eq(Mux(in_window | in_history, self.read.round.as_value(), 0))
        m.d.sync += request.bad_kind.eq(~request.start & (request.bad_kind | latest.bad_kind))

        fired = line_up(m, self._plan, latest, load)
        m.d.comb += [
            # A sweep's first visit comes two cycles after its start.
            request.ready.eq(since_start[-3]),
            self.preview.valid.eq(request.is_later_pass & in_window),
            self.preview.address.round.eq(self.read.offset - history),
            self.preview.address.oldest.eq(since_start[history]),
            self.preview.address.newest.eq(at_end),
            load.defects.eq(fired ^ Mux(since_start[-1], self._carry(m), 0)),
        ]
        if self._plan.late_hints:
            following = self.correction.flipped
            (own,) = delayed(m, "flipped_own", following, 1)
            (before,) = delayed(m, "flipped_before", Mux(since_start[-2], self.experiment.carry, own), 1)
            m.d.comb += load.late.eq(Cat(before, own, following))
        return m

    def _carry(self, m: Module) -> Value:
        """The sites of the oldest round whose defects the committed edges flip."""
        layout = self._plan.layout
        committed = bits_of(m, "committed", self.experiment.carry)
        return Cat(Cat(committed[port.slot] for port in ports if port.dt < 0).xor() for ports in layout.ports)
