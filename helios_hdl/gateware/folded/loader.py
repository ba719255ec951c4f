"""From the ring to the load of a pass: each round's defects, and the slots that give it hints."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from amaranth import C, Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...design.folded_plan import FoldedPlan
from ...graph.faults import BOUNDARY
from ...graph.layout.layout import Port
from ..shared.logic import bits_of, wire
from ..shared.table_lookup import TableLookup
from . import signatures


def _delayed(m: Module, name: str, value: Any, cycles: int) -> list[Signal]:
    """The value one cycle later, two cycles later, and so on."""
    line = [Signal(len(value), name=f"{name}_{age}", reset_less=True) for age in range(cycles)]
    m.d.sync += [later.eq(earlier) for earlier, later in zip([value, *line], line, strict=False)]
    return line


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

        # The delay line, by age. Its oldest round is the one that is loaded.
        fired = [latest.fired, *_delayed(m, "fired", latest.fired, lag - 1)]
        kind = [latest.kind, *_delayed(m, "kind", latest.kind, lag - 1)]
        m.d.comb += [
            # A sweep's first visit comes two cycles after its start.
            request.ready.eq(since_start[-3]),
            self.preview.valid.eq(request.is_later_pass & in_window),
            self.preview.address.round.eq(self.read.offset - history),
            self.preview.address.oldest.eq(since_start[history]),
            self.preview.address.newest.eq(at_end),
            load.defects.eq(fired[-1] ^ Mux(since_start[-1], self._carry(m), 0)),
            load.next_defects.eq(fired[-2]),
            load.kind.eq(kind[-1]),
        ]
        if len(load.erased):
            m.d.comb += load.erased.eq(_delayed(m, "erased", latest.erased, lag - 1)[-1])
        if self._plan.early_hints:
            entries = [TableLookup(m, f"round{age}_column", kind[age]) for age in (2, 1)]
            shown = self._shown(entries, [bits_of(m, f"round{age}", fired[age]) for age in (2, 1, 0)])
            m.d.comb += load.early.eq(Cat(_delayed(m, "shown", shown, 3)[::-1]))
        if self._plan.late_hints:
            following = self.correction.flipped
            (own,) = _delayed(m, "flipped_own", following, 1)
            (before,) = _delayed(m, "flipped_before", Mux(since_start[-2], self.experiment.carry, own), 1)
            m.d.comb += load.late.eq(Cat(before, own, following))
        return m

    def _carry(self, m: Module) -> Value:
        """The sites of the oldest round whose defects the committed edges flip."""
        layout = self._plan.layout
        committed = bits_of(m, "committed", self.experiment.carry)
        return Cat(Cat(committed[port.slot] for port in ports if port.dt < 0).xor() for ports in layout.ports)

    def _shown(self, entries: Sequence[TableLookup], fired: Sequence[list[Value]]) -> Value:
        """The sources of early hints in the middle one of three rounds, as `Hints.early` defines them.

        `entries` are of the first two, which own the middle one's edges.
        """
        layout, kinds = self._plan.layout, self._plan.kinds
        sources = {hint.source for hint in self._plan.early_hints}

        def where_present(ports: Iterable[Port], bits: Iterable[Value]) -> Value:
            """Whether a bit is set whose edge the round has. Edges of the same kinds share a gate."""
            groups = defaultdict(list)
            for port, bit in zip(ports, bits, strict=True):
                groups[port.dt >= 0, tuple(bool(kind.weights[port.slot]) for kind in kinds)].append(bit)
            return Cat(
                Cat(some).any() if all(column) else Cat(some).any() & entries[own].bit(column)
                for (own, column), some in groups.items()
            ).any()

        def shows(index: int) -> Value:
            near, dt, far = layout.slots[index]
            if far == BOUNDARY:
                beside = layout.ports[near][1:]
                other = ~where_present(beside, (fired[1 + port.dt][port.other] for port in beside))
            else:
                other = fired[1 + dt][far]
            return where_present([Port(dt, far, index)], [fired[1][near] & other])

        return Cat(shows(index) if index in sources else C(0, 1) for index in range(len(layout.slots)))
