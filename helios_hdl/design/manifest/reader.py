"""Reading a manifest that a user has kept, and saying what is wrong with one that is damaged.

`manifest_schema.py` checks the type of each value. The checks here are of values that must agree.
"""

import json
import re
from collections.abc import Sequence
from os import PathLike
from typing import Any

from pydantic import ValidationError

from ...base.errors import HeliosError
from ...base.text import read_text
from .file import FORMAT, parse_json
from .schema import Manifest

#: What a value should have been, by the type of pydantic's error. For other types, its own words serve.
_EXPECTED = {
    "int_type": "a whole number",
    "model_type": "an object",
    "dict_type": "an object",
    "list_type": "a list",
    "string_pattern_mismatch": "8 hex digits, in quotes",
    **dict.fromkeys(("too_short", "too_long"), "one detector or two"),
}


class _Damaged(Exception):
    """Its arguments are the path of a value, and what is wrong with that value."""


def _check_types(manifest: Any) -> None:
    try:
        Manifest.model_validate(manifest)
    except ValidationError as errors:
        error = errors.errors()[0]
        where = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in error["loc"])
        if error["type"] == "missing":
            raise _Damaged(where, "is missing") from None
        expected = _EXPECTED.get(
            error["type"], error["msg"].removeprefix("Input should be ").replace("'", '"')
        )
        raise _Damaged(where, f"should be {expected}, not {json.dumps(error['input'])[:40]}") from None


def _require_keys(manifest: dict[str, Any], *paths: str) -> None:
    """For the keys that only some decoders have. A path is like "config.fields.kind"."""
    for path in paths:
        value: Any = manifest
        for key in path.split("."):
            value = value.get(key)
            _require(value is not None, path, "is missing")


def _require(holds: object, where: str, what: str) -> None:
    if not holds:
        raise _Damaged(f".{where}", what)


def _check_shares(shares: list[float] | None, count: int, where: str) -> None:
    _require(shares is None or len(shares) == count, where, "should have a number from 0 to 1 for each edge")


def other_endings(manifest: dict[str, Any]) -> list[dict[str, Any]]:
    """The manifest with the rounds of each of its `other_endings` in place of its own."""
    return [
        manifest | ending | {"streaming": manifest["streaming"] | {"repeats": ending["repeats"]}}
        for ending in manifest.get("other_endings") or ()
    ]


def _check_rounds(manifest: dict[str, Any]) -> None:
    kinds = manifest["kinds"]
    table = manifest["table"]
    rounds = len(manifest["beats"])
    fit = len(kinds) == rounds and max(kinds, default=len(table)) < len(table)
    _require(fit, "kinds", "should name an entry for each beat")
    for repeat in manifest["streaming"]["repeats"]:
        fit = repeat["first"] < repeat["first"] + repeat["period"] * repeat["listed"] <= rounds
        _require(fit and repeat["detectors"], "streaming.repeats", "should lie among the beats")


def _check_folded(manifest: dict[str, Any]) -> None:
    _require_keys(manifest, "kinds", "table", "streaming.repeats", "syndrome.fields.kind")
    if manifest["config"]:
        _require_keys(manifest, "config.fields.kind", "config.fields.apply")
    _check_rounds(manifest)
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
        _check_shares(entry.get("hint_shares"), slots, f"table[{number}].hint_shares")
    if manifest.get("tiles") or "tile" in (manifest["config"] or {}).get("fields", ()):
        _check_tiles(manifest, slots)


def _check_tiles(manifest: dict[str, Any], slots: int) -> None:
    _require_keys(manifest, "tiles", *["config.fields.tile"] * bool(manifest["config"]))
    for key in filter(manifest.get, ("tiles", "first_pass_tiles")):
        rows = manifest[key]["slots"]
        _require(len(rows) == manifest[key]["count"], f"{key}.slots", "should have a row for each tile")
        listed = [slot for row in rows for slot in row if slot is not None]
        fit = len(set(listed)) == len(listed) and max(listed, default=-1) < slots
        _require(fit, f"{key}.slots", f"should list each of the {slots} slots once at most")


