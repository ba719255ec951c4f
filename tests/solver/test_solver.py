"""The solver by itself, against Union-Find from its definition."""

import subprocess

import pytest
from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import Out
from amaranth.sim import Simulator

from helios_hdl.flow.convert import library_rtlil, module_text, to_verilog
from helios_hdl.gateware.shared.shapes import Library, Placer
from tests.solver.bench import Bench, Problem
from tests.support import needs_icarus

_PATIENCE = 5000


def solved(problem):
    bench, found = Bench(problem, Placer()), []

    async def watch(ctx):
        for _ in range(_PATIENCE):
            if ctx.get(bench.done):
                found.extend(map(ctx.get, (bench.grown, bench.flipped, bench.unexplained)))
                return
            await ctx.tick()

    simulator = Simulator(bench)
    simulator.add_clock(1e-8)
    simulator.add_testbench(watch)
    simulator.run()
    return problem.assert_solved(*found)


@pytest.mark.parametrize("incremental", [False, True])
@pytest.mark.parametrize(("tiles", "in_blocks"), [(1, False), (3, False), (3, True)])
@pytest.mark.parametrize("seeds", [range(3), pytest.param(range(3, 40), marks=pytest.mark.long)])
def test_a_random_weighted_graph_gets_the_clusters_of_union_find(incremental, tiles, in_blocks, seeds):
    problems = (
        Problem(
            seed,
            incremental=incremental,
            pes=4 - seed % 3,
            tiles=tiles,
            rounds=3 + seed % 2,
            most=3 + seed % 7,
            in_blocks=in_blocks,
        )
        for seed in seeds
    )
    assert sum(len(solved(problem)) for problem in problems) > 3 * len(seeds)


class Pair(wiring.Component):
    """Two benches side by side."""

    def __init__(self, problems, placer):
        self._placer, self._benches = (
            placer,
            {f"bench{k}": Bench(each, placer) for k, each in enumerate(problems)},
        )
        super().__init__({name: Out(bench.signature) for name, bench in self._benches.items()})

    def elaborate(self, platform):
        m = Module()
        for name, bench in self._benches.items():
            wiring.connect(m, self._placer.add(m, name, bench), wiring.flipped(getattr(self, name)))
        return m


@needs_icarus
@pytest.mark.parametrize(
    "other",
    [
        # Its PEs, growth units and RAMs have the same names as the first solver's, and other widths.
        {"incremental": False, "tiles": 1, "rounds": 2, "most": 4},
        {"incremental": True, "tiles": 2, "rounds": 3, "most": 9},
    ],
)
def test_two_solvers_of_different_shapes_share_one_verilog_file(other, tmp_path):
    problems = Problem(1, incremental=False, pes=4, tiles=1, rounds=4, most=4), Problem(1, pes=4, **other)
    library = Library("pair")
    verilog = to_verilog(module_text("pair", Pair(problems, library)) + library_rtlil(library))
    shown = ", ".join(
        f"pair.bench{k}__{name}" for k in (0, 1) for name in ("grown", "flipped", "unexplained")
    )
    (tmp_path / "pair.v").write_text(f"""{verilog}
module top;
  reg clk = 0, rst = 1;
  pair pair(.clk(clk), .rst(rst));
  always #5 clk = ~clk;
  initial begin #12 rst = 0; #{10 * _PATIENCE} $finish; end
  always @(posedge clk) if (pair.bench0__done && pair.bench1__done) begin $display({
        shown.replace(",", ",,")
    }); $finish; end
endmodule
""")
    subprocess.run(["iverilog", "-g2012", "-o", "pair", "pair.v"], cwd=tmp_path, check=True)
    printed = subprocess.run(
        ["vvp", "-n", "pair"], cwd=tmp_path, check=True, capture_output=True, text=True
    ).stdout
    numbers = list(map(int, printed.split()[:6]))
    assert problems[0].assert_solved(*numbers[:3]) and problems[1].assert_solved(*numbers[3:])
    assert "module pair__solver_variant2" in verilog
