"""The arrays that the kernel works on.

The boundary is one more vertex, the last. A port is one end of an edge; a vertex's ports are in the
order of the hardware's, and bit i of `grown` stands for its i-th. `passes` is how many of
the passes decode a vertex, and 0 where it has no PE.
"""

from typing import Any, NamedTuple

import numpy as np

VERTEX = np.dtype(
    [
        ("grown", "i8"),
        ("first_port", "i4"),
        ("degree", "i4"),
        ("own_id", "i4"),
        ("idle_id", "i4"),
        ("cluster_id", "i4"),
        ("parent", "i4"),
        ("passes", "i1"),
        ("defect", "?"),
        ("subtree_odd", "?"),
        ("odd", "?"),
        ("member", "?"),
        ("watched", "?"),
        ("queued", "?"),
    ],
    align=True,
)
PORT = np.dtype([("edge", "i4"), ("other", "i4"), ("opposite", "i4"), ("bit", "i4")], align=True)
EDGE = np.dtype(
    [("u", "i4"), ("port", "i4"), ("weight", "i2"), ("limit", "i2"), ("growth", "i2"), ("open", "?")],
    align=True,
)
UPDATE = np.dtype(
    [("vertex", "i4"), ("cluster_id", "i4"), ("parent", "i4"), ("subtree_odd", "?"), ("odd", "?")], align=True
)
HINT = np.dtype([("target", "i4"), ("weight", "i4")], align=True)
#: A row of the log: at clock edge `cycle`, a load, or the new state of the edge or vertex `index`.
EVENT = np.dtype(
    [
        *((name, "i4") for name in ("kind", "cycle", "index", "growth", "limit", "parent")),
        ("subtree_odd", "?"),
        ("odd", "?"),
    ],
    align=True,
)
LOAD_EVENT, EDGE_EVENT, VERTEX_EVENT = range(3)


class ArraySettings(NamedTuple):
    """`delay` is the levels of control nodes below the root. The others are as in `Design` and `Growth`."""

    paper: bool
    grows_first: bool
    eager: bool
    load_growth: int
    longest_jump: int
    delay: int
    passes: int
    most_confidence: int


class HintTable(NamedTuple):
    """The hints of source edge e are `rows[start[e] : start[e + 1]]`."""

    start: Any
    rows: Any


class ArrayState(NamedTuple):
    """An edge of weight 0 is absent. `limit` is its weight in this pass.

    For the confidence, `flips` has each edge's observables, `rim` the boundary edges of the watched vertices,
    and an edge is `open` if it stands for a window's future.
    """

    vertices: Any
    ports: Any
    edges: Any
    early: HintTable
    late: HintTable
    flips: Any
    rim: Any
    counts: Any
    members: Any
    touched: Any
    queue: Any
    updates: Any
    flipped: Any
    lowered: Any
    log: Any


class Batch(NamedTuple):
    """A row for each shot: three inputs, then the outputs. An array with no columns is left out.

    `fired` is `detectors` without a window's carry.
    """

    detectors: Any
    fired: Any
    erasures: Any
    parities: Any
    unexplained: Any
    cycles: Any
    confidence: Any
    grown: Any
    correction: Any
    hint_source: Any