def _check_beats(
    manifest: dict[str, Any], key: str, field: str, count: int, others: Sequence[int] = ()
) -> None:
    """Check that the table `key` lists each of `count` numbers once, in rows as wide as a `field` of the
    beat.

    `others` are the numbers that travel in no beat. A field that is made from measurements is on no port, so
    its own first row gives its width.
    """
    rows = manifest[key] or []
    fields = manifest["syndrome"]["fields"]
    is_made = rows and "measurements" in fields and field not in fields
    width = len(rows[0]) if is_made else fields.get(field, {}).get("width")
    _require(rows and {len(row) for row in rows} == {width}, key, f"should have rows of {width} bits")
    listed = sorted([*others, *(entry for row in rows for entry in row if entry is not None)])
    whole = len(listed) == count and listed == list(range(count))
    _require(whole, key, f"should list each of the {count} {field} once")


def _check_measured(manifest: dict[str, Any]) -> None:
    _require_keys(manifest, "measurements", "measurement_beats")
    _require_keys(manifest, "syndrome.fields.measurements", "result.fields.outcomes")
    _check_beats(manifest, "measurement_beats", "measurements", manifest["measurements"])
    fit = len(manifest["measurement_beats"]) == len(manifest["beats"])
    _require(fit, "measurement_beats", "should have a row for each beat")


def _check_processor(manifest: dict[str, Any]) -> None:
    _require_keys(manifest, "processor", "qubits", "scale", "syndrome.fields.measurements")
    _require_keys(manifest, *["config.fields.tile", "config.fields.apply"] * bool(manifest["config"]))
    machine = manifest["processor"]
    cells = sorted(cell for row in machine["tiles"] for cell in row if cell is not None)
    fit = len(cells) == machine["rows"] * machine["columns"] and cells == list(range(len(cells)))
    _require(fit, "processor.tiles", "should list each cell once")
    fit = len(manifest["qubits"]) == manifest["syndrome"]["fields"]["measurements"]["width"]
    _require(fit, "qubits", "should have an entry for each bit of the field measurements")


def _check_soft(manifest: dict[str, Any]) -> None:
    _require_keys(manifest, "soft_cuts", "syndrome.fields.soft", "syndrome.fields.measurements")
    cuts, fields = manifest["soft_cuts"], manifest["syndrome"]["fields"]
    bits, rest = divmod(fields["soft"]["width"], max(fields["measurements"]["width"], 1))
    fit = not rest and bits in (1, 2) and len(cuts) == 2**bits - 1 and cuts == sorted(cuts)
    _require(fit, "soft_cuts", "should rise, with one cut between each two levels of the field soft")


def _check_agreement(manifest: dict[str, Any]) -> None:
    _require_keys(manifest, "result.fields.unexplained")
    if manifest["config"]:
        _require_keys(manifest, "config.fields.weight", "config.fields.edge")
    for name in ("syndrome", "result"):
        payload = manifest[name]
        widths = sum(field["width"] for field in payload["fields"].values())
        _require(widths == payload["width"], f"{name}.width", "is not the sum of its fields")
    if manifest.get("soft_cuts") is not None or "soft" in manifest["syndrome"]["fields"]:
        _check_soft(manifest)
    is_processor = manifest.get("processor") or "operations" in manifest["syndrome"]["fields"]
    (_check_processor if is_processor else _check_experiment)(manifest)


def _check_experiment(manifest: dict[str, Any]) -> None:
    _require_keys(manifest, "result.fields.observables")
    fields = manifest["syndrome"]["fields"]
    edges = manifest["edges"]
    if "measurements" in fields or manifest.get("measurement_beats") is not None:
        _check_measured(manifest)
    else:
        _require_keys(manifest, "syndrome.fields.detectors")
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
    for bits in (manifest["assumed_observables"], *(edge["observables"] for edge in edges)):
        _require(max(bits, default=-1) < flips, "observables", "is less than the edges name")
    shares = manifest.get("hint_shares")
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
    """The keys of a manifest of this or any earlier release, after every check."""
    text = read_text(path)
    remedy = "Give the .json file as `helios generate` wrote it."
    try:
        manifest = parse_json(text)
    except (ValueError, RecursionError) as error:
        cause = f"line {error.lineno}: {error.msg}" if isinstance(error, json.JSONDecodeError) else "not JSON"
        raise HeliosError(f"{path} is not a whole manifest: {cause}. {remedy}") from None
    if isinstance(manifest, dict) and type(manifest.get("format")) is int and manifest["format"] > FORMAT:
        raise HeliosError(
            f"{path} has format {manifest['format']}, and this release reads {FORMAT}. Upgrade Helios."
        )
    try:
        _check_types(manifest)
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
