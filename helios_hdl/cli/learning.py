"""Fit a circuit's error model to recorded shots, and report what is wrong with the machine."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from ..base.errors import HeliosError
from .options import Outcome, add_recording, given, recording_from

if TYPE_CHECKING:
    from ..learning.findings import Finding, Learned

_HEADINGS = {
    "dead": "Dead checks, which fire at random:",
    "stuck": "Stuck checks, which hardly ever change:",
    "hot": "Hot checks, which fire more than the circuit says:",
    "correlated": "Correlated pairs, which no error of the circuit joins:",
}
#: The summary lists so many findings of each kind.
_SHOWN = 8
#: The machine is said to differ from its circuit beyond this ratio, either way.
_NOTICEABLE = 1.1


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--circuit", required=True, metavar="F", help="the Stim circuit, with rough noise")
    parser.add_argument("-o", "--output", required=True, metavar="F.dem", help="the fitted error model")
    parser.add_argument("--plot", metavar="F", help="draw the findings on the chip, as .png, .svg or .pdf")
    group = add_recording(parser, "the shots, as for `helios predict`", for_a_decoder=False)
    group.add_argument("--measurements", action="store_true", help="the shots are raw measurements")


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%" if share >= 1e-6 else "0%"


def _line(finding: "Finding") -> str:
    first, *others = (
        f"({', '.join(f'{x:g}' for x in place)})" if place else f"D{detector}"
        for place, detector in zip(finding.coordinates, finding.detectors, strict=True)
    )
    measured, expected = _percent(finding.measured), _percent(finding.expected)
    if not others:
        return f"  {first} fires in {measured} of rounds, and the circuit says {expected}."
    later = f", {finding.rounds_apart} round(s) later," * bool(finding.rounds_apart)
    return f"  {first} and{later} {others[0]} both fire in {measured} of rounds, and chance gives {expected}."


def _summary(learned: "Learned", options: Namespace) -> str:
    ratio = learned.noise_ratio
    lines = [f"Fitted {options.output} to {learned.shots:,} shots."]
    if 1 / _NOTICEABLE < ratio < _NOTICEABLE:
        lines.append("As a whole, the machine is about as noisy as the circuit says.")
    else:
        lines.append(f"As a whole, the machine has {ratio:.2f} times the noise that the circuit says.")
    for kind, heading in _HEADINGS.items():
        if found := [finding for finding in learned.findings if finding.kind == kind]:
            lines += [heading, *map(_line, found[:_SHOWN])]
            if len(found) > _SHOWN:
                lines.append(f"  There are {len(found) - _SHOWN:,} more, which --json lists.")
    if not learned.findings:
        lines.append("No check stands out as dead, stuck or hot, and no pair as correlated.")
    if options.plot:
        lines.append(f"Drew the chip in {options.plot}.")
    return "\n".join(lines)


def execute(options: Namespace) -> Outcome:
    from ..base.files import require_apart
    from ..learning.learn import learn

    if options.output == "-":
        raise HeliosError("The report needs standard output, so the model cannot go there. Name a file.")
    require_apart([1], [options.circuit, options.source, options.sweep])
    arguments = recording_from(options) | given(options, "output", "plot", "measurements")
    learned = learn(options.circuit, **arguments)
    facts = {
        "output": options.output,
        "plot": options.plot,
        "shots": learned.shots,
        "shots_wanted": learned.shots_wanted,
        "noise_ratio": learned.noise_ratio,
        "findings": [finding._asdict() for finding in learned.findings],
    }
    return facts, _summary(learned, options)
