"""Proofs of the folded core, and a planted fault for each."""

import pytest
from amaranth import Array, C, Cat, ClockDomain, Fragment, Module, Mux, Signal

from helios_hdl import Design
from helios_hdl.gateware.cores import CORES
from helios_hdl.gateware.frontend import recall
from helios_hdl.gateware.frontend.ring import Ring
from helios_hdl.gateware.shared.shapes import Placer
from helios_hdl.gateware.solver import scheduler
from helios_hdl.gateware.solver.order import Orders
from helios_hdl.gateware.solver.window_state import WindowState
from helios_hdl.gateware.solver.windowed.scheduler import WindowScheduler
from helios_hdl.graph.faults import BOUNDARY
from tests.formal.properties import Asserting, prove
from tests.formal.test_properties import plant
from tests.support import graph_of, slow_except

WINDOW, ROUNDS = 3, 4
# One site. One kind has a slot to the next round, and the other a slot to the boundary.
LINE = "".join(
    f"detector(0, {k}) D{k}\nerror(0.1) D{k} " + (f"D{k + 1}\n" if k < 3 else "L0\n") for k in range(ROUNDS)
)
# Two sites with an edge between them. The first has the boundary. In one kind, the second leads onward.
LADDER = "".join(
    f"detector(0, {k}) D{2 * k}\ndetector(1, {k}) D{2 * k + 1}\n"
    f"error(0.1) D{2 * k} L0\nerror(0.1) D{2 * k} D{2 * k + 1}\n"
    + f"error(0.1) D{2 * k + 1} D{2 * k + 3}\n"
    * (k < 3)
    for k in range(ROUNDS)
)


def plan_of(model):
    return Design(graph_of(model, max_weight=2), folded=True, window=WINDOW, commit=1, correction=True).plan


class AnyGraph(Asserting):
    """The scheduler alone, for all time. Its sweeps, its reset and every status are free.

    So is the number of rounds in the window, which may change whenever all is quiet.
    """

    def __init__(self):
        self.m = m = Module()
        self.dut = dut = WindowScheduler(plan_of(LINE).solver)
        m.submodules.dut = Fragment.get(dut, None)
        start, rounds, status, fill = Signal(), Signal(WINDOW), Signal(4), Signal(WINDOW)
        self.held = Signal(WINDOW, init=1)
        with m.If(dut.sweep.quiet & ~start):
            m.d.sync += self.held.eq(Cat(1, *(fill[k:].any() for k in range(1, WINDOW))))
        m.d.comb += [
            dut.status.changed.eq(status[0]),
            # A site names its neighbours only when it has changed.
            dut.status.dirty_next.eq(status[0] & status[1]),
            dut.status.dirty_previous.eq(status[0] & status[2]),
            dut.status.wants_growth.eq(status[3]),
            dut.sweep.rounds_in_window.eq(self.held),
            dut.sweep.start.eq(start & dut.sweep.quiet),
            dut.sweep.rounds.eq(rounds & self.held),
        ]
        self.inputs = [start, rounds, status, fill]

    def ends(self):
        """It is quiet soon after the last change, or the start of a sweep."""
        waited = Signal(range(2 * WINDOW + 8))
        self.m.d.sync += waited.eq(Mux(self.dut.sweep.quiet | self.dut.sweep.changed, 0, waited + 1))
        self.require(waited < 2 * WINDOW + 4)

    def remembers(self):
        """A round that a sweep or a status names is visited before all is quiet, and never twice at once."""
        m, sweep, status, visit = self.m, self.dut.sweep, self.dut.status, self.dut.visit.current
        started, *flying, back = [Signal(WINDOW, name=f"age{age}") for age in range(4)]
        owed = Signal(WINDOW)
        m.d.comb += started.eq(visit.valid << visit.round)
        m.d.sync += Cat(*flying, back).eq(Cat(started, *flying))
        beside = Mux(status.dirty_next, back << 1, 0) | Mux(status.dirty_previous, back >> 1, 0)
        named = Mux(status.changed, back | beside, 0) & self.held
        m.d.sync += owed.eq(owed & ~started | named | Mux(sweep.start, sweep.rounds, 0))
        self.require((owed | named | started | flying[0] | flying[1])[:WINDOW] == 0, when=sweep.quiet)
        self.require(started & (flying[0] | flying[1] | back) == 0)

    def stays_inside(self):
        """Only rounds that the window holds are visited, and each read knows if it is at either end."""
        visit, read = self.dut.visit.current, Signal.like(self.dut.visit.next_read)
        self.m.d.sync += read.eq(self.dut.visit.next_read)
        newer = self.held >> visit.round
        self.require(newer[0] & (read.round == visit.round), when=visit.valid)
        self.require((read.oldest == (visit.round == 0)) & (read.newest == ~newer[1]), when=visit.valid)


