"""Every memory has a style, and nothing assumes more of a memory than its style promises."""

import re
from collections import deque
from functools import cache

import numpy as np
import pytest
from amaranth.back import rtlil
from amaranth.sim import Simulator

from benchmarks.simulated_board import board_verilog
from helios_boards import Host
from helios_boards.gateware.top import BoardTop
from helios_hdl import Decoder, Design, HeliosError
from helios_hdl.flow.convert import convert, to_rtlil, to_verilog
from helios_hdl.gateware.ports.axi import AxiDecoder
from helios_hdl.gateware.shared.fifo import Fifo
from helios_sim.engines import verilator_bench
from tests.boards.simulated_board import simulated_board
from tests.boards.test_host import assert_answers, noisy
from tests.flow.collisions import memories, with_garbage
from tests.flow.every_core import EVERY_CORE
from tests.gateware.test_folded import sampled, scrambled
from tests.graph.test_fold import folded
from tests.support import assert_rtl_streams_as_modelled, memory, slow_except, source_files

STYLES = {"registers", "distributed", "block"}


def assert_styled(text, at_least):
    """In RTLIL, each memory has a style, and no block RAM is read unclocked or asked for the new word."""
    count = 0
    for module in text.split("\nend\n"):
        for attributes, name in re.findall(r"(?m)((?:^ +attribute .*\n)*) +memory .* (\S+)$", module):
            (style,) = re.findall(r'ram_style "(\w+)"', attributes)
            assert style in STYLES
            ports = re.findall(r"(?s)cell \$memrd_v2 .*?\n +end", module)
            own = [port for port in ports if f'MEMID "\\{name}"' in port]
            assert own
            if style == "block":
                assert all("CLK_ENABLE 1" in port and "TRANSPARENCY_MASK 1'0" in port for port in own)
            count += 1
    assert count == len(re.findall(r"(?m)^ +memory ", text)) >= at_least


def test_one_file_makes_every_memory():
    makes_one = r"\bMemory\(|MemoryData|FIFO(Buffered)?\("
    assert [path.name for path in source_files() if re.search(makes_one, path.read_text())] == ["memories.py"]


@pytest.mark.parametrize("name", slow_except(EVERY_CORE, "tiled incremental"))
def test_every_memory_has_a_style_in_a_users_design_and_behind_axi(name):
    design = EVERY_CORE[name]()
    least = 2 * design.streams + design.measurements
    assert_styled(rtlil.convert(Decoder(design)), least)

    def wrap(decoder, placer):
        return AxiDecoder(decoder, design.plan, placer, registers=True, dma=False)

    assert_styled(convert(design, wrap=wrap, watched=True).rtlil, least)


def test_every_memory_of_a_board_has_a_style():
    design = Design.from_distance(3, folded=True, runtime_weights=True)
    text = to_rtlil(design, "top", lambda decoder, placer: BoardTop(decoder, placer, divisor=8))
    assert_styled(text, 8)
    assert {"buffer", "histogram", "runs"} <= set(re.findall(r"(?m)^ +memory .* \\(\w+)$", text))


@pytest.mark.parametrize(("width", "depth"), [(3, 1), (1, 3), (5, 4), (5, 65), (3, 128)])
def test_the_fifo_is_a_queue_in_every_style(width, depth):
    fifo, random = Fifo(width=width, depth=depth), np.random.default_rng(depth)
    held, levels = deque(), set()

    async def bench(ctx):
        for chance in np.repeat([0.5, 0.9, 0.5, 0.1, 0.4], 2 * depth + 20):
            offers, takes = random.random(2) < (chance, 1 - chance)
            word = int(random.integers(1 << width))
            ctx.set(fifo.entering.valid, bool(offers))
            ctx.set(fifo.entering.payload, word)
            ctx.set(fifo.leaving.ready, bool(takes))
            level = len(held)
            levels.add(level)
            shown = [ctx.get(port) for port in (fifo.level, fifo.entering.ready, fifo.leaving.valid)]
            assert shown == [level, level < depth, level > 0]
            if takes and held:
                assert ctx.get(fifo.leaving.payload) == held.popleft()
            if offers and level < depth:
                held.append(word)
            await ctx.tick()

    simulator = Simulator(fifo)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    assert levels == set(range(depth + 1))


