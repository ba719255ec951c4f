"""Full proofs on small graphs, and a planted fault for each property."""

import inspect
import textwrap

import pytest

from helios_hdl import Design, Graph
from helios_hdl.gateware.dedicated.block import BlockIntake
from helios_hdl.gateware.dedicated.controller import Controller
from helios_hdl.gateware.dedicated.solver import Solver
from helios_hdl.gateware.dedicated.units.edge import EdgeGrowth
from helios_hdl.gateware.dedicated.units.pe_fast import FastPE
from helios_hdl.gateware.dedicated.units.side import Side
from tests.formal.properties import verify
from tests.support import graph_of

ROUNDS = "detector(0, 0) D0\ndetector(1, 0) D1\ndetector(0, 1) D2\n"
GRAPHS = {
    "line": lambda: graph_of(
        ROUNDS + "error(0.1) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1 D2\nerror(0.1) D2", max_weight=2
    ),
    "ring": lambda: graph_of(
        ROUNDS + "error(0.1) D0 D1 L0\nerror(0.2) D1 D2\nerror(0.2) D0 D2", max_weight=3
    ),
    "d=3, one round": lambda: Graph.from_surface_code(3, 1),
    "five": lambda: graph_of(
        "error(0.1) D0 L0\nerror(0.1) D4\n" + "".join(f"error(0.1) D{v} D{v + 1}\n" for v in range(4)),
        max_weight=2,
    ),
}
PROPERTIES = ["ends", "quiet", "correct", "holds", "counts"]
# The graph, the PE, the fan-in, and the most cycles for which a block inside the decoder gives no result.
CASES = [
    ("line", "fast", 3, 23),
    ("line", "fast", 2, 31),
    ("line", "paper", 3, 26),
    ("ring", "fast", 3, 18),
    ("d=3, one round", "fast", 4, 15),
]
# Three levels of control nodes take five PEs, which is too many for `ends` and `correct`.
DEEPEST = ("five", "fast", 2, None)
QUICK = [*((*CASES[0], name) for name in PROPERTIES), (*CASES[1], "quiet"), (*DEEPEST, "quiet")]
EVERY = [*((*case, name) for case in CASES for name in PROPERTIES), (*DEEPEST, "quiet"), (*DEEPEST, "holds")]


def outcome(graph, pe, fan_in, bound, name, folder):
    design = Design(GRAPHS[graph](), pe=pe, fan_in=fan_in, correction=True)
    return verify(design, name, bound=bound, folder=folder)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("graph", "pe", "fan_in", "bound", "name"),
    [pytest.param(*check, marks=[] if check in QUICK else pytest.mark.long) for check in EVERY],
)
def test_property_holds(graph, pe, fan_in, bound, name, tmp_path):
    assert outcome(graph, pe, fan_in, bound, name, tmp_path) == "PASS"


FAULTS = {
    "ends": (FastPE, "alone | (grow & self.odd)", "alone"),
    "quiet": (Controller, "listening & ~status.busy", "listening"),
    "correct": (BlockIntake, "position[k] & ~full", "position[k]"),
    "holds": (Solver, "m.If(~self.answered)", "m.If(1)"),
    "counts": (BlockIntake, "self.syndrome.ready.eq(~full)", "self.syndrome.ready.eq(1)"),
}


def plant(monkeypatch, component, right, wrong):
    """Change one piece of source text, in whichever function of a component or a module has it."""
    methods = {
        name: inspect.getsource(each) for name, each in vars(component).items() if inspect.isfunction(each)
    }
    ((name, source),) = [(name, textwrap.dedent(text)) for name, text in methods.items() if right in text]
    assert source.count(right) == 1
    namespace = dict(vars(inspect.getmodule(component)))
    exec(source.replace(right, wrong), namespace)
    # In place, since other modules may hold the function itself.
    monkeypatch.setattr(vars(component)[name], "__code__", namespace[name].__code__)


@pytest.mark.slow
@pytest.mark.parametrize("name", FAULTS)
def test_a_planted_fault_is_found(name, monkeypatch, tmp_path):
    plant(monkeypatch, *FAULTS[name])
    assert outcome(*CASES[0], name, tmp_path) == "FAIL"


@pytest.mark.long
@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        (None, "PASS"),
        ((Side, "self.spread & self.member", "self.spread & self.defect"), "FAIL"),
        (
            (
                EdgeGrowth,
                "reach, self.weight,",
                "reach, reach.layout(C(5, 3)) if reach.varies else self.weight,",
            ),
            "FAIL",
        ),
    ],
    ids=["as built", "only defects spread", "hints are ignored"],
)
def test_the_confidence_is_the_references(fault, expected, monkeypatch, tmp_path):
    """D2 is a herald of the edge from D0 to the boundary."""
    model = "error(0.002) D0 L0\nerror(0.01) D0 L0 ^ D2\nerror(0.01) D2\nerror(0.02) D0 D1\nerror(0.05) D1"
    design = Design(
        graph_of(model, max_weight=6), correlated=True, passes=1, confidence=True, confidence_limit=3
    )
    assert design.early_hints and design.growth.longest_jump > 1
    if fault:
        plant(monkeypatch, *fault)
    assert verify(design, "agrees", bound=None, folder=tmp_path) == expected