class OneSite(Asserting):
    """The whole core, on every experiment of one to four rounds, with any detectors and kinds.

    Fewer than three rounds leave the window partly empty, and four make two windows.
    """

    model, longest, bound = LINE, 4, 195

    def make_plan(self):
        return plan_of(self.model)

    def __init__(self):
        self.depth = self.bound + 2
        self.m = m = Module()
        self.plan = self.make_plan()
        self.core = core = CORES[type(self.plan)].component(self.plan, Placer(), readable=False, traced=False)
        self.controller = core.solver.controller
        m.domains.sync = sync = ClockDomain()
        m.submodules.core = Fragment.get(core, None)
        beat = core.rounds.payload
        self.cycle, self.length = Signal(range(self.bound + 3)), Signal(range(self.longest + 1))
        self.fired = Array(
            Signal.like(beat.detectors, name=f"fired{k}") for k in range(max(ROUNDS, self.longest))
        )
        self.over, closed = Signal(), Signal()
        detectors, kind, last = Signal.like(beat.detectors), Signal(), Signal()
        m.d.comb += [
            sync.rst.eq(0),
            core.rounds.valid.eq(~closed),
            beat.detectors.eq(detectors),
            beat.kind.eq(kind),
            beat.last.eq(last | (self.length == self.longest - 1)),
            core.result.ready.eq(1),
        ]
        m.d.sync += [self.cycle.eq(self.cycle + 1), self.over.eq(self.over | core.losses.ended)]
        with m.If(core.rounds.valid & core.rounds.ready):
            m.d.sync += [self.fired[self.length].eq(detectors), self.length.eq(self.length + 1)]
            m.d.sync += closed.eq(beat.last)
        self.inputs = [sync.clk, detectors, kind, last]

    def require(self, condition, *, when=1):
        """One question at the end is far quicker to answer than one in every cycle."""
        broken = Signal()
        self.m.d.sync += broken.eq(broken | (when & ~condition))
        super().require(~broken, when=self.cycle == self.bound)

    def ends(self):
        """This also shows that the bound is long enough for the other properties to see everything."""
        self.require(self.over & self.controller.table_update.idle, when=self.cycle == self.bound - 1)

    def remembers(self):
        """Whenever the scheduler is quiet, no vertex that is in RAM would change in a visit."""
        array, layout = self.core.solver.array, self.plan.layout
        # The round after the window is never written, and so stands for the boundary.
        ram = [[Signal(each.shape()) for each in array.vertices.values()] for _ in range(WINDOW + 1)]
        grown = [Signal.like(array.grown) for _ in range(WINDOW)]
        settled = []
        for k in range(WINDOW):
            with self.m.If(array.visited.valid & (array.visited.round == k)):
                self.m.d.sync += [Cat(ram[k]).eq(Cat(array.vertices.values())), grown[k].eq(array.grown)]
            for site, (own, ports) in enumerate(zip(ram[k], layout.ports, strict=True)):
                children = Cat(
                    ram[k + dt][other].subtree_odd
                    & (ram[k + dt][other].parent == 1 + layout.ports[other].index((-dt, site, slot)))
                    for dt, other, slot in ports
                    if other != BOUNDARY
                )
                is_held = self.controller.sweep.rounds_in_window[k]
                settled.append(~is_held | (own.subtree_odd == own.defect ^ children.xor()))
                settled.append(own.parent.any() | (own.odd == own.subtree_odd))
            for is_grown, (near, dt, far) in zip(grown[k], layout.slots, strict=True):
                a, b = ram[k][near], ram[WINDOW][0] if far == BOUNDARY else ram[k + dt][far]
                settled.append(~is_grown | (Cat(a.cluster_id, a.odd) == Cat(b.cluster_id, b.odd)))
        self.require(
            Cat(settled).all(), when=self.controller.sweep.quiet & ~self.controller.table_update.idle
        )

    def explains(self):
        """The committed edges give the experiment's detectors, and its observable."""
        result, layout = self.core.result, self.plan.layout
        slots = len(layout.slots)
        oldest, has_moved = Signal(slots), Signal()
        with self.m.If(result.valid):
            self.m.d.sync += [oldest.eq(result.payload.correction), has_moved.eq(1)]
        flips = Signal(slots * ROUNDS)
        self.m.d.comb += flips.eq(
            Mux(has_moved, Cat(oldest, result.payload.correction), result.payload.correction)
        )
        right = [~result.payload.unexplained]
        for k in range(ROUNDS):
            given = Cat(
                Cat(flips[(k + min(dt, 0)) * slots + slot] for dt, _, slot in ports if k + dt >= 0).xor()
                for ports in layout.ports
            )
            right.append((self.length <= k) | (given == self.fired[k]))
        # In both graphs, the edges to the boundary are those that flip the observable.
        crossing = Cat([C(slot.far == BOUNDARY) for slot in layout.slots] * ROUNDS)
        right.append(result.payload.observables == (flips & crossing).xor())
        self.require(Cat(right).all(), when=result.valid & result.payload.last)


