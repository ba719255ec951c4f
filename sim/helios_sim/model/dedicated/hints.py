"""The model of the dedicated array's hints. A hint lowers an edge's `limit` until the pass is over."""

from typing import Any

import numpy as np

from ...compiling import inline, kernel, trailing_zeros
from .cycle import LOWERED, push
from .tables import ArrayState, HintTable


@inline
def apply_hints(state: ArrayState, table: HintTable, source: int) -> None:
    """Apply every hint of one source edge."""
    for index in range(table.start[source], table.start[source + 1]):
        hint = table.rows[index]
        edge = state.edges[hint.target]
        if hint.weight < edge.limit:
            if edge.limit == edge.weight:
                push(state, state.lowered, LOWERED, hint.target)
            edge.limit = hint.weight


@kernel
def apply_early_hints(state: ArrayState, fired: Any) -> None:
    """Apply the hints of each edge that shows in a packed row of defects."""
    boundary = len(state.vertices) - 1
    for byte in range(len(fired)):
        remaining = np.int64(fired[byte])
        while remaining:
            v = state.vertices[8 * byte + trailing_zeros(remaining)]
            remaining &= remaining - 1
            alone = True
            # Backwards, since the boundary edge is first and depends on all the others.
            for index in range(v.first_port + v.degree - 1, v.first_port - 1, -1):
                port = state.ports[index]
                if alone if port.other == boundary else fired[port.other >> 3] >> (port.other & 7) & 1 == 1:
                    alone = False
                    apply_hints(state, state.early, port.edge)
