"""How each simulator watches a core for its trace: in Python for Amaranth's, and in Verilog for Verilator."""

from typing import Any

from helios_hdl.design.dedicated_plan import ArrayPlan, BlockPlan, WindowPlan
from helios_hdl.design.folded_plan import FoldedPlan
from helios_hdl.design.plan import Plan
from helios_hdl.gateware.dedicated.commands import command_layout
from helios_hdl.gateware.folded.layouts import MODE, visit_layout

Traced = tuple[int, int, int]


class DedicatedProbe:
    def __init__(self, plan: ArrayPlan) -> None:
        self._plan, self._hint_source = plan, 0

    def sample(self, ctx: Any, core: Any) -> Traced | None:
        """Call it in each cycle. Returns the trace of a decode that ends in it."""
        if ctx.get(core.array.commands[0].retry):
            self._hint_source = ctx.get(core.array.correction)
        if not ctx.get(core.controller.finish):
            return None
        hint_source, self._hint_source = self._hint_source, 0
        return ctx.get(core.array.grown), ctx.get(core.array.correction), hint_source

    def verilog(self) -> str:
        """Drives `finishing`, `grown`, `correction` and `hint_source`."""
        plan = self._plan
        core = "decoder.window.core" if plan.streams else "decoder.core"
        retry = (
            f"{core}.array.commands__0[{command_layout(plan)['retry'].offset}]" if plan.late_hints else "0"
        )
        grown, correction = (
            f"{core}.array.{name}" if plan.ports.edges else 0 for name in ("grown", "correction")
        )
        return f"""
  assign finishing = {core}.controller.finish;
  always @* begin grown = {grown}; correction = {correction}; end
  always @(posedge clk) if (finishing || rst) hint_source <= 0; else if ({retry}) hint_source <= correction;
"""


class FoldedProbe:
    """Keeps a copy of what passes on its way to the RAM. The correction is of the rounds that were read."""

    def __init__(self, plan: FoldedPlan) -> None:
        self._plan, self._slots = plan, len(plan.layout.slots)
        self._rows: list[dict[int, int]] = [{}, {}, {}]
        self._peeked = 0

    def sample(self, ctx: Any, core: Any) -> Traced | None:
        (grown, correction, hint_source), visited = self._rows, ctx.get(core.array.visited)
        if ctx.get(core.controller.idle):
            self._rows = [{}, {}, {}]
        elif visited.valid:
            grown[visited.round] = ctx.get(core.array.grown)
            if ctx.get(core.controller.mode.commit):
                correction[visited.round] = ctx.get(core.array.flipped)
        if visited.peeks:
            hint_source[self._peeked] = ctx.get(core.array.flipped)
        self._peeked = self._peeked + 1 if visited.peeks else 0
        if not ctx.get(core.controller.answered):
            return None
        a, b, c = (sum(bits << round * self._slots for round, bits in rows.items()) for rows in self._rows)
        return a, b, c

    def verilog(self) -> str:
        core, slots = "decoder.window", self._slots
        visited = {
            name: f"{core}.array.visited[{at.offset} +: {at.width}]" for name, at in visit_layout(self._plan)
        }

        commits = f"{core}.array.mode[{MODE['commit'].offset}]"

        def copy(target: str, round: str, source: str) -> str:
            return f"{target}[{round} * {slots} +: {slots}] <= {core}.array.{source};" if slots else ";"

        return f"""
  assign finishing = {core}.controller.answered;
  integer peeked = 0;
  always @(posedge clk) begin
    peeked <= {visited["peeks"]} ? peeked + 1 : 0;
    if ({core}.controller.idle) begin grown <= 0; correction <= 0; hint_source <= 0; end
    if ({visited["valid"]}) {copy("grown", visited["round"], "grown")}
    if ({visited["valid"]} && {commits}) {copy("correction", visited["round"], "flipped")}
    if ({visited["peeks"]}) {copy("hint_source", "peeked", "flipped")}
  end
"""


_PROBES: dict[type, Any] = {BlockPlan: DedicatedProbe, WindowPlan: DedicatedProbe, FoldedPlan: FoldedProbe}


def probe_for(plan: Plan) -> DedicatedProbe | FoldedProbe:
    return _PROBES[type(plan)](plan)
