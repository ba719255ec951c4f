"""The arrays that the front end's model works on."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from helios_hdl.design.payloads.fields import weight_traits
from helios_hdl.design.plans.folded import FoldedPlan
from helios_hdl.design.plans.plan import Plan
from helios_hdl.mapping.fold.hint_wires import HintWire
from helios_hdl.mapping.soft_edges import SoftRow

from ....beats import offsets_of
from ...records import record

_WIRE = record(numbers="target weight dt muted")
_SOFT_EDGE = record(numbers="slot first stop")
_SOFT_SOURCE = record(numbers="bit age")
PORT = record(numbers="dt other slot")
#: The experiment's `first` round that the ring holds, the `count` of those, and the `seam` after them.
POSITION = record(wide="first count seam")


class HintWires(NamedTuple):
    """The wires from slot s are `rows[start[s] : start[s + 1]]`. Each names its row of `muted` kinds."""

    start: Any
    rows: Any
    muted: Any


class SoftEdges(NamedTuple):
    """Kind k has `edges[start[k] : start[k + 1]]`, and each of those its `sources` from `first` to `stop`.

    `offsets` has what each level adds to an edge's weight. `kinds[row, cell]` is a cell's kind in a row of
    the ring, and `taps[cell]` has the measurement on each of its sources' bits, or -1. The whole round of a
    circuit is one cell.
    """

    bits: int
    max_weight: int
    start: Any
    edges: Any
    sources: Any
    offsets: Any
    kinds: Any
    taps: Any


class Ring(NamedTuple):
    """Round n of an experiment is in row n, modulo the rows.

    A row of `fired` is a count, and then so many sites. `has_fired` has the same as bits. `bits` has the
    whole beat, if a source of weight reads it, and `at[0]` says where each field starts there.
    """

    position: Any
    kind: Any
    bad_kind: Any
    has_fired: Any
    fired: Any
    bits: Any
    at: Any


class Kinds(NamedTuple):
    """Fields of `Kind`, and those of `Seams`."""

    present: Any
    weights: Any
    assumed_defects: Any
    before: Any
    after: Any
    start: int
    end: int


class FrontEnd(NamedTuple):
    """The ports of site s are `ports[first_port[s] : first_port[s + 1]]`.

    `carry` is a count, and then so many slots.
    """

    ring: Ring
    kinds: Kinds
    first_port: Any
    ports: Any
    early: HintWires
    late: HintWires
    soft: SoftEdges
    carry: Any


def hint_wires(wires: Sequence[HintWire], slots: int, kinds: int) -> HintWires:
    ordered = sorted(wires, key=lambda wire: wire.source)
    sorts = {0: 0}
    rows = [(w.target, w.weight, w.dt, sorts.setdefault(w.muted, len(sorts))) for w in ordered]
    return HintWires(
        start=np.searchsorted([wire.source for wire in ordered], np.arange(slots + 1)),
        rows=np.array(rows, _WIRE),
        muted=np.array([[mask >> kind & 1 for kind in range(kinds)] for mask in sorts], np.bool_),
    )


def soft_edges(plan: Plan, rows: Sequence[SoftRow], weights: Any, kinds: Any, taps: Any) -> SoftEdges:
    """`rows` and `weights`, which are those for hard bits, are by kind."""
    listed = [(kind, edge) for kind, row in enumerate(rows) for edge in row]
    stops = np.cumsum([0, *(len(edge.sources) for _, edge in listed)]).tolist()
    offsets = [np.subtract(edge.weights, weights[kind, edge.slot]) for kind, edge in listed]
    return SoftEdges(
        bits=plan.levels.bits,
        max_weight=plan.graph.max_weight,
        start=np.cumsum([0, *map(len, rows)]),
        edges=np.array([(edge.slot, *stops[k : k + 2]) for k, (_, edge) in enumerate(listed)], _SOFT_EDGE),
        sources=np.array([tuple(source) for _, edge in listed for source in edge.sources], _SOFT_SOURCE),
        offsets=np.array(offsets, np.int32).reshape(-1, 2**plan.levels.bits),
        kinds=kinds,
        taps=np.array(taps, np.int32),
    )


def _ring_of(plan: FoldedPlan) -> Ring:
    rows, sites = plan.history + plan.places, plan.layout.sites
    bits = plan.ports.core_syndrome.size if weight_traits(plan.config) or plan.levels.bits else 0
    return Ring(
        position=np.array([(0, 0, plan.table.seams.start)], POSITION),
        kind=np.zeros(rows, np.int32),
        bad_kind=np.zeros(rows, np.bool_),
        has_fired=np.zeros((rows, sites), np.bool_),
        fired=np.zeros((rows, 1 + sites), np.int32),
        bits=np.zeros((rows, bits), np.bool_),
        at=offsets_of(plan),
    )


def front_end_of(plan: FoldedPlan, ring: Ring | None = None) -> FrontEnd:
    """With a new ring, unless it is given one."""
    layout, seams, ring = plan.layout, plan.table.seams, ring or _ring_of(plan)
    measurements = max((rule.size for rule in plan.rules), default=0)
    weights = np.array([each.weights for each in plan.kinds], np.int32)
    return FrontEnd(
        ring=ring,
        kinds=Kinds(
            np.array([kind.present for kind in plan.kinds], np.bool_),
            weights,
            np.array([kind.assumed_defects for kind in plan.kinds], np.bool_),
            np.array(seams.before),
            np.array(seams.after),
            seams.start,
            seams.end,
        ),
        first_port=np.cumsum([0, *map(len, layout.ports)]),
        ports=np.array([tuple(port) for own in layout.ports for port in own], PORT),
        early=hint_wires(plan.early_hints, len(layout.slots), len(plan.kinds)),
        late=hint_wires(plan.late_hints, len(layout.slots), len(plan.kinds)),
        soft=soft_edges(plan, plan.soft, weights, ring.kind.reshape(-1, 1), [range(measurements)]),
        carry=np.zeros(1 + len(layout.slots), np.int32),
    )
