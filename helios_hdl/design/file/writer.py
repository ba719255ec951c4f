"""Writing a design file: the one that `helios plan` chooses, and the record that each build leaves.

A `design` here is a `Design`. That class reads design files, and so cannot be imported from this package.
"""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from textwrap import wrap
from typing import Any

import stim
import tomlkit

from ...base.errors import HeliosError
from ...base.files import require_apart, require_writable
from ...base.text import read_text
from ...graph.surface_code import SurfaceCode
from ..config import DESIGN_OPTIONS
from ..manifest.making import fingerprint_of
from .format import BUILD_SEAL, FORMAT, KEYS, PLAN_SEAL, is_sealed, key_of, sealed


def _relative(source: Path | None, folder: Path) -> str | None:
    """The path from a design file's folder to its source, or None if that cannot be read a second time."""
    if source is None or not source.is_file() or source.parts[1:2] in (("dev",), ("proc",)):
        return None
    path = Path(os.path.relpath(source.parent.resolve() / source.name, folder.resolve())).as_posix()
    # TOML is UTF-8, and a file's name need not be.
    return path if path == path.encode(errors="replace").decode() else None


def _source(design: Any, folder: Path) -> dict[str, Any]:
    graph = design.source
    if machine := design.machine:
        size = f"{machine.rows}x{machine.columns}"
        return {"processor": size, "distance": machine.distance, "noise": machine.noise}
    if isinstance(code := graph.origin, SurfaceCode):
        spread = {"spread": code.spread, "spread_seed": code.spread_seed} if code.spread else {}
        return {"distance": code.distance, "length": code.rounds, **spread}
    key = "circuit" if isinstance(graph.origin, stim.Circuit) else "dem"
    path = _relative(graph.path, folder)
    return {key: path, "digest": graph.digest} if path else {}


def _prior(design: Any, folder: Path) -> dict[str, Any]:
    prior = design.source.prior
    path = prior and _relative(prior.path, folder)
    return {"prior": path, "prior_digest": prior.digest} if path else {}


def options_of(design: Any) -> dict[str, Any]:
    """Every option that has an effect, with its default if it was not given, by its name in Python."""
    found = {"max_weight": design.graph.max_weight, **design.source.read_with}
    for name, option in DESIGN_OPTIONS.items():
        if not option.needs or any(getattr(design, other) for other in option.needs):
            found[name] = getattr(design, name)
    return {name: value for name, value in found.items() if value is not None and value is not False}


def _plain(value: Any) -> Any:
    """A value as people write it, so that 60.0 is 60."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def design_file_text(
    design: Any, path: Path, settings: Mapping[str, Any], comments: Sequence[str] = (), **marks: str
) -> str:
    """The text of a design file at `path`. Each key has its meaning above it."""
    source = _source(design, folder := path.resolve().parent)
    source |= _prior(design, folder) if source else {}
    values = {"format": FORMAT, **source, **options_of(design), **design.settings, **settings, **marks}
    if not design.machine and "distance" in values and values["length"] == values["distance"]:
        del values["length"]
    document = tomlkit.document()
    for line in (line for comment in comments for line in wrap(comment, 100)):
        document.add(tomlkit.comment(line))
    for name, value in values.items():
        key = key_of(name)
        if value is not None and value is not False:
            meaning = KEYS[key].help
            document.add(tomlkit.nl())
            document.add(tomlkit.comment(f"{meaning[0].upper()}{meaning[1:]}."))
            document.add(key, _plain(value))
    return tomlkit.dumps(document)


def _is_ours(path: Path, seal: str) -> bool:
    """Whether nothing is at a path, or a file that we wrote under this seal and that nobody has edited."""
    if not os.path.lexists(path):
        return True
    return path.is_file() and os.access(path, os.R_OK) and is_sealed(read_text(path), seal)


def require_not_own(path: Path) -> None:
    """Refuse to write a plan over a file that the user wrote or edited."""
    is_ours = any(_is_ours(path, seal) for seal in (PLAN_SEAL, BUILD_SEAL))
    if path.is_file() and path.stat().st_size and not is_ours:
        raise HeliosError(
            f"The plan would overwrite {path}, which you wrote or edited. Move or delete that file, or give "
            "the output another name."
        )


def record_path(output: Path) -> Path:
    """Where the design file goes that records an output: X.toml, or X.used.toml if that is the user's own."""
    usual, other = output.with_suffix(".toml"), output.with_suffix(".used.toml")
    for path in (usual, other):
        if _is_ours(path, BUILD_SEAL):
            return path
    raise HeliosError(
        f"The design file would overwrite {usual} or {other}, and you wrote or edited both. "
        "Move one of them, or give the output another name."
    )


def record_of(design: Any, output: Path, **settings: Any) -> dict[Path, str]:
    """The path and the text of the design file that a build leaves beside its `output`."""
    path = record_path(output)
    require_apart([path], [design.source.path])
    require_writable(path)
    usage = "Give it as --design to predict, simulate or run, and they use exactly this decoder."
    text = design_file_text(design, path, settings, [usage], fingerprint=fingerprint_of(design.plan))
    return {path: sealed(text, BUILD_SEAL)}
