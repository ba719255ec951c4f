"""A manifest as a file: its text, and reading one back after an editor has saved it."""

import json
import re
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from ..base.errors import HeliosError
from ..base.text import read_text
from ..graph.fold.repeats import Repeat
from .config import PES

FORMAT = 1


class _OrNull(NamedTuple):
    form: Any


_FIELD = {"offset": int, "width": int}
_TABLE = [[_OrNull(int)]]


def _payload(*fields: str) -> dict[str, Any]:
    return {"width": int, "fields": dict.fromkeys(fields, _FIELD)}


#: What every manifest holds. A type, a tuple of choices, a list of one form, or the keys of an object.
_FORM = {
    "format": int,
    "fingerprint": re.compile("[0-9a-fA-F]{8}"),
    "pe": PES,
    "observables": int,
    "detectors": int,
    "max_weight": int,
    "passes": int,
    "syndrome": _payload(),
    "result": _payload("observables", "unexplained"),
    "config": _OrNull(_payload("weight", "edge")),
    "streaming": _OrNull(dict.fromkeys(("window", "commit", "head_rounds", "tail_rounds"), int)),
    "beats": _TABLE,
    "erasure_beats": _OrNull(_TABLE),
    "heralds": [{"detector": int, "edges": [int]}],
    "assumed_observables": [int],
    "edges": [{"detectors": [int], "weight": int, "observables": [int], "assumed": (False, True)}],
}
_REPEATS = [dict.fromkeys(Repeat._fields, int)]
_ENDING_FORM = {"detectors": int, "beats": _TABLE, "kinds": [int], "repeats": _REPEATS}
#: What the manifest of a folded core holds besides.
_FOLDED_FORM = {
    "kinds": [int],
    "streaming": {"repeats": _REPEATS},
    "syndrome": _payload("kind"),
    "config": _OrNull(_payload("kind", "apply")),
    "table": [{"weights": [_OrNull(int)], "observables": [[int]], "assumed": [int]}],
}
#: And that of a decoder which takes measurements.
_MEASURED_FORM = {
    "measurements": int,
    "measurement_beats": _TABLE,
    "syndrome": _payload("measurements"),
    "result": _payload("outcomes"),
}


class _Damaged(Exception):
    """Its arguments are the path of a value, and what is wrong with it."""


def manifest_text(manifest: dict[str, Any]) -> str:
    """JSON with one line for each key, beat and edge."""

    def lines(value: Any) -> str:
        if isinstance(value, list) and value and not isinstance(value[0], int | float):
            return "[\n" + ",\n".join(f"    {json.dumps(item, default=int)}" for item in value) + "\n  ]"
        return json.dumps(value, default=int)

    return "{\n" + ",\n".join(f'  "{key}": {lines(value)}' for key, value in manifest.items()) + "\n}\n"


def _parse(text: str) -> Any:
    def number(written: str) -> float:
        value = float(written)
        return int(value) if value.is_integer() else value

    return json.loads(text, parse_float=number)


def _check(value: Any, form: Any, where: str) -> None:
    def require(holds: object, what: str) -> None:
        if not holds:
            raise _Damaged(where, f"should be {what}, not {json.dumps(value)[:40]}")

    if isinstance(form, _OrNull):
        if value is not None:
            _check(value, form.form, where)
    elif isinstance(form, dict):
        require(isinstance(value, dict), "an object")
        for key, inner in form.items():
            if key not in value:
                raise _Damaged(f"{where}.{key}", "is missing")
            _check(value[key], inner, f"{where}.{key}")
    elif isinstance(form, list):
        require(isinstance(value, list), "a list")
        for index, item in enumerate(value):
            _check(item, form[0], f"{where}[{index}]")
    elif isinstance(form, tuple):
        require(value in form, " or ".join(map(json.dumps, form)))
    elif form is int:
        require(type(value) is int and 0 <= value < 2**48, "a whole number")
    else:
        require(isinstance(value, str) and form.fullmatch(value), "8 hex digits, in quotes")


