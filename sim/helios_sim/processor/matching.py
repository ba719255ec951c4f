"""PyMatching on a program's whole physical circuit, for comparison on the shots that `simulate` runs."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

import stim

from helios_hdl.base.bits import Bits, pack
from helios_hdl.base.errors import HeliosError
from helios_hdl.graph.processor.cell import basis_of

from ..reference.matching import model_matcher
from .sampling import samples_of_beats
from .workloads import WholeShots, Workload


def model_by_basis(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    """The error model, with each error split into its X part and its Z part.

    With Stim's own decomposition, correlated matching fails about 40% more programs at d=3, and so more than
    plain matching does. That would flatter us.
    """
    places = circuit.get_detector_coordinates()
    basis = {f"D{number}": basis_of((int(x), int(y))) for number, (x, y, _) in places.items()}
    errors = []
    whole: dict[tuple[str, ...], str] = {}
    for line in str(circuit.detector_error_model()).splitlines():
        head, *targets = line.split()
        if head.startswith("error"):
            parts = [part for own in "XZ" if (part := tuple(t for t in targets if basis.get(t) == own))]
            errors.append((head, parts))
            # Each part is also an error by itself, which says what observables it flips.
            whole |= {parts[0]: " ".join(targets)} if len(parts) == 1 else {}
    lines = [f"{head} {' ^ '.join(whole[part] for part in parts)}" for head, parts in errors if parts]
    lines += [f"logical_observable L{number}" for number in range(circuit.num_observables)]
    return stim.DetectorErrorModel("\n".join(lines))


def matching_failures(workload: Workload, shots: int) -> Iterator[tuple[Bits, Bits]]:
    """For each batch: the shots that plain matching gets wrong, and those that correlated matching does."""

    # All the batches of one program have the same `make`.
    @lru_cache(maxsize=1)
    def decoders(make: Callable[[], stim.Circuit]) -> tuple[Any, list[Any]]:
        circuit = make()
        model = model_by_basis(circuit)
        return circuit.compile_m2d_converter(), [model_matcher(model, each) for each in (False, True)]

    for batch in workload.batches(shots):
        if not isinstance(batch, WholeShots):
            raise HeliosError(
                "Matching needs a program's whole circuit, and these are too long. Lower --rounds."
            )
        converter, matchers = decoders(batch.circuit)
        samples = pack(samples_of_beats(workload.machine, batch.rounds, batch.beats))
        detectors, flips = converter.convert(measurements=samples, separate_observables=True, bit_packed=True)
        plain, correlated = ((matcher(detectors) != flips).any(axis=1) for matcher in matchers)
        yield plain, correlated
