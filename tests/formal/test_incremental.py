"""Proofs of the incremental core, and a planted fault for each."""

import re

import pytest
from amaranth import C, Cat, Signal

from helios_hdl import Design
from helios_hdl.gateware.shared.logic import later
from helios_hdl.gateware.solver.incremental.controller import BatchController
from helios_hdl.gateware.solver.incremental.latest import latest
from helios_hdl.gateware.solver.incremental.site import PausingSite
from helios_hdl.gateware.solver.order import Order
from helios_hdl.gateware.two_passes.relay import Relay
from helios_hdl.graph.faults import BOUNDARY
from tests.formal.test_folded import LINE, OneSite, assert_proved_unless_planted
from tests.support import graph_of

# Two sites with an edge between them, and the boundary at the first. In one kind, both lead onward.
RAILS = "".join(
    f"detector(0, {k}) D{2 * k}\ndetector(1, {k}) D{2 * k + 1}\n"
    f"error(0.1) D{2 * k} L0\nerror(0.1) D{2 * k} D{2 * k + 1}\n"
    + "".join(f"error(0.1) D{2 * k + site} D{2 * k + site + 2}\n" for site in (0, 1) if k < 3)
    for k in range(4)
)
# Two lines in time. A fault that flips an edge of the first, which has no observable, hints at the second.
TWO_LINES = "".join(
    f"detector(0, {k}) D{2 * k}\ndetector(1, {k}) D{2 * k + 1}\n"
    + (
        f"error(0.02) D{2 * k} D{2 * k + 2} ^ D{2 * k + 1} D{2 * k + 3}\n"
        if k < 3
        else "error(0.02) D6 ^ D7 L0\n"
    )
    for k in range(4)
)


class OneSiteInBatches(OneSite):
    """The whole core, on every experiment of one to five rounds, with any detectors and kinds.

    Five rounds are the fewest in which a cluster pauses, is released, and is cut by a commit. `ends` shows
    that every batch has ended, since the final one has.
    """

    model, longest, bound = LINE, 5, 171
    suspend, max_weight = False, 2

    def make_plan(self):
        graph = graph_of(self.model, max_weight=self.max_weight)
        return Design(graph, folded=True, incremental=True, window=2, commit=1, suspend=self.suspend).plan

    def has_no_loop(self):
        """In every cycle, the parents in RAM lead from each vertex to a root, or out of the window."""
        solver, layout, places = self.core.solver, self.plan.layout, self.plan.places
        parents = {
            site: latest(
                self.m,
                self.plan.solver,
                self.controller.sweep,
                f"parent{site}",
                later(self.m, f"written_parent{site}", state.parent, 1),
                at=solver.scheduler.written,
            )
            for site, state in solver.array.vertices.items()
        }
        # After n rounds of this, a vertex is marked if its path has n parents or more.
        marked = {(place, site): C(1) for place in range(places) for site in parents}
        for _ in range(len(marked)):
            longer = {vertex: Signal() for vertex in marked}
            for (place, site), bit in longer.items():
                onward = (
                    (parents[site][place] == number) & marked.get((place + port.dt, port.other), 0)
                    for number, port in enumerate(layout.ports[site], 1)
                    if port.other != BOUNDARY
                )
                self.m.d.comb += bit.eq(Cat(onward).any())
            marked = longer
        self.require(~Cat(marked.values()).any())


class TwoSitesInBatches(OneSiteInBatches):
    """The same with two sites, whose edges can close a loop, and with one to four rounds."""

    model, longest, bound = RAILS, 4, 137


class ThreeRounds(TwoSitesInBatches):
    """With four rounds, `has_no_loop` does not finish. In three, no cluster is released."""

    longest, bound = 3, 92


class Suspending(ThreeRounds):
    """With suspension. The edges to the boundary are heavy enough that an inner defect rests beside one."""

    suspend, max_weight, bound = True, 4, 108
    model = re.sub(r"error\(0.1\)( D\d+ L0)", r"error(0.01)\1", RAILS)


class TwoPasses(OneSiteInBatches):
    """Two passes with a site each. The solvers are those above, so what is new is the relay between them."""

    model, longest, bound = TWO_LINES, 3, 169

    def make_plan(self):
        options = {"folded": True, "incremental": True, "correlated": True, "passes": 2}
        return Design(graph_of(self.model, max_weight=6), **options, window=2, commit=1).plan


FAULTS = {
    "ends": (BatchController, "sweep.loose.any()", "sweep.flagged.any()"),
    "has_no_loop": (PausingSite, "self.load | restarts", "self.load"),
}
# Three rounds have no cut, so they need a fault in merging.
OWN_FAULTS = dict.fromkeys((ThreeRounds, Suspending), (Order, "other_id < self", "other_id <= self"))
OWN_FAULTS[TwoPasses] = Relay, "may_pass & ~batch.leaving.valid & ~self.hints.flushes", "may_pass"


@pytest.mark.parametrize("planted", [False, True])
@pytest.mark.parametrize(
    ("kind", "name"),
    [
        pytest.param(OneSiteInBatches, "ends", marks=pytest.mark.slow),
        pytest.param(OneSiteInBatches, "has_no_loop", marks=pytest.mark.long),
        pytest.param(TwoSitesInBatches, "ends", marks=pytest.mark.long),
        pytest.param(ThreeRounds, "has_no_loop", marks=pytest.mark.long),
        pytest.param(Suspending, "ends", marks=pytest.mark.long),
        pytest.param(Suspending, "has_no_loop", marks=pytest.mark.long),
        pytest.param(TwoPasses, "ends", marks=pytest.mark.long),
    ],
)
def test_a_property_holds_and_fails_with_its_fault(kind, name, planted, monkeypatch, tmp_path):
    fault = OWN_FAULTS.get(kind, FAULTS[name])
    assert_proved_unless_planted(kind, name, fault if planted else None, monkeypatch, tmp_path)