def _require(holds: object, where: str, what: str) -> None:
    if not holds:
        raise _Damaged(f".{where}", what)


def _check_shares(shares: Any, count: int, where: str) -> None:
    fit = isinstance(shares, list) and all(type(s) in (int, float) and 0 <= s <= 1 for s in shares)
    _require(fit and len(shares) == count, where, "should have a number from 0 to 1 for each edge")


def other_endings(manifest: dict[str, Any]) -> list[dict[str, Any]]:
    """The manifest with the rounds of each of its `other_endings` in place of its own."""
    return [
        manifest | ending | {"streaming": manifest["streaming"] | {"repeats": ending["repeats"]}}
        for ending in manifest.get("other_endings") or ()
    ]


def _check_rounds(manifest: dict[str, Any]) -> None:
    kinds, table, rounds = manifest["kinds"], manifest["table"], len(manifest["beats"])
    fit = len(kinds) == rounds and max(kinds, default=len(table)) < len(table)
    _require(fit, "kinds", "should name an entry for each beat")
    for repeat in manifest["streaming"]["repeats"]:
        fit = repeat["first"] < repeat["first"] + repeat["period"] * repeat["listed"] <= rounds
        _require(fit and repeat["detectors"], "streaming.repeats", "should lie among the beats")


def _check_folded(manifest: dict[str, Any]) -> None:
    _check(manifest, _FOLDED_FORM, "")
    _check_rounds(manifest)
    _check(manifest.get("other_endings"), _OrNull([_ENDING_FORM]), ".other_endings")
    for number, ending in enumerate(other_endings(manifest)):
        try:
            _check_rounds(ending)
            widths = {len(row) for row in (*ending["beats"], *manifest["beats"])}
            _require(len(widths) == 1, "beats", "should have rows as wide as those of the manifest's own")
        except _Damaged as damage:
            raise _Damaged(f".other_endings[{number}]{damage.args[0]}", damage.args[1]) from None
    table = manifest["table"]
    slots = len(table[0]["weights"])
    for number, entry in enumerate(table):
        fit = len(entry["weights"]) == len(entry["observables"]) == slots <= len(manifest["edges"])
        _require(fit, f"table[{number}]", "should have a weight and observables for each slot")
        if "hint_shares" in entry:
            _check_shares(entry["hint_shares"], slots, f"table[{number}].hint_shares")


def _check_beats(
    manifest: dict[str, Any], key: str, field: str, count: int, others: Sequence[int] = ()
) -> None:
    """A field that is made from measurements is on no port, so its own first row gives its width."""
    rows, fields = manifest[key] or [], manifest["syndrome"]["fields"]
    is_made = rows and "measurements" in fields and field not in fields
    width = len(rows[0]) if is_made else fields.get(field, {}).get("width")
    _require(rows and {len(row) for row in rows} == {width}, key, f"should have rows of {width} bits")
    listed = sorted([*others, *(entry for row in rows for entry in row if entry is not None)])
    whole = len(listed) == count and listed == list(range(count))
    _require(whole, key, f"should list each of the {count} {field} once")


def _check_measured(manifest: dict[str, Any]) -> None:
    _check(manifest, _MEASURED_FORM, "")
    _check_beats(manifest, "measurement_beats", "measurements", manifest["measurements"])
    fit = len(manifest["measurement_beats"]) == len(manifest["beats"])
    _require(fit, "measurement_beats", "should have a row for each beat")


