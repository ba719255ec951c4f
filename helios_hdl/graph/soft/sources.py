"""Which measurements flip each edge when they are read wrongly, and so give it their soft values."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import stim

from ..faults import BOUNDARY
from ..graph import Graph
from ..stim.loops import as_listed
from ..stim.readout import ReadoutErrors
from ..stim.records import Records
from .levels import Errors

#: A soft value is kept for so many rounds. A check's first result needs one, as it has no detector yet.
MOST_AGE = 1


class SoftSource(NamedTuple):
    """The soft value of this `bit` of the measurements, `age` rounds before its edge's round."""

    bit: int
    age: int


class Misread(NamedTuple):
    """The measurements that flip the edge on a `slot`, and the readout error of each."""

    slot: int
    sources: tuple[SoftSource, ...]
    errors: Errors


def misreads_of(
    circuit: stim.Circuit, graph: Graph, cuts: Sequence[int], located: Sequence[tuple[int, int]]
) -> tuple[tuple[Misread, ...], ...]:
    """Those of each round. Round k brings the records from `cuts[k]`, and `located` is as in a `Layout`."""
    listed = as_listed(circuit, graph.loops)
    records = Records(listed)
    readers: list[list[int]] = [[] for _ in range(records.count)]
    for detector, parity in enumerate(records.detectors):
        for record in parity.records:
            readers[record].append(detector)
    numbers = {
        (edge.u, edge.v, edge.observables): k for k, edge in enumerate(graph.edges) if not edge.assumed
    }
    found: list[dict[int, list[tuple[SoftSource, float]]]] = [defaultdict(list) for _ in cuts[1:]]
    for record, (ends, error) in enumerate(
        zip(readers, ReadoutErrors(listed).chances().tolist(), strict=True)
    ):
        flips = sum(1 << number for number, read in enumerate(records.observables) if record in read)
        edge = numbers.get((*ends, *[BOUNDARY] * (2 - len(ends)), flips))  # type: ignore[arg-type]
        if edge is not None and 0 < error < 0.5:
            (k, slot), came = located[edge], bisect_right(cuts, record) - 1
            if k - came <= MOST_AGE:
                found[k][slot].append((SoftSource(record - cuts[came], k - came), error))
    return tuple(
        tuple(Misread(slot, *zip(*own, strict=True)) for slot, own in sorted(each.items())) for each in found
    )
