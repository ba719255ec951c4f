from collections import namedtuple
from dataclasses import replace

import pytest

from helios_hdl import Design, HeliosError
from helios_hdl.design.manifest.making import fingerprint_of


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pe": "slow"}, "no PE 'slow'. Choose one of: fast, paper"),
        ({"fan_in": 1}, "fan-in of a control node must be a whole number from 2"),
        ({"window": 6}, "--window and --commit go together"),
        ({"window": 6, "commit": 6}, "less than the window"),
        ({"window": 6, "commit": 3, "rounds": 0}, "number of rounds"),
        ({"window": 6, "commit": 3, "erasures": True}, "Leave out --erasures or --window"),
        ({"window": 6, "commit": 3, "runtime_weights": True}, "Leave out --runtime-weights"),
        ({"correlated": True, "min_hint": 2}, "probability"),
        ({"correlated": True, "min_hint": "x"}, "must be from 0 to 1, not 'x'"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(HeliosError, match=message):
        Design.from_distance(3, **options)


@pytest.mark.parametrize(("fan_in", "delay"), [(60, 0), (59, 1), (8, 1), (7, 2), (2, 5)])
def test_the_tree_is_as_shallow_as_its_fan_in_allows(fan_in, delay):
    assert Design.from_distance(5, fan_in=fan_in).tree_delay == delay


def test_a_copy_works_out_the_default_passes_again_and_keeps_given_ones():
    options = {"folded": True, "window": 4, "commit": 1, "correlated": True}
    usual, given = Design.from_distance(3, **options), Design.from_distance(3, **options, passes=2)
    assert (usual.passes, usual) == (2, given)
    assert replace(replace(usual, commit=2), incremental=True).passes == 1
    assert replace(given, incremental=True).passes == 2


def test_a_fingerprint_does_not_follow_the_fields_of_a_record():
    plan = Design.from_distance(3, folded=True).plan
    before, kinds = fingerprint_of(plan), plan.table.kinds
    changed = namedtuple("Kind", ["added", *reversed(kinds[0]._fields)])
    plan.table.kinds = [changed(added=1, **kind._asdict()) for kind in kinds]
    assert fingerprint_of(plan) == before
    plan.table.kinds[0] = plan.table.kinds[0]._replace(assumed_observables=1)
    assert fingerprint_of(plan) != before
