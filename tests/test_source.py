"""The source tells a reader what it holds."""

import ast
import re
from collections import Counter, defaultdict
from fnmatch import fnmatch

from amaranth import Fragment
from amaranth.lib import wiring

from helios_boards.gateware.top import BoardTop
from helios_hdl import Decoder, Design, Graph
from helios_hdl.flow.synthesis.route import PinlessWrapper
from helios_hdl.gateware.ports.axi import AxiDecoder
from helios_hdl.gateware.shared.shapes import Placer
from tests.support import memory, source_files


def test_every_module_says_what_it_is_for():
    assert [path for path in source_files() if not ast.get_docstring(ast.parse(path.read_text()))] == []


def test_no_folder_is_crowded():
    files = Counter(path.parent for path in source_files() if path.name != "__init__.py")
    assert [folder for folder, count in files.items() if count > 15] == []


def subclasses(kind):
    return {each for child in kind.__subclasses__() for each in (child, *subclasses(child))}


def test_every_component_lists_exactly_its_ports_and_gains_nothing_as_it_is_elaborated(monkeypatch):
    built, initialize = defaultdict(set), wiring.Component.__init__

    def noting(component, *arguments, **options):
        initialize(component, *arguments, **options)
        built[type(component)] |= set(component.signature.members)

    gained, get = {}, Fragment.get

    def elaborating(thing, platform):
        before = set(vars(thing))
        fragment = get(thing, platform)
        if isinstance(thing, wiring.Component):
            gained[thing] = [name for name in vars(thing).keys() - before if "MustUse" not in name]
        return fragment

    monkeypatch.setattr(wiring.Component, "__init__", noting)
    monkeypatch.setattr(Fragment, "get", elaborating)
    graph, placer = Graph.from_circuit(memory(2, 5)), Placer()
    every = {"confidence": True, "runtime_weights": True, "measurements": True}
    for design, registers in [(Design(graph, **every), True), (Design(graph, **every, folded=True), False)]:
        decoder = Decoder(design, _watched=registers, _traced=True)
        Fragment.get(AxiDecoder(decoder, design.plan, placer, registers=registers, dma=False), None)
    Fragment.get(Decoder(Design(graph, **every, folded=True, incremental=True, window=2, commit=1)), None)
    Fragment.get(Decoder(Design.from_distance(3, folded=True, tile=2)), None)
    Fragment.get(
        Decoder(Design.from_distance(3, folded=True, tile=2, incremental=True, window=2, commit=1)), None
    )
    two_passes = {
        "folded": True,
        "incremental": True,
        "window": 2,
        "commit": 1,
        "correlated": True,
        "passes": 2,
    }
    Fragment.get(Decoder(Design(graph, **every, **two_passes, suspend=True), _traced=True), None)
    machine = Design.from_processor(1, 2, 3, "uniform:0.001", runtime_weights=True)
    Fragment.get(BoardTop(Decoder(machine, _watched=True), placer, divisor=8), None)
    paper = Design.from_distance(3, 1, pe="paper", confidence=True, runtime_weights=True)
    Fragment.get(BoardTop(Decoder(paper), placer, divisor=8), None)
    Fragment.get(
        PinlessWrapper(Decoder(Design.from_distance(3, window=2, commit=1), _traced=True), placer), None
    )

    ours = {kind for kind in subclasses(wiring.Component) if kind.__module__.startswith("helios_")}
    assert [kind for kind in ours - built.keys() if not kind.__subclasses__()] == []
    assert len(gained) > 100 and not any(gained.values())
    for kind in ours & set(built):
        sections = (each.__doc__.partition("Ports\n    -----\n")[2] for each in kind.__mro__ if each in ours)
        lines = re.findall(r"(?m)^    (\w[^:\n]*)", "\n".join(sections))
        listed = {name.strip() for line in lines for name in line.split(",")}
        assert [port for port in built[kind] if not any(fnmatch(port, name) for name in listed)] == [], kind
        # A base may list a port that only some of its subclasses have.
        ports = set().union(
            *(built[each] for each in subclasses(kind.__base__) & ours if kind.__base__ in ours)
        )
        assert [
            name for name in listed if not any(fnmatch(port, name) for port in ports | built[kind])
        ] == [], kind
