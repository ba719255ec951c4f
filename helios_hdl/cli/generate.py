"""Write a decoder as Verilog or RTLIL, with its manifest."""

from argparse import ArgumentParser, Namespace

from .options import Outcome, add_design, add_module, design_from, given


def configure(parser: ArgumentParser) -> None:
    add_design(parser)
    parser.add_argument(
        "-o", "--output", required=True, metavar="F", help="F.v or F.il; the manifest is F.json"
    )
    add_module(parser, axi="wrap the decoder in AXI4-Stream ports")


def execute(options: Namespace) -> Outcome:
    from ..flow.generate import generate
    from ..shots.codec import BeatCodec

    design = design_from(options, for_hardware=True)
    manifest = generate(design, options.output, **given(options, "top", "axi", "registers", "dma"))
    plan = design.plan
    pes = len(plan.pes)
    edges = plan.edge_count
    axis = design.graph.time_axis
    beats = design.length or len(design.graph.rounds)
    facts = {
        "output": options.output,
        "manifest": str(manifest),
        "pes": pes,
        "edges": edges,
        "time_axis": axis,
    }
    summary = f"Wrote {options.output} and {manifest}: {pes:,} {design.pe} PEs and {edges:,} edges."
    if options.registers:
        facts["header"] = header = str(manifest.with_suffix(".h"))
        summary += f"\nThe registers are listed in {header}."
    if spared := plan.vertex_count - pes:
        summary += f"\n{spared:,} more detectors need no PE, since their edges flip no observable."
    if plan.kinds:
        facts["kinds"] = len(plan.kinds)
        beats = BeatCodec.of(plan).length
        summary += f"\nA shot is {beats:,} beat(s), and the table has {len(plan.kinds)} kind(s) of round."
    elif axis is None:
        summary += "\nNo coordinate is time, so a shot is one beat."
    elif options.distance is None:
        summary += f"\nTime is coordinate {axis}, counted from 0, which makes {beats:,} beat(s) of a shot."
    return facts, summary
