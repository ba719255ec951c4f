"""Proofs of both folded cores with two tiles, and a planted fault for each."""

from dataclasses import replace

import pytest

from helios_hdl import Design
from helios_hdl.gateware.solver import tile_work
from helios_hdl.gateware.solver.picker import TilePicker
from tests.formal.test_folded import LADDER, WINDOW, OneSite, assert_proved_unless_planted
from tests.formal.test_incremental import RAILS
from tests.support import graph_of, slow_except


class TwoTiles(OneSite):
    """The whole core with one PE for two joined sites, on every experiment of one or two rounds.

    Only the first site has the boundary, so a defect in the second tile must find it through the first.
    """

    model, longest, bound = LADDER, 2, 149

    def make_plan(self):
        graph = graph_of(self.model, max_weight=2)
        plan = Design(graph, folded=True, tile=1, window=WINDOW, commit=1, correction=True).plan
        assert plan.tile.count == 2
        return plan


class TwoTilesInBatches(TwoTiles):
    """The same for the incremental core."""

    model, longest, bound = RAILS, 3, 208

    def make_plan(self):
        graph = graph_of(self.model, max_weight=2)
        return Design(graph, folded=True, incremental=True, tile=1, window=2, commit=1).plan


class TwoTilesInBlockRam(TwoTilesInBatches):
    """The same with the pipeline of a deep window, in which a visit sees a write one cycle later."""

    def make_plan(self):
        plan = super().make_plan()
        vars(plan)["solver"] = replace(plan.solver, most_lut_words=0)
        assert plan.solver.pipeline.reads_sooner
        return plan


NEVER_DONE = TilePicker, 'left & ~lowest(m, "first", left)', "left"
FAULTS = {
    (TwoTiles, "ends"): NEVER_DONE,
    (TwoTiles, "explains"): (tile_work, "changed & later", "0 & later"),
    (TwoTilesInBatches, "ends"): NEVER_DONE,
    (TwoTilesInBlockRam, "ends"): NEVER_DONE,
}
LONG = [(TwoTilesInBatches, "ends"), (TwoTilesInBlockRam, "ends")]


@pytest.mark.parametrize("planted", [False, True])
@pytest.mark.parametrize(("kind", "name"), slow_except(FAULTS, long=LONG))
def test_a_property_holds_and_fails_with_its_fault(kind, name, planted, monkeypatch, tmp_path):
    assert_proved_unless_planted(kind, name, FAULTS[kind, name] if planted else None, monkeypatch, tmp_path)
