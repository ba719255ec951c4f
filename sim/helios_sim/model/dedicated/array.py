"""The model of the dedicated array with its control, which is the gateware's `Solver`."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from helios_hdl.base.bits import Packed, byte_count, from_integers
from helios_hdl.design.plans.dedicated import ArrayPlan
from helios_hdl.graph.faults import BOUNDARY
from helios_hdl.graph.hints import Hint

from ...results import Results, Trace
from . import cycle, passes, tables


def _hint_table(hints: Iterable[Hint], edges: int) -> tables.HintTable:
    ordered = sorted(hints, key=lambda hint: hint.source)
    return tables.HintTable(
        start=np.searchsorted([hint.source for hint in ordered], np.arange(edges + 1)),
        rows=np.array([(hint.target, hint.weight) for hint in ordered], tables.HINT),
    )


class ArrayModel:
    """Decodes blocks or windows. `log_rows` is the room for a log of every change, which `show` draws."""

    def __init__(self, plan: ArrayPlan, *, log_rows: int = 0) -> None:
        graph = plan.array
        count, edges = graph.num_detectors, graph.edges
        degrees = [len(incident) for incident in graph.incident]

        vertices = np.zeros(count + 1, tables.VERTEX)
        vertices["degree"][:count] = degrees
        vertices["first_port"][1:] = np.cumsum(degrees)
        vertices["own_id"][:count] = [own for own, _ in plan.ids.of_vertex]
        vertices["idle_id"][:count] = count + 1 if plan.ids.defects_lead else vertices["own_id"][:count]
        vertices["cluster_id"] = vertices["idle_id"]
        vertices["parent"] = -1
        vertices["queued"][count] = True
        vertices["watched"][list(plan.roles.watched)] = True
        vertices["passes"][list(plan.roles.answering)] = plan.passes
        vertices["passes"][list(plan.roles.helping)] = plan.passes - 1

        ports: list[tuple[int, int, int, int]] = []
        first_ports = [0] * len(edges)
        for vertex, incident in enumerate(graph.incident):
            for bit, index in enumerate(incident):
                u, v = edges[index][:2]
                if vertex == u:
                    first_ports[index] = len(ports)
                other = v if vertex == u else u
                opposite = 0 if other == BOUNDARY else graph.incident[other].index(index)
                ports.append((index, count if other == BOUNDARY else other, opposite, bit))

        self.state = tables.ArrayState(
            vertices=vertices,
            ports=np.array(ports, tables.PORT),
            edges=np.array(
                [
                    (e.u, port, e.weight, e.weight, 0, False)
                    for e, port in zip(edges, first_ports, strict=True)
                ],
                tables.EDGE,
            ),
            early=_hint_table(plan.early_hints, len(edges)),
            late=_hint_table(plan.late_hints, len(edges)),
            flips=from_integers((edge.observables for edge in edges), graph.num_observables),
            rim=np.flatnonzero([e.v == BOUNDARY and e.u in plan.roles.watched for e in edges]),
            counts=np.zeros(cycle.NOW + 1, np.int64),
            members=np.zeros(count, np.int32),
            touched=np.zeros(len(edges), np.int32),
            queue=np.zeros(count, np.int32),
            updates=np.zeros(count, tables.UPDATE),
            flipped=np.zeros(count, np.int32),
            lowered=np.zeros(len(edges), np.int32),
            log=np.zeros(log_rows, tables.EVENT),
        )
        self._settings = tables.ArraySettings(
            paper=plan.config.pe == "paper",
            grows_first=plan.growth.first,
            eager=plan.growth.eager,
            load_growth=plan.growth.in_load,
            longest_jump=plan.growth.longest_jump,
            delay=plan.tree_delay,
            passes=plan.passes,
            most_confidence=plan.confidence_limit,
        )

    def set_weights(self, weights: Any) -> None:
        """Give each edge a new weight. A weight of 0 takes the edge away."""
        self.state.edges["weight"] = self.state.edges["limit"] = weights

    def decode(
        self,
        masks: Packed,
        detectors: Packed,
        erasures: Packed | None,
        *,
        fired: Packed,
        correction: bool,
        trace: bool,
    ) -> Results:
        """Decode a row of `detectors` for each shot. `fired` is the same without a window's carry.

        `masks` has a packed row for each edge, and the result's `observables` are their XOR over the
        correction.
        """
        shots = len(detectors)
        edge_bytes = byte_count(len(self.state.edges))

        def rows(width: int) -> Packed:
            return np.zeros((shots, width), np.uint8)

        found = Trace(*(rows(edge_bytes * wanted) for wanted in (trace, trace or correction, trace)))
        confidence = np.zeros(shots, np.int64)
        results = Results(
            observables=rows(masks.shape[1]),
            unexplained=np.zeros(shots, np.bool_),
            cycles=np.zeros(shots, np.int64),
            confidence=confidence if self._settings.most_confidence else None,
            correction=found.correction if correction else None,
            trace=found if trace else None,
        )
        batch = tables.Batch(
            detectors=detectors,
            fired=fired,
            erasures=rows(0) if erasures is None else erasures,
            parities=results.observables,
            unexplained=results.unexplained,
            cycles=results.cycles,
            confidence=confidence,
            **found._asdict(),
        )
        passes.decode(self.state, self._settings, masks, batch)
        return results
