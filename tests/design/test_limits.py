"""Each limit on a design, at the limit and one past it, on each core that it applies to.

The quick tests take smaller designs, and check that neither the work nor the stack grows too quickly.
"""

import cProfile
import inspect
import sys

import pytest

from helios_hdl import Design, Graph, HeliosError, generate
from helios_hdl.base import limits
from helios_hdl.cli import main
from helios_hdl.flow.convert import to_rtlil
from helios_sim import simulate
from tests.design.large_graphs import chain, star, unlike_rounds
from tests.support import memory, slow_except

WINDOW = {"window": 4, "commit": 2}
FOLDED = {"folded": True, **WINDOW}
CORES = {
    "block": {},
    "window": WINDOW,
    "folded": FOLDED,
    "incremental": FOLDED | {"incremental": True},
    "tiled": FOLDED | {"tile": 1},
    "tiled incremental": FOLDED | {"tile": 1, "incremental": True},
}
WINDOWED, FOLDING, TILED = (
    [core for core in CORES if key in CORES[core]] for key in ("window", "folded", "tile")
)
#: For each limit: the cores that have it, and a design of any size, from the size and a core's options.
SIZED = {
    "WEIGHT": (CORES, lambda size, core: Design(chain(max_weight=size), **core)),
    "FIFO_DEPTH": (WINDOWED, lambda size, core: Design(chain(), **core, fifo_depth=size)),
    "KINDS": (FOLDING, lambda size, core: Design(unlike_rounds(size), **core)),
    "WINDOW": (WINDOWED, lambda size, core: Design(chain(), **core | {"window": size, "commit": 1})),
    "OBSERVABLES": (CORES, lambda size, core: Design(chain(observables=size), **core)),
    "DEGREE": (CORES.keys() - TILED, lambda size, core: Design(star(size), **core)),
    "TILES": (TILED, lambda size, core: Design(chain(sites=size), **core)),
}
CASES = [(name, core) for name, (cores, _) in SIZED.items() for core in sorted(cores)]
QUICK = ("WEIGHT", "FIFO_DEPTH", "KINDS")


def sized(name, size, core):
    return SIZED[name][1](size, CORES[core])


@pytest.mark.parametrize(
    ("name", "core"),
    [pytest.param(*case, marks=pytest.mark.slow if case[0] in QUICK else pytest.mark.long) for case in CASES],
)
def test_a_design_at_a_limit_is_generated_and_decodes(name, core, tmp_path):
    design = sized(name, getattr(limits, name), core)
    generate(design, tmp_path / "d.il")
    assert (
        simulate(design, shots=2, **{"round_period": 10**6} if design.streams else {}).cluster_mismatches == 0
    )


@pytest.mark.parametrize(("name", "core"), CASES)
def test_one_past_a_limit_is_refused(name, core):
    limit = getattr(limits, name)
    with pytest.raises(HeliosError, match=f"{limit:,}"):
        sized(name, limit + 1, core)


@pytest.mark.parametrize("core", TILED)
@pytest.mark.parametrize("name", ["TILE_KINDS", "SIGNAL_BITS"])
def test_the_kinds_of_tile_and_the_tiles_in_a_window(name, core, monkeypatch):
    plan = Design(chain(sites=40), **CORES[core]).plan
    size = len(plan.tile.kinds) if name == "TILE_KINDS" else plan.tile.count * plan.places
    monkeypatch.setattr(limits, name, size)
    Design(chain(sites=40), **CORES[core])
    monkeypatch.setattr(limits, name, size - 1)
    with pytest.raises(HeliosError, match=f"the limit is {size - 1}. Give a larger --tile"):
        Design(chain(sites=40), **CORES[core])


def calls_to_convert(design):
    with cProfile.Profile() as profile:
        to_rtlil(design)
    return sum(entry.callcount for entry in profile.getstats())


@pytest.mark.parametrize("core", slow_except(["window", "tiled incremental"], "tiled incremental"))
def test_the_work_grows_no_faster_than_the_observables(core):
    few, more, most = (calls_to_convert(sized("OBSERVABLES", size, core)) for size in (8, 72, 136))
    assert most - more < 1.15 * (more - few)


@pytest.mark.slow
def test_a_long_window_needs_no_deep_stack():
    design, allowed = sized("WINDOW", 200, "incremental"), sys.getrecursionlimit()
    sys.setrecursionlimit(len(inspect.stack()) + 350)
    try:
        assert "module" in to_rtlil(design)
    finally:
        sys.setrecursionlimit(allowed)


@pytest.mark.long
def test_an_array_whose_outputs_together_are_past_the_widest_signal(monkeypatch, tmp_path):
    """The array then stays inside its parent, since Amaranth cannot give an instance that many outputs."""
    design = Design(Graph.from_circuit(memory(3, 2, 0.01)), correlated=True)
    assert "module \\helios_decoder__array\n" in to_rtlil(design)
    monkeypatch.setattr(limits, "SIGNAL_BITS", design.plan.edge_count)
    assert "module \\helios_decoder__array\n" not in to_rtlil(design)
    found, modelled = (simulate(design, shots=200, engine=engine) for engine in ("verilator", "model"))
    assert found.histogram == modelled.histogram and found.cluster_mismatches == 0
    monkeypatch.setattr(limits, "SIGNAL_BITS", design.plan.edge_count - 1)
    with pytest.raises(HeliosError, match="the dedicated array holds"):
        generate(design, tmp_path / "d.v")


def test_a_long_generation_says_what_it_is_doing(monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("HELIOS_NOTE_SECONDS", "0")
    assert main(f"generate -d 3 --window 4 --commit 1 -o {tmp_path}/d.il".split()) == 0
    assert "A large decoder can take minutes. With --folded, only" in capsys.readouterr().err