class TwoSites(OneSite):
    """The same with two sites, on every experiment of one to three rounds."""

    model, longest, bound = LADDER, 3, 128


def assert_proved_unless_planted(kind, name, fault, monkeypatch, folder):
    if fault:
        plant(monkeypatch, *fault)
    harness = kind()
    getattr(harness, name)()
    assert prove(harness.m, harness.inputs, folder, depth=harness.depth) == ("FAIL" if fault else "PASS")


FAULTS = {
    (AnyGraph, "ends"): (scheduler, "due & ~chosen", "due"),
    (AnyGraph, "remembers"): (scheduler, "if_set(status.dirty_next, reported << 1)", "0"),
    (AnyGraph, "stays_inside"): (scheduler, " & ports.sweep.rounds_in_window", ""),
    (OneSite, "ends"): (scheduler, "in_flight & ~flying[-2]", "in_flight"),
    (OneSite, "remembers"): (scheduler, "status.dirty_previous", "status.changed & 0"),
    (OneSite, "explains"): (recall, "Mux(final, 0, whole)", "0"),
    (TwoSites, "ends"): (
        Ring,
        "closed | (count >= plan.window)",
        "count >= plan.window",
    ),
    (TwoSites, "remembers"): (Orders, "port.slot] = order.own_lower", "port.slot] = order.own_lower & 0"),
    (TwoSites, "explains"): (WindowState, "| self.sent(far, index, offset)", ""),
}


@pytest.mark.parametrize("planted", [False, True])
@pytest.mark.parametrize(("kind", "name"), slow_except(FAULTS, (AnyGraph, "stays_inside")))
def test_a_property_holds_and_fails_with_its_fault(kind, name, planted, monkeypatch, tmp_path):
    assert_proved_unless_planted(kind, name, FAULTS[kind, name] if planted else None, monkeypatch, tmp_path)