#: Designs, and the names of their block RAMs that promise nothing of a collision.
DEEP = {
    "tiled incremental": (
        cache(
            lambda: folded(memory(3, 40, 0.02), tile=1, incremental=True, window=18, commit=3, fifo_depth=300)
        ),
        {"storage", "tags", "ram_0"},
    ),
    "tiled": (
        lambda: folded(memory(3, 90, 0.02), tile=2, window=60, commit=9, correlated=True, fifo_depth=65),
        {"storage", "tags", "ram", "ram_0"},
    ),
    "folded": (lambda: folded(memory(2, 200, 0.02), window=64, commit=64 - 3), {"ram"}),
    "dedicated": (lambda: Design.from_distance(3, 9, window=4, commit=1, fifo_depth=4096), {"storage"}),
}


def assert_streams_with(change, design, monkeypatch):
    """The RTL, after a `change` to its Verilog, equals the model in every cycle."""
    changed = change(to_verilog(convert(design, traced=True).rtlil)) + verilator_bench._wrapper(design)
    monkeypatch.setattr(verilator_bench, "_verilog", lambda *_: changed)
    monkeypatch.setattr(verilator_bench, "patience", lambda _: 200_000)
    payloads = sampled(design, 40)
    if design.folded:
        payloads = np.concatenate([payloads, scrambled(design, 400), payloads])
    # The queue is full, overflows, and is empty.
    for period in (None, 1, 60):
        assert len(assert_rtl_streams_as_modelled(design, "verilator", payloads, period).results.edges) >= 40


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=pytest.mark.slow if name == "tiled incremental" else pytest.mark.long)
        for name in DEEP
    ],
)
def test_garbage_on_a_collision_changes_nothing(name, monkeypatch):
    design, spoiled = DEEP[name]

    def spoil(verilog):
        changed = with_garbage(verilog)
        assert set(re.findall(r"garbage\[31:16\]\}\} : (\w+)\[", changed)) == spoiled
        return changed

    assert_streams_with(spoil, design(), monkeypatch)


def without_bypass(verilog):
    changed, count = re.subn(r"= bypasses \?", "= 1'b0 ?", verilog)
    assert count
    # With the new word on a collision, this FIFO would work. It is the one that Vivado may build.
    return with_garbage(changed)


@pytest.mark.parametrize(
    "change",
    [
        pytest.param(
            lambda text: with_garbage(text, read_first_too=True), marks=pytest.mark.slow, id="read-first"
        ),
        pytest.param(without_bypass, marks=pytest.mark.long, id="bypass"),
    ],
)
def test_garbage_is_noticed_where_a_collision_is_used(change, monkeypatch):
    design = DEEP["tiled incremental"][0]()
    changed = change(to_verilog(convert(design, traced=True).rtlil))
    with pytest.raises((AssertionError, HeliosError), match=r"not equal|did nothing"):
        assert_streams_with(lambda _: changed, design, monkeypatch)


@pytest.mark.long
def test_garbage_on_a_collision_changes_nothing_on_a_board():
    design = Design.from_distance(3)
    verilog = board_verilog(design)
    assert {name for name, style in memories(verilog) if style == "block"} == {"buffer", "histogram"}
    found = []
    for text in (verilog, with_garbage(verilog)):
        with simulated_board(text) as cable, Host(cable.port, design, timeout=60) as host:
            assert_answers(host, design, noisy(design, 3000))
            found.append(host.experiment(p=0.03, shots=5000, seed=1))
    assert found[0] == found[1]
