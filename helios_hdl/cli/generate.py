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

    design = design_from(options, for_hardware=True)
    manifest = generate(design, options.output, **given(options, "top", "axi", "registers", "dma"))
    pes, axis, folding = len(design.vertices), design.graph.time_axis, design.folding
    edges = len(folding.layout.slots if folding else design.array.edges)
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
    if spared := (folding.layout.sites if folding else len(design.array.wired)) - pes:
        summary += f"\n{spared:,} more detectors need no PE, since their edges flip no observable."
    if folding:
        facts["kinds"] = kinds = len(folding.kinds)
        summary += (
            f"\nA shot is {folding.timeline.length:,} beat(s), and the table has {kinds} kind(s) of round."
        )
    elif axis is None:
        summary += "\nNo coordinate is time, so a shot is one beat."
    elif options.distance is None:
        rounds = design.length or len(design.graph.rounds)
        summary += f"\nTime is coordinate {axis}, counted from 0, which makes {rounds:,} beat(s) of a shot."
    return facts, summary