def _check_agreement(manifest: dict[str, Any]) -> None:
    for name in ("syndrome", "result"):
        payload = manifest[name]
        _check(payload, _payload(*payload["fields"]), f".{name}")
        widths = sum(field["width"] for field in payload["fields"].values())
        _require(widths == payload["width"], f"{name}.width", "is not the sum of its fields")
    fields, edges = manifest["syndrome"]["fields"], manifest["edges"]
    if "measurements" in fields or manifest.get("measurement_beats") is not None:
        _check_measured(manifest)
    else:
        _check(manifest["syndrome"], _payload("detectors"), ".syndrome")
    flips = manifest["result"]["fields"]["observables"]["width"]
    _require(flips == manifest["observables"], "observables", "is not the width of the result's field")
    folded = "kind" in fields or manifest.get("kinds") is not None or manifest.get("table") is not None
    # A folded core's flags number the experiment's edges, and its `edges` are slots.
    flagged = [edge for row in manifest["erasure_beats"] or () for edge in row if edge is not None]
    flags = len(flagged if folded else edges)
    heralds = [herald["detector"] for herald in manifest["heralds"]]
    _check_beats(manifest, "beats", "detectors", manifest["detectors"], heralds)
    if manifest["erasure_beats"] is not None or "erasures" in fields:
        _check_beats(manifest, "erasure_beats", "erasures", flags)
    erased = [edge for herald in manifest["heralds"] for edge in herald["edges"]]
    fit = not heralds or (manifest["erasure_beats"] and max(erased, default=-1) < flags)
    _require(fit, "heralds", "names an edge that has no erasure flag")
    for index, edge in enumerate(edges):
        _require(len(edge["detectors"]) in (1, 2), f"edges[{index}]", "should have one detector or two")
    for bits in (manifest["assumed_observables"], *(edge["observables"] for edge in edges)):
        _require(max(bits, default=-1) < flips, "observables", "is less than the edges name")
    if (shares := manifest.get("hint_shares")) is not None:
        _check_shares(shares, len(edges), "hint_shares")
    if folded:
        _check_folded(manifest)
    if manifest["config"] and (manifest["passes"] > 1 or shares or folded):
        scale = manifest.get("scale")
        _require(isinstance(scale, int | float) and 0 < scale < 1e9, "scale", "should be a positive number")
    if stream := manifest["streaming"]:
        middle = len(manifest["beats"]) - stream["head_rounds"] - stream["tail_rounds"]
        _require(middle > 0, "streaming", "leaves no middle round among the beats")


def read_manifest(path: str | PathLike[str]) -> dict[str, Any]:
    text, remedy = read_text(path), "Give the .json file as `helios generate` wrote it."
    try:
        manifest = _parse(text)
    except (ValueError, RecursionError) as error:
        cause = f"line {error.lineno}: {error.msg}" if isinstance(error, json.JSONDecodeError) else "not JSON"
        raise HeliosError(f"{path} is not a whole manifest: {cause}. {remedy}") from None
    if isinstance(manifest, dict) and type(manifest.get("format")) is int and manifest["format"] > FORMAT:
        raise HeliosError(
            f"{path} has format {manifest['format']}, and this release reads {FORMAT}. Upgrade Helios."
        )
    try:
        _check(manifest, _FORM, "")
        _check_agreement(manifest)
    except _Damaged as damage:
        where, what = damage.args
        key = re.match(r"\.?(\w*)", where)[1]  # type: ignore[index]
        found = re.search(rf'(?m)^\s*"{key}"\s*:', text)
        line = f"from line {text.count(chr(10), 0, found.end()) + 1}, " if found else ""
        raise HeliosError(
            f"{path} is not a whole manifest: {line}{where.lstrip('.') or 'it'} {what}. {remedy}"
        ) from None
    return manifest


def is_manifest(path: Path) -> bool:
    """Of any release."""
    try:
        content = _parse(read_text(path))
    except (ValueError, RecursionError):
        return False
    return isinstance(content, dict) and content.keys() >= {"format", "fingerprint", "beats"}


def require_replaceable(path: Path) -> None:
    """The user names a decoder and not its manifest, so a file in that place may be anyone's."""
    if path.is_file() and path.stat().st_size and not is_manifest(path):
        raise HeliosError(
            f"The manifest would overwrite {path}, which is not a Helios manifest. "
            "Move that file, or give the output another name."
        )
