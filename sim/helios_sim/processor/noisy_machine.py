"""`NoisyMachine`, which stands in for the chip in a closed loop."""

import random
from collections.abc import Mapping

import numpy as np
import stim

from helios_hdl.base.arguments import converted
from helios_hdl.base.bits import pack, to_integer
from helios_hdl.base.errors import HeliosError
from helios_hdl.graph.processor.circuit import CircuitWriter
from helios_hdl.graph.processor.grid import Operations
from helios_hdl.graph.processor.machine import Machine
from helios_hdl.graph.processor.noise import noise_of


class NoisyMachine:
    """Simulates a `Machine` with its noise, one round at a time, so that a round may depend on outcomes.

    The simulation is exact, and its memory does not grow. With the same `seed` and the same operations, it
    gives the same measurements.
    """

    def __init__(self, machine: Machine, seed: int | None = None) -> None:
        if not isinstance(machine, Machine):
            raise HeliosError(
                f"Expected a Machine, not a {type(machine).__name__}. Pass Machine(rows, columns, d, noise)."
            )
        self._machine = machine
        self._seeds = random.Random(converted("seed", seed, int | None))
        self.reset()

    def reset(self) -> None:
        """Start a new run, with every cell free and with fresh noise."""
        self._writer = CircuitWriter(self._machine.grid, noise_of(self._machine.noise))
        self._state = stim.Tableau(self._machine.grid.qubit_count)

    def step(self, operations: Operations, injected: Mapping[int, str] | None = None) -> int:
        """Run one round, and return the field `measurements`. An illegal round is refused, and does nothing.

        `injected` gives the state of an `inject` by cell, as "X", "Y" or "Z". The default is "Y".
        """
        if not isinstance(injected, Mapping | None):
            raise HeliosError(f'`injected` must give a state by cell, such as {{0: "Y"}}, not {injected!r}.')
        text, measured = self._writer.advance(operations, injected)
        # A simulator cannot forget its measurements, so each round has a new one.
        simulator = stim.TableauSimulator(seed=self._seeds.getrandbits(63))
        simulator.set_inverse_tableau(self._state)
        simulator.do(stim.Circuit(text))
        self._state = simulator.current_inverse_tableau()
        bits = np.zeros(self._machine.grid.qubit_count, np.bool_)
        bits[measured] = simulator.current_measurement_record()
        return to_integer(pack(bits))
