"""The runs that a bundle's testbench plays to a processor's decoder."""

from dataclasses import replace

import numpy as np

from helios_hdl.base.bits import Bits, from_integers, pack, to_integer, unpack
from helios_hdl.design.payloads.by_name import payload_of
from helios_hdl.design.plans.processor import ProcessorPlan
from helios_hdl.graph.processor.operations import CELL_BITS

from .noisy_machine import NoisyMachine
from .random_programs import random_rounds

#: The noise of the runs in turn. Most are far noisier than a real machine, so that all parts work.
NOISES = ("uniform:0.002", "uniform:0.02", "uniform:0.005", "uniform:0.01")
_NO_OPERATION = 7
#: The share of the bits of soft values that are set.
_DOUBTFUL = 0.2


def bundle_beats(plan: ProcessorPlan, runs: int, seed: int) -> Bits:
    """A row for each beat of some random programs, each long enough to move the window a few times.

    Every second one has an illegal round, and every fourth stops early, with its cells in use.
    """
    random = np.random.default_rng(seed)
    grid, port = plan.grid, plan.ports.description["syndrome"]
    payloads = []
    for run in range(runs):
        own_seed = int(random.integers(2**32))
        # The lengths differ, so that runs end at each place of a batch.
        rounds = plan.window + 2 * plan.commit + 3 * grid.distance + run % plan.commit
        machine = NoisyMachine(replace(plan.machine, noise=NOISES[run % len(NOISES)]), own_seed)
        beats = [
            {"operations": operations, "measurements": machine.step(operations, injected)}
            for operations, injected in random_rounds(grid, own_seed, rounds, injects=True)
        ]
        for beat in beats if plan.levels.bits else ():
            beat["soft"] = to_integer(pack(random.random(plan.levels.bits * grid.qubit_count) < _DOUBTFUL))
        if run % 2:
            beats[rounds // 2]["operations"] |= _NO_OPERATION << CELL_BITS * int(random.integers(grid.count))
        if run % 4 == 2:
            del beats[-grid.distance :]
        beats[-1]["last"] = 1
        payloads += [payload_of(port, beat) for beat in beats]
    return unpack(from_integers(payloads, port["width"]), port["width"])
