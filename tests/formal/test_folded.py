"""Proofs of the folded core, and a planted fault for each."""

import pytest
from amaranth import Cat, ClockDomain, Fragment, Module, Mux, Signal
from amaranth.hdl import Assert

from helios_hdl import Design
from helios_hdl.gateware.folded.core import FoldedCore
from helios_hdl.gateware.folded.loader import Loader
from helios_hdl.gateware.folded.scheduler import Scheduler
from helios_hdl.gateware.shared.shapes import Placer
from tests.formal.properties import prove
from tests.formal.test_properties import plant
from tests.support import graph_of

# One site. One kind has a slot to the next round, and the other a slot to the boundary.
LINE = "".join(
    f"detector(0, {k}) D{k}\nerror(0.1) D{k} " + (f"D{k + 1}\n" if k < 3 else "L0\n") for k in range(4)
)
WINDOW, ROUNDS, BOUND = 3, 4, 200


def design():
    return Design(graph_of(LINE, max_weight=2), folded=True, window=WINDOW, commit=1, correction=True)


class Harness:
    depth = None

    def require(self, condition, *, when=1):
        with self.m.If(when):
            self.m.d.comb += Assert(condition)


class AnyGraph(Harness):
    """The scheduler alone, for all time. Its sweeps, its reset and every status are free."""

    def __init__(self):
        self.m = m = Module()
        self.dut = dut = Scheduler(design().plan)
        m.submodules.dut = Fragment.get(dut, None)
        start, rounds, status = Signal(), Signal(WINDOW), Signal(dut.status.shape())
        # A site names its neighbours only when it has changed.
        m.d.comb += [
            dut.status.eq(Mux(status.changed, status.as_value(), 0)),
            dut.status.asks.eq(status.asks),
        ]
        m.d.comb += [dut.held.eq(-1), dut.start.eq(start & dut.quiet), dut.rounds.eq(rounds)]
        self.inputs = [start, rounds, status.as_value()]

    def ends(self):
        """It is quiet soon after the last change, or the start of a sweep."""
        waited = Signal(range(2 * WINDOW + 8))
        self.m.d.sync += waited.eq(Mux(self.dut.quiet | self.dut.changed, 0, waited + 1))
        self.require(waited < 2 * WINDOW + 4)

    def remembers(self):
        """A round that a sweep or a status names is visited before all is quiet, and never twice at once."""
        m, dut, status = self.m, self.dut, self.dut.status
        started, *flying, back = [Signal(WINDOW, name=f"age{age}") for age in range(4)]
        owed = Signal(WINDOW)
        m.d.comb += started.eq(dut.visit.valid << dut.visit.round)
        m.d.sync += Cat(*flying, back).eq(Cat(started, *flying))
        named = Mux(
            status.changed, back | Mux(status.next, back << 1, 0) | Mux(status.previous, back >> 1, 0), 0
        )
        m.d.sync += owed.eq(owed & ~started | named | Mux(dut.start, dut.rounds, 0))
        self.require((owed | named | started | flying[0] | flying[1])[:WINDOW] == 0, when=dut.quiet)
        self.require(started & (flying[0] | flying[1] | back) == 0)


class WholeCore(Harness):
    """Every experiment of four rounds, and so two windows, with any kinds. `ends` shows that it is over."""

    depth = BOUND + 2

    def __init__(self):
        self.m = m = Module()
        self.core = core = FoldedCore(design().plan, Placer())
        m.domains.sync = sync = ClockDomain()
        m.submodules.core = Fragment.get(core, None)
        self.cycle, self.fired, self.over = Signal(range(BOUND + 3)), Signal(ROUNDS), Signal()
        beat = core.rounds.payload
        m.d.comb += [
            sync.rst.eq(0),
            core.rounds.valid.eq(self.cycle < ROUNDS),
            beat.last.eq(self.cycle == ROUNDS - 1),
            core.result.ready.eq(1),
        ]
        m.d.sync += [self.cycle.eq(self.cycle + 1), self.over.eq(self.over | core.ended)]
        with m.If(core.rounds.valid):
            m.d.sync += self.fired.eq(Cat(self.fired[1:], beat.detectors))
        detector, kind = Signal(), Signal()
        m.d.comb += [beat.detectors.eq(detector), beat.kind.eq(kind)]
        self.inputs = [sync.clk, detector, kind]

    def require(self, condition, *, when=1):
        """One question at the end is far quicker to answer than one in every cycle."""
        broken = Signal()
        self.m.d.sync += broken.eq(broken | (when & ~condition))
        super().require(~broken, when=self.cycle == BOUND)

    def ends(self):
        self.require(self.over & self.core.idle, when=self.cycle == BOUND - 1)

    def remembers(self):
        """Whenever the scheduler is quiet, no vertex that is in RAM would change in a visit."""
        m, core, array = self.m, self.core, self.core.array
        written = array.state.written[0]
        vertices = [Signal(written.shape(), name=f"vertex{k}") for k in range(WINDOW + 1)]
        grown = [Signal(2, name=f"grown{k}") for k in range(WINDOW)]
        for k in range(WINDOW):
            with m.If(array.visited.valid & (array.visited.round == k)):
                m.d.sync += [vertices[k].eq(written), grown[k].eq(array.grown)]
            # The last of them is never written, and so is the boundary.
            before, own, after = vertices[k - 1], vertices[k], vertices[k + 1]
            children = (before.subtree_odd & (before.parent == 3)) ^ (after.subtree_odd & (after.parent == 2))
            settled = Cat(
                own.subtree_odd == own.defect ^ children,
                own.parent.any() | (own.odd == own.subtree_odd),
                ~grown[k][0] | (Cat(own.cluster_id, own.odd) == 0),
                ~grown[k][1] | (Cat(own.cluster_id, own.odd) == Cat(after.cluster_id, after.odd)),
            )
            self.require(settled.all(), when=core.scheduler.quiet)

    def explains(self):
        """The committed edges give the experiment's detectors, and its observable."""
        result, oldest = self.core.result, Signal(2)
        with self.m.If(result.valid):
            self.m.d.sync += oldest.eq(result.payload.correction)
        flips = Cat(oldest, result.payload.correction)
        given = Cat(flips[max(2 * k - 1, 0) : 2 * k + 2].xor() for k in range(ROUNDS))
        right = (given == self.fired) & (result.payload.observables == flips[::2].xor())
        self.require(right & ~result.payload.unexplained, when=result.valid & result.payload.last)


FAULTS = {
    (AnyGraph, "ends"): (Scheduler, "dirty.eq(due & ~chosen)", "dirty.eq(due)"),
    (AnyGraph, "remembers"): (Scheduler, "if_set(status.next, back << 1)", "0"),
    (WholeCore, "ends"): (Scheduler, "in_flight & ~flying[-1]", "in_flight"),
    (WholeCore, "remembers"): (Scheduler, "if_set(status.previous, Cat(back[1:], 0))", "0"),
    (WholeCore, "explains"): (Loader, "Mux(since[-1], self._carry(m), 0)", "0"),
}


@pytest.mark.parametrize("planted", [False, True])
@pytest.mark.parametrize(("kind", "name"), FAULTS)
def test_a_property_holds_and_fails_with_its_fault(kind, name, planted, monkeypatch, tmp_path):
    if planted:
        plant(monkeypatch, *FAULTS[kind, name])
    harness = kind()
    getattr(harness, name)()
    assert prove(harness.m, harness.inputs, tmp_path, depth=harness.depth) == ("FAIL" if planted else "PASS")
