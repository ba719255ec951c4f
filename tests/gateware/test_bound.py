"""The manifest's bound on the cycles."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from helios_hdl import Design
from helios_hdl.base.bits import pack
from helios_hdl.design.manifest import manifest_of
from helios_sim import SimulatedDecoder
from tests.support import random_graphs

FLAGS = dict.fromkeys(("correlated", "confidence", "runtime_weights"), st.booleans())


@given(
    random_graphs(),
    st.fixed_dictionaries(FLAGS | {"fan_in": st.sampled_from([2, 50]), "passes": st.integers(1, 3)}),
    st.sampled_from([{}, {"pe": "paper"}, {"folded": True}]),
)
def test_no_syndrome_takes_longer(graph, options, core):
    design, count = Design(graph, **options, **core), graph.num_detectors
    every_shot = pack(np.arange(2**count)[:, None] >> np.arange(count) & 1)
    cycles = SimulatedDecoder(design).run(every_shot, bit_packed_shots=True).cycles
    assert cycles.max() <= manifest_of(design.plan)["most_cycles"]
