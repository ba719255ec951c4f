"""How a simulator watches a core for its trace: in Python for Amaranth's, and in Verilog for Verilator."""

from typing import Any

from helios_hdl.design.dedicated_plan import ArrayPlan, BlockPlan, WindowPlan
from helios_hdl.design.folded_plan import FoldedPlan
from helios_hdl.design.incremental_plan import IncrementalPlan
from helios_hdl.design.plan import Plan
from helios_hdl.gateware.dedicated.commands import command_layout
from helios_hdl.gateware.folded.signatures import visit_layout

#: One row of a `Trace`, as integers.
Traced = tuple[int, int, int]


class DedicatedProbe:
    """Reads the array when its controller finishes."""

    def __init__(self, plan: ArrayPlan) -> None:
        self._plan = plan
        self._hint_source = 0

    def sample(self, ctx: Any, core: Any) -> Traced | None:
        """Call this in each cycle of Amaranth's simulator.

        It returns the trace of a decode that ends then.
        """
        if ctx.get(core.solver.array.commands[0].retry):
            self._hint_source = ctx.get(core.solver.array.correction)
        if not ctx.get(core.solver.controller.control.finish):
            return None
        hint_source = self._hint_source
        self._hint_source = 0
        return ctx.get(core.solver.array.grown), ctx.get(core.solver.array.correction), hint_source

    def verilog(self) -> str:
        """Statements for Verilator's bench, which drive `finishing` and the three fields of a trace."""
        plan = self._plan
        array = "decoder.core.solver.array"
        retry = f"{array}.commands__0[{command_layout(plan)['retry'].offset}]" if plan.late_hints else "0"
        grown, correction = (f"{array}.{name}" if plan.edge_count else 0 for name in ("grown", "correction"))
        return f"""
  assign finishing = decoder.core.solver.controller.control__finish;
  always @* begin grown = {grown}; correction = {correction}; end
  always @(posedge clk) if (finishing || rst) hint_source <= 0; else if ({retry}) hint_source <= correction;
"""


class FoldedProbe:
    """Keeps a copy of each round on its way to the RAM. Its methods are those of `DedicatedProbe`.

    The correction has only the rounds that the commit sweep read.
    """

    def __init__(self, plan: FoldedPlan) -> None:
        self._plan = plan
        self._slots = plan.edge_count
        self._rows: list[dict[int, int]] = [{}, {}, {}]
        self._previewed = 0

    def sample(self, ctx: Any, core: Any) -> Traced | None:
        grown, correction, hint_source = self._rows
        visited = ctx.get(core.array.visited)
        if ctx.get(core.controller.pause.idle):
            self._rows = [{}, {}, {}]
        elif visited.valid:
            grown[visited.round] = ctx.get(core.array.grown)
            if ctx.get(core.array.correction.committed):
                correction[visited.round] = ctx.get(core.array.correction.flipped)
        if visited.previews:
            hint_source[self._previewed] = ctx.get(core.array.correction.flipped)
        self._previewed = self._previewed + 1 if visited.previews else 0
        if not ctx.get(core.controller.verdict.answered):
            return None
        a, b, c = (sum(bits << k * self._slots for k, bits in rows.items()) for rows in self._rows)
        return a, b, c

    def verilog(self) -> str:
        array = "decoder.core.array"
        slots = self._slots
        visited = {
            name: f"{array}.visited[{at.offset} +: {at.width}]" for name, at in visit_layout(self._plan)
        }

        def copy(target: str, round: str, source: str) -> str:
            return f"{target}[{round} * {slots} +: {slots}] <= {array}.{source};" if slots else ";"

        return f"""
  assign finishing = decoder.core.controller.verdict__answered;
  integer previewed = 0;
  always @(posedge clk) begin
    previewed <= {visited["previews"]} ? previewed + 1 : 0;
    if (decoder.core.controller.pause__idle) begin grown <= 0; correction <= 0; hint_source <= 0; end
    if ({visited["valid"]}) {copy("grown", visited["round"], "grown")}
    if ({array}.correction__committed) {copy("correction", visited["round"], "correction__flipped")}
    if ({visited["previews"]}) {copy("hint_source", "previewed", "correction__flipped")}
  end
"""


class IncrementalProbe:
    """As `FoldedProbe`, for a window that moves. Every visit gives its round's correction."""

    def __init__(self, plan: IncrementalPlan) -> None:
        self._plan = plan
        self._slots = plan.edge_count
        self._rows = [(0, 0)] * plan.places

    def sample(self, ctx: Any, core: Any) -> Traced | None:
        window = core.controller.window
        if written := ctx.get(core.scheduler.places.written):
            self._rows[written.bit_length() - 1] = (
                ctx.get(core.array.grown),
                ctx.get(core.array.correction.flipped),
            )
        traced = None
        if ctx.get(core.controller.verdict.answered):
            grown, correction = (
                sum(bits << k * self._slots for k, bits in enumerate(rows))
                for rows in zip(*self._rows, strict=True)
            )
            traced = grown, correction, 0
        gone = self._plan.places if ctx.get(window.ends) else self._plan.commit * ctx.get(window.moves)
        self._rows = self._rows[gone:] + [(0, 0)] * gone
        return traced

    def verilog(self) -> str:
        core = "decoder.core"
        slots = self._slots

        def copy(target: str, source: str) -> str:
            return f"{target}[place * {slots} +: {slots}] <= {core}.array.{source};" if slots else ""

        gone = self._plan.commit * slots
        return f"""
  assign finishing = {core}.controller.verdict__answered;
  always @(posedge clk) begin
    for (integer place = 0; place < {self._plan.places}; place = place + 1)
      if ({core}.scheduler.places__written[place]) begin
        {copy("grown", "grown")} {copy("correction", "correction__flipped")}
      end
    if ({core}.controller.window__moves) begin
      grown <= grown >> {gone}; correction <= correction >> {gone};
    end
    if ({core}.controller.window__ends || rst) begin grown <= 0; correction <= 0; hint_source <= 0; end
  end
"""


_PROBES: dict[type, Any] = {
    BlockPlan: DedicatedProbe,
    WindowPlan: DedicatedProbe,
    FoldedPlan: FoldedProbe,
    IncrementalPlan: IncrementalProbe,
}


def probe_for(plan: Plan) -> DedicatedProbe | FoldedProbe | IncrementalProbe:
    return _PROBES[type(plan)](plan)
