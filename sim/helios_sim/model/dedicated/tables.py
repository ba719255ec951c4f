"""The arrays that the model of the dedicated array works on.

The boundary is one more vertex, the last. A *port* is one end of an edge, and a vertex's ports are in the
order of the hardware's.
"""

from typing import Any, NamedTuple

from ..records import record

#: Bit i of `grown` stands for the vertex's i-th port. `parent` is a port, or -1. `idle_id` is its id outside
#: any cluster, and `passes` is how many of the passes decode it, which is 0 where it has no PE.
VERTEX = record(
    wide="grown",
    numbers="first_port degree own_id idle_id cluster_id parent passes",
    flags="defect subtree_odd odd member watched queued",
)
#: `bit` and `opposite` are the edge's bit in `grown`, at this end and at the `other`.
PORT = record(numbers="edge other opposite bit")
#: An edge of weight 0 is absent. `limit` is its weight in this pass, after hints. It is `open` if it stands
#: for a window's future.
EDGE = record(numbers="u port weight limit growth", flags="open")
#: What a vertex becomes at the next clock edge.
UPDATE = record(numbers="vertex cluster_id parent", flags="subtree_odd odd")
HINT = record(numbers="target weight")
#: A row of the log: at clock edge `cycle`, a load, or the new state of the edge or vertex `index`.
EVENT = record(numbers="kind cycle index growth limit parent", flags="subtree_odd odd")
LOAD_EVENT, EDGE_EVENT, VERTEX_EVENT = range(3)


class ArraySettings(NamedTuple):
    """The plan's figures, for compiled code. `delay` is its `tree_delay`."""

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
    """The array, and the lists that let a cycle touch only what can change.

    `members` lists the vertices in clusters, `touched` the edges that have grown, `queue` the vertices to
    look at in the next cycle, `updates` their changes, `flipped` the correction, and `lowered` the edges
    under a hint. For the confidence, `flips` has each edge's observables, and `rim` the boundary edges of the
    watched vertices.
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
