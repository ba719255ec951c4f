"""The options of a processor: their defaults, and those that are refused by name."""

from dataclasses import replace

import pytest

from helios_hdl import Design, HeliosError, HeliosWarning
from helios_hdl.design.manifest.making import fingerprint_of
from tests.processor.support import processor


@pytest.mark.parametrize(
    ("options", "sizes"),
    [({}, (6, 3)), ({"commit": 1}, (4, 1)), ({"window": 8}, (8, 5)), ({"window": 7, "commit": 2}, (7, 2))],
)
def test_the_commit_and_the_look_ahead_default_to_the_distance(options, sizes):
    design = processor(1, 2, **options)
    assert (design.window, design.commit, design.graph.max_weight) == (*sizes, 16)
    assert design.folded and design.incremental and design.measurements and not design.correlated


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(
            ({name: True}, f"--processor does not go with --{name}")
            for name in ("correction", "confidence", "erasures")
        ),
        ({"repeat": 3}, "--repeat"),
        ({"correlated": True, "passes": 2}, "does not go with --passes 2"),
        ({"pe": "paper"}, "--pe"),
        ({"incremental": False}, "needs --incremental"),
        ({"tile": 7}, "--tile 8 or more"),
        ({"noise": "uniform:0"}, "P above 0"),
        ({"noise": "0.001"}, "uniform:P or si1000:P"),
        ({"d": 4}, "odd"),
        ({"rows": 0}, "rows"),
        ({"rows": 40, "columns": 40}, "1,600 cells"),
    ],
)
def test_what_cannot_work_is_refused_by_name(options, message):
    with pytest.raises(HeliosError, match=message):
        Design.from_processor(**{"rows": 2, "columns": 2, "d": 3, "noise": "uniform:0.001"} | options)


def test_a_short_look_ahead_warns():
    with pytest.warns(HeliosWarning, match="look-ahead"):
        Design.from_processor(1, 2, 3, "uniform:0.001", window=3, commit=2)


@pytest.mark.parametrize(
    ("tile", "lanes", "tiles"), [(None, 1, 12), (8, 1, 12), (23, 2, 6), (32, 4, 3), (500, 12, 1)]
)
def test_no_solver_has_more_pes_than_the_tile_allows(tile, lanes, tiles):
    plan = processor(3, 4, tile=tile).plan
    assert (plan.lanes.count, plan.lanes.tiles, plan.solver_pes) == (lanes, tiles, 8 * lanes)


def test_designs_that_answer_differently_have_different_fingerprints():
    first = processor(2, 3)
    others = [
        processor(3, 2),
        processor(2, 3, noise="si1000:0.002"),
        replace(first, tile=16),
        replace(first, commit=2),
    ]
    assert len({fingerprint_of(each.plan) for each in [first, *others]}) == len({first, *others}) == 5
    assert fingerprint_of(replace(first, length=9).plan) == fingerprint_of(first.plan)
