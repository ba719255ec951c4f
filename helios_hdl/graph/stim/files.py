"""Reading Stim circuits and detector error models, within our limits."""

import hashlib
import re
from collections.abc import Iterator
from itertools import accumulate
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import stim

from ...base import limits
from ...base.errors import HeliosError, Refusal, first_line
from ...base.text import read_text

_FEWER_OBSERVABLES = "Number the observables from 0 with no gaps, or share them among several decoders."
_KINDS = {stim.Circuit: ("circuit", "--circuit"), stim.DetectorErrorModel: ("detector error model", "--dem")}


def parse(
    text: str, path: str | PathLike[str], kind: type, flag: str | None = None
) -> stim.Circuit | stim.DetectorErrorModel:
    """The text of the file at `path`, which messages name, as a circuit or a model.

    `flag` gave that file, if neither `--circuit` nor `--dem` did.
    """
    # Without a final newline, Stim's parser reads an unclosed tag for ever.
    text += "\n"
    (other,) = _KINDS.keys() - {kind}
    name = _KINDS[kind][0]
    if "\0" in text:
        raise HeliosError(f"{path} is a binary file, not a Stim {name}. Check the path.")
    if text.count("{") > limits.NESTING:
        braces = re.findall(r"[{}]", re.sub(r"\[.*?\]|#.*", "", text))
        depth = max(accumulate(1 if brace == "{" else -1 for brace in braces), default=0)
        limits.require_within(
            "levels of repeat blocks", depth, limits.NESTING, "Merge nested loops into one."
        )
    try:
        return kind(text)
    except (ValueError, IndexError) as error:
        reason = first_line(error)
    try:
        other(text)
    except (ValueError, IndexError):
        raise HeliosError(f"{path} is not a Stim {name}: {reason}. Mend or export it again.") from None
    remedy = f"Give it as {_KINDS[other][1]}."
    if flag and kind is stim.Circuit:
        remedy = f"{flag} knows a model by its name, so rename it to end in .dem."
    elif flag:
        remedy = f"Give {flag} a model. `stim analyze_errors --decompose_errors` makes one from a circuit."
    raise Refusal(f"{path} is a Stim {_KINDS[other][0]}, not a {name}", remedy)


class Loaded(NamedTuple):
    """Our own copy of a circuit or a model. If it came from a file, also its path and its digest."""

    program: Any
    path: Path | None = None
    digest: str | None = None


def _digest(text: str) -> str:
    """A hash of a file's instructions, whatever its comments and indentation.

    Design files store it, so it must never change. That is why it is of the text, and not of Stim's printing.
    """
    bare = re.sub(r"(\[[^\]\n]*\])|#.*", r"\1", text) if "#" in text else text
    lines = filter(None, map(str.strip, bare.split("\n")))
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()[:16]


def load(given: object, kind: type, *, flag: str | None = None) -> Loaded:
    """Read a circuit or a model from a path, or copy one."""
    if isinstance(given, str | PathLike):
        text = read_text(given)
        return Loaded(parse(text, given, kind, flag), Path(given).absolute(), _digest(text))
    if not isinstance(given, kind):
        raise HeliosError(
            f"Expected a stim.{kind.__name__} or the path of one, not a {type(given).__name__}."
        )
    # Python's own `copy` goes through Stim's text, which is slow and keeps six digits of a probability.
    return Loaded(given.copy())  # type: ignore[attr-defined]


def _blocks(program: stim.Circuit | stim.DetectorErrorModel) -> Iterator[Any]:
    return (item for item in program if isinstance(item, stim.CircuitRepeatBlock | stim.DemRepeatBlock))


def nesting_of(program: stim.Circuit | stim.DetectorErrorModel) -> int:
    """How many levels of repeat blocks there are."""
    return max((1 + nesting_of(item.body_copy()) for item in _blocks(program)), default=0)


def most_repetitions(program: stim.Circuit | stim.DetectorErrorModel) -> int:
    """How often the innermost block of the longest nest of loops runs."""
    return max(
        (item.repeat_count * most_repetitions(item.body_copy()) for item in _blocks(program)), default=1
    )


def _flat_size(program: stim.Circuit | stim.DetectorErrorModel, repetitions: int = 1) -> int:
    limits.require_within("repetitions of a block", repetitions, limits.REPETITIONS)
    size = 0
    for item in program:
        if isinstance(item, stim.CircuitRepeatBlock | stim.DemRepeatBlock):
            size += _flat_size(item.body_copy(), repetitions * item.repeat_count)
        elif isinstance(item, stim.CircuitInstruction):
            size += repetitions * max(1, len(item.targets_copy()))
        else:
            size += repetitions
    return size


def check_size(program: stim.Circuit | stim.DetectorErrorModel) -> None:
    """Refuse what is past a limit, without unrolling a loop."""
    if isinstance(program, stim.DetectorErrorModel):
        limits.require_within("errors", program.num_errors, limits.ERRORS)
    else:
        limits.require_within(
            "qubits", program.num_qubits, limits.QUBITS, "Number the qubits from 0, with no gaps."
        )
    limits.require_within("detectors", program.num_detectors, limits.DETECTORS)
    limits.require_within("observables", program.num_observables, limits.OBSERVABLES, _FEWER_OBSERVABLES)
    limits.require_within("operations", _flat_size(program), limits.OPERATIONS)
