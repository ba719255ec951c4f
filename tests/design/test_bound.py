"""The manifest's bound on the cycles, on graphs that come near it.

On a real code the bound is thousands of times the slowest syndrome, and any formula would pass. The
incremental core's is the same formula with four passes, and no graph that we know comes near that.
"""

import numpy as np
import pytest

from helios_hdl import Design
from helios_hdl.design.manifest.making import manifest_of
from helios_sim import SimulatedDecoder
from tests.support import graph_of

# A defect on D0 must grow the whole of the heaviest weight, one step at a time.
HEAVY = "error(1e-30) D0 L0\nerror(0.4) D1 L0\nerror(0.3) D1 D2"


@pytest.mark.parametrize(
    ("options", "looseness"),
    [
        ({"pe": "paper"}, 6),
        ({"pe": "paper", "fan_in": 2}, 6),
        ({"pe": "paper", "confidence": True, "confidence_limit": 255}, 6),
        ({"folded": True}, 16),
        ({"folded": True, "fan_in": 2}, 16),
    ],
)
def test_the_slowest_syndrome_is_within_the_bound_and_near_it(options, looseness):
    design = Design(graph_of(HEAVY, max_weight=255), **options)
    slowest = SimulatedDecoder(design).run(np.arange(8)[:, None] >> np.arange(3) & 1).cycles.max()
    assert slowest <= manifest_of(design.plan)["most_cycles"] <= looseness * slowest
