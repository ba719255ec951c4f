"""What a sweep varies: the surface code's distance and noise, or the circuit and the mode that decodes it."""

import hashlib
import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import stim

from helios_hdl.base import limits
from helios_hdl.base.errors import HeliosError, require_choice, require_integer, require_probability
from helios_hdl.base.text import read_text
from helios_hdl.design.config import PES
from helios_hdl.graph.prior import Prior
from helios_hdl.graph.stim import files as stim_files
from helios_hdl.graph.surface_code import SurfaceCode
from helios_hdl.graph.weights import MIN_WEIGHT

from .options import HINT_OPTIONS, MODES, SWEEP_OPTIONS


class Point(NamedTuple):
    """One point of a sweep of surface codes."""

    distance: int
    p: float
    pe: str
    max_weight: int

    @property
    def title(self) -> str:
        return f"d={self.distance}, p={self.p}"


class CircuitPoint(NamedTuple):
    """One point of a sweep of circuits.

    `circuit` is the file's name when it was first swept, and `digest` identifies it by its instructions.
    `options` are words such as `folded window=10 commit=5`.
    """

    circuit: str
    digest: str
    mode: str
    pe: str
    max_weight: int
    options: str

    @property
    def title(self) -> str:
        return f"{self.circuit} in the mode {self.mode}"


AnyPoint = Point | CircuitPoint


def options_of(words: str) -> dict[str, Any]:
    """The options that a point's words stand for."""
    pairs = (word.partition("=") for word in words.split())
    return {name: json.loads(value) if value else True for name, _, value in pairs}


def words_of(options: Mapping[str, Any]) -> str:
    """The reverse of `options_of`, in one fixed order."""
    given = [name for name in SWEEP_OPTIONS if options.get(name) is not None]
    flags = {name: name if options[name] is True else f"{name}={options[name]:.15g}" for name in given}
    return " ".join(word for name, word in flags.items() if options[name] is not False)


def _require_decoders(pes: Iterable[str], max_weights: Iterable[int]) -> None:
    for pe in pes:
        require_choice("PE", pe, PES)
    for weight in max_weights:
        require_integer("The maximum weight", weight, MIN_WEIGHT, limits.WEIGHT)


def surface_points(
    distances: Sequence[int],
    ps: Sequence[float],
    pes: Sequence[str],
    max_weights: Sequence[int],
    spread: float,
) -> list[Point]:
    for distance in distances:
        SurfaceCode(distance=distance, rounds=distance, spread=spread)
    for p in ps:
        require_probability(p)
    _require_decoders(pes, max_weights)
    return sorted({Point(d, float(p), pe, w) for d, p, pe, w in product(distances, ps, pes, max_weights)})


@dataclass(frozen=True)
class Texts:
    """A point's circuit and any prior, for a worker. Pickling would round their numbers."""

    circuit: str = ""
    prior: str = ""


class Circuits:
    """The circuits of a sweep, which share any `prior`. `texts` has each by its digest."""

    def __init__(self, paths: Iterable[str | os.PathLike[str]], prior: object = None) -> None:
        self.texts: dict[str, Texts] = {}
        self._prior = "" if prior is None else str(Prior.load(prior).model)
        self._names: dict[str, str] = {}
        for path in paths:
            if not isinstance(path, str | os.PathLike):
                raise HeliosError(
                    f"A sweep takes the paths of circuits, not a {type(path).__name__}. Save it first."
                )
            text = read_text(path) + "\n"
            stim_files.parse(text, path, stim.Circuit)
            words = " ".join(re.sub("#.*", "", text).upper().split())
            digest = "sha256:" + hashlib.sha256(words.encode()).hexdigest()[:16]
            name = "".join(c if c.isprintable() else "?" for c in os.fsdecode(path)).strip()
            self.texts.setdefault(digest, Texts(text, self._prior))
            self._names.setdefault(digest, name)

    def points(
        self,
        stored: Iterable[CircuitPoint],
        modes: Sequence[str],
        pes: Sequence[str],
        max_weights: Sequence[int],
        options: Mapping[str, Any],
    ) -> list[CircuitPoint]:
        """Every combination. A circuit that is already `stored` in the CSV keeps its name there."""
        _require_decoders(pes, max_weights)
        for mode in modes:
            require_choice("mode", mode, tuple(MODES))
        known = {point.digest: point.circuit for point in stored}
        for digest, name in self._names.items():
            if digest not in known and name in known.values():
                raise HeliosError(
                    f"{name} has changed since it was swept. Rename it, or give another output file."
                )
        if self._prior:
            # A point's words have only numbers, so one of those stands for the prior.
            options = {**options, "prior": int(hashlib.sha256(self._prior.encode()).hexdigest()[:12], 16)}
        unhinted = {name: value for name, value in options.items() if name not in HINT_OPTIONS}
        found = (
            CircuitPoint(
                known.get(digest, name), digest, mode, pe, w, words_of(options if MODES[mode] else unhinted)
            )
            for (digest, name), mode, pe, w in product(self._names.items(), modes, pes, max_weights)
        )
        return list(dict.fromkeys(found))
