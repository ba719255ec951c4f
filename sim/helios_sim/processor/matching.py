"""PyMatching on a program's whole physical circuit, for comparison on the shots that `simulate` runs."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import stim

from helios_hdl.base.bits import pack
from helios_hdl.base.errors import HeliosError
from helios_hdl.design.design import Design
from helios_hdl.design.processors import LogicalCircuit

from ..reference.matching import circuit_matcher
from .sampling import samples_of_beats
from .workloads import WholeShots, workload_of


class Failures(NamedTuple):
    """How many shots each sort of matching got wrong."""

    plain: int
    correlated: int


def matching_failures(
    design: Design, shots: int, *, seed: int = 0, logical_circuit: LogicalCircuit | None = None
) -> Failures:
    """The arguments are those of `simulate`, and a shot is wrong by the same rule."""

    # All the batches of one program have the same `make`.
    @lru_cache(maxsize=1)
    def decoders(make: Callable[[], stim.Circuit]) -> tuple[Any, list[Any]]:
        circuit = make()
        return circuit.compile_m2d_converter(), [circuit_matcher(circuit, each) for each in (False, True)]

    workload = workload_of(design, logical_circuit, None, seed)
    failures = [0, 0]
    for batch in workload.batches(shots):
        if not isinstance(batch, WholeShots):
            raise HeliosError(
                "Matching needs a program's whole circuit, and these are too long. Lower --rounds."
            )
        converter, matchers = decoders(batch.circuit)
        samples = pack(samples_of_beats(workload.machine, batch.rounds, batch.beats))
        detectors, flips = converter.convert(measurements=samples, separate_observables=True, bit_packed=True)
        for sort, matcher in enumerate(matchers):
            failures[sort] += int((matcher(detectors) != flips).any(axis=1).sum())
    return Failures(*failures)
