"""The paper's general distributed algorithm (its Algorithms 2 to 6), with no common clock.

Each PE, each control node and the controller is a generator that yields between accesses to shared
memory. A seeded scheduler steps them in arbitrary order.
"""

import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from numpy import flatnonzero
from numpy.typing import ArrayLike

from helios_hdl.base.arguments import checked
from helios_hdl.base.bits import unpack
from helios_hdl.base.errors import HeliosError, require_instance, require_integer
from helios_hdl.graph.graph import Graph
from helios_hdl.mapping.processor.sample import ProcessorGraph
from helios_hdl.shots.rows import packed_row

Steps = Iterator[None]


class _Report(NamedTuple):
    """What a PE or a subtree tells its control node. `stage` is None while a subtree is not of one mind."""

    stage: str | None
    busy: bool
    codd: bool


_SILENT = _Report(None, False, False)


@dataclass
class _Node:
    children: list["_Node"] = field(default_factory=list)
    status: _Report = _SILENT
    global_stage: str | None = None


@dataclass(eq=False)
class _PE:
    """A PE, with the paper's names: measurement `m`, cluster id `cid`, and the subtree's parity `st_odd`."""

    id: int
    m: bool
    port: _Node = field(default_factory=_Node)
    edges: list[tuple[int, "_PE"]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.cid = self.id
        self.parent = self
        self.odd = self.m
        self.st_odd = self.m


class StagedResult(NamedTuple):
    """Edge numbers: those fully grown, and those in the correction."""

    grown: frozenset[int]
    correction: frozenset[int]


def _wait(condition: Callable[[], bool]) -> Steps:
    while not condition():
        yield


class _SharedMemory:
    """The PEs and the growth of each edge, with the three stages that a PE runs."""

    def __init__(self, graph: Graph, defects: set[int]) -> None:
        self.weight = [edge.weight for edge in graph.edges]
        self.growth = [0] * len(graph.edges)
        # The boundary is a last PE that never runs: the lowest id, and never odd.
        everyone = [*(_PE(v + 1, v in defects) for v in range(graph.num_detectors)), _PE(0, False)]
        for index, edge in enumerate(graph.edges):
            everyone[edge.u].edges.append((index, everyone[edge.v]))
            everyone[edge.v].edges.append((index, everyone[edge.u]))
        self.pes = everyone[:-1]

    def neighbours(self, v: _PE) -> list[_PE]:
        return [u for e, u in v.edges if self.growth[e] == self.weight[e]]

    def subtree_parity(self, v: _PE) -> bool:
        return (v.m + sum(u.st_odd for u in self.neighbours(v) if u.parent is v)) % 2 == 1

    def can_grow(self, v: _PE, e: int, u: _PE) -> bool:
        return v.odd and self.growth[e] < self.weight[e] and u.cid != v.cid

    def growing(self, v: _PE) -> Steps:
        v.port.status = _Report("growing", True, False)
        for e, u in v.edges:
            yield
            self.growth[e] += self.can_grow(v, e, u)
        v.port.status = _Report("growing", False, False)

    def merging(self, v: _PE) -> Steps:
        v.port.status = _Report("merging", True, False)
        for u in self.neighbours(v):
            yield
            if u.cid < v.cid:
                v.cid, v.parent = u.cid, u
        yield
        v.st_odd = self.subtree_parity(v)
        yield
        v.odd = v.st_odd if v.parent is v else v.parent.odd
        v.port.status = _Report("merging", False, False)

    def checking(self, v: _PE) -> Steps:
        settled = v.st_odd == self.subtree_parity(v) and (v.parent is not v or v.odd == v.st_odd)
        for u in self.neighbours(v):
            yield
            settled &= u.cid == v.cid and u.odd == v.odd
        # An odd cluster with nothing left to grow must not keep the controller going for ever.
        v.port.status = _Report("checking", not settled, any(self.can_grow(v, e, u) for e, u in v.edges))

    def run_pe(self, v: _PE) -> Steps:
        stages = {"growing": self.growing, "merging": self.merging, "checking": self.checking}
        while True:
            yield from _wait(lambda: v.port.global_stage in stages.keys() - {v.port.status.stage})
            yield from stages[str(v.port.global_stage)](v)


def _run_node(node: _Node) -> Steps:
    while True:
        statuses = []
        for child in node.children:
            child.global_stage = node.global_stage
            statuses.append(child.status)
            yield
        stages = {status.stage for status in statuses}
        node.status = _Report(
            stages.pop() if len(stages) == 1 else None,
            any(status.busy for status in statuses),
            any(status.codd for status in statuses),
        )


def _run_controller(root: _Node) -> Steps:
    def stage(name: str) -> Steps:
        root.global_stage = name
        yield from _wait(lambda: root.status.stage == name and (name == "checking" or not root.status.busy))

    while True:
        yield from stage("growing")
        while True:
            yield from stage("merging")
            yield from stage("checking")
            if not root.status.busy:
                break
        if not root.status.codd:
            return


@checked
def decode_staged(graph: Graph, detectors: ArrayLike, *, seed: int = 0, fan_in: int = 4) -> StagedResult:
    """Decode one shot with the paper's distributed algorithm, whose control nodes have `fan_in` children.

    The PEs and nodes take turns in an order that `seed` chooses. The clusters do not depend on it.
    """
    if isinstance(getattr(graph, "graph", graph), ProcessorGraph):
        raise HeliosError(
            "decode_staged cannot take a processor, whose graph depends on a program. "
            "Give the graph of one, as Graph.from_circuit(design.machine.circuit(rounds))."
        )
    require_instance(graph, Graph)
    require_integer("The fan-in of a control node", fan_in, 2, 2**31)
    fired = unpack(packed_row(detectors, graph.num_detectors, "detectors"), graph.num_detectors)
    array = _SharedMemory(graph, set(flatnonzero(fired).tolist()) ^ graph.assumed_defects)
    actors = [array.run_pe(pe) for pe in array.pes]
    level = [pe.port for pe in array.pes]
    while len(level) > 1:
        level = [_Node(level[start : start + fan_in]) for start in range(0, len(level), fan_in)]
        actors += map(_run_node, level)
    actors.append(_run_controller(level[0]))

    scheduler = random.Random(seed)
    # Only the controller ever returns.
    while next(scheduler.choice(actors), "terminate") is None:
        pass
    flipped = {e for v in array.pes if v.st_odd for e, u in v.edges if u is v.parent}
    return StagedResult(
        grown=frozenset(e for e, weight in enumerate(array.weight) if array.growth[e] == weight),
        correction=frozenset(flipped ^ {e for e, edge in enumerate(graph.edges) if edge.assumed}),
    )
