"""Reading a design file, and combining it with the flags that stand beside it."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Self

from ...base.durations import microseconds
from ...base.errors import HeliosError
from ...base.text import read_text
from ..config import OF_A_PROCESSOR, OPTIONS, converted_options, flag_of
from .format import BUILD_SEAL, FORMAT, KEYS, SETTINGS, SOURCES, is_sealed, key_of

#: Far more than any design file has. A circuit that is given by mistake may have gigabytes.
_MOST_BYTES = 1_000_000
_EXPECTED = {
    bool: "true or false, with no quotes",
    int: "a whole number, with no quotes",
    float: "a number, with no quotes",
    str: "text in quotes",
}
#: Names from Python and from the flags, which look nothing like their keys.
_KNOWN_AS = {"length": "rounds", "d": "distance", "enable_correlations": "correlated", "version": "format"}
#: Flags of single commands, which describe a run and not a decoder.
_ONLY_FLAGS = ("board", "chip", "engine", "luts", "output", "p", "prefer", "round_period", "seed", "shots")
_LENGTHS = ("length", "repeat")


@dataclass(frozen=True, kw_only=True)
class Request:
    """The decoder that a user asks for, by flags, by a design file or by both.

    `options` has the source and the options by their Python names, and `settings` those of `SETTINGS`.
    """

    options: dict[str, Any] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    #: The design file, and its text.
    path: str = ""
    text: str = ""
    #: What the source and the decoder were when the file was written, where they should still be the same.
    digest: str | None = None
    prior_digest: str | None = None
    fingerprint: str | None = None
    #: The keys whose values come from the file.
    keys: frozenset[str] = frozenset()

    def where(self, key: str) -> str:
        """The file and the line of a key, to start a message."""
        pattern = rf"[\s\[]*[\"']?{re.escape(key)}[\"']?\s*[=.\]]"
        lines = (n for n, line in enumerate(self.text.split("\n"), 1) if re.match(pattern, line))
        return f"{self.path}, line {next(lines, 1)}"

    @contextmanager
    def naming_the_line(self) -> Iterator[None]:
        """Start an error with the line of a key that it speaks of, if the design file has that key."""
        try:
            yield
        except HeliosError as error:
            for key in sorted(self.keys):
                if re.search(rf"--{key.replace('_', '-')}\b|^The {key}\b", str(error)):
                    raise HeliosError(f"{self.where(key)}: {error}") from None
            raise

    def overridden(self, given: Mapping[str, Any]) -> Self:
        """With some sources, options and settings in place of the file's own. None or False removes one."""
        given = {"length" if name == "rounds" else name: value for name, value in given.items()}
        for name in given:
            _require_key(key_of(name))
        values = {name: value for name, value in given.items() if value is not False}
        given |= converted_options(values, OPTIONS | SETTINGS)
        replaced = set(given)
        for rivals in (SOURCES, _LENGTHS):
            if replaced.intersection(rivals):
                replaced.update(rivals)
        kept = {name: value for name, value in (self.options | self.settings).items() if name not in replaced}
        merged = kept | {
            name: value for name, value in given.items() if value is not None and value is not False
        }
        for name, option in OPTIONS.items():
            # The file's option goes with the switch that it needs.
            if (
                name in kept
                and key_of(name) in self.keys
                and option.needs
                and not _has_any(merged, option.needs)
            ):
                del merged[name]
        has_other_source = bool(replaced & self.options.keys() & SOURCES.keys())
        is_other_decoder = bool(replaced.difference(SOURCES, SETTINGS, _LENGTHS))
        return replace(
            self,
            options={name: value for name, value in merged.items() if name not in SETTINGS},
            settings={name: value for name, value in merged.items() if name in SETTINGS},
            digest=None if has_other_source else self.digest,
            prior_digest=None if "prior" in replaced else self.prior_digest,
            fingerprint=None if is_other_decoder else self.fingerprint,
            keys=self.keys - set(map(key_of, replaced)),
        )

    def require_complete(self) -> None:
        """Refuse a request with no source, with a missing file, or with an option that has no effect."""
        sources = [name for name in SOURCES if name in self.options]
        if "processor" in self.options and sources != ["distance"]:
            with self.naming_the_line():
                raise HeliosError(
                    "--processor decodes any program, so it takes no circuit. Give its distance with -d, and "
                    "its noise with --noise."
                )
        if not sources:
            raise HeliosError(
                f"{self.path} names no circuit, dem or distance. Add one, or give --circuit beside it."
                if self.path
                else "Say what to decode, with --circuit, --dem, -d or --design."
            )
        for name in sorted(self.keys & self.options.keys() & {"circuit", "dem", "prior"}):
            if not (file := self.options[name]).exists():
                near = get_close_matches(file.name, [each.name for each in file.parent.glob("*")], n=1)
                raise HeliosError(
                    f"{self.where(name)}: there is no file {file}. "
                    + (f"Did you mean {near[0]}? " if near else "")
                    + f"Mend the path, which starts from the design file's folder, or give --{name}."
                )
        for name in self.options.keys() & OPTIONS.keys():
            if OPTIONS[name].needs and not _has_any(self.options, OPTIONS[name].needs):
                others = " or ".join(map(flag_of, OPTIONS[name].needs))
                raise HeliosError(
                    f"{flag_of(name)} has no effect without {others}. Add that, or leave it out."
                )


def _has_any(options: Mapping[str, Any], names: tuple[str, ...]) -> bool:
    given = (OF_A_PROCESSOR if options.get("processor") else {}) | dict(options)
    return any(given.get(name) is not None and given[name] is not False for name in names)


def _parse(path: str | os.PathLike[str]) -> tuple[str, dict[str, Any]]:
    remedy = "`helios plan` writes one, and `helios generate` leaves one beside its output."
    if Path(path).is_file() and Path(path).stat().st_size > _MOST_BYTES:
        raise HeliosError(f"{path} is too large to be a design file. {remedy}")
    text = read_text(path)
    try:
        return text, tomllib.loads(text + "\n")
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error), re.DOTALL)
        reason = found[1] if found else "it cannot be parsed"
        number = int(found[2]) if found else 1
    line = f"{text}\n".split("\n")[number - 1]
    if "\\" in line:
        remedy = "Write a path with forward slashes."
    elif "overwrite" in reason:
        remedy = "Give each key once."
    elif "=" in line:
        remedy = (
            'Put text in straight quotes, as in "1us", and write a switch in lower case, as true or false.'
        )
    else:
        remedy = f"Each line of a design file is key = value. {remedy}"
    raise HeliosError(f"{path}, line {number}: this is not TOML ({reason}). {remedy}")


def _require_key(key: str) -> None:
    if key not in KEYS:
        if key in _ONLY_FLAGS:
            raise HeliosError(f"A design file has no key {key!r}. Give that to the command as a flag.")
        nearest = _KNOWN_AS.get(key) or get_close_matches(key.lower(), KEYS, n=1, cutoff=0)[0]
        raise HeliosError(f"A design file has no key {key!r}. The nearest is {nearest!r}.")


def _check(key: str, value: Any) -> None:
    if isinstance(value, dict):
        raise HeliosError(f"A design file has no tables. Put the keys of {key!r} at the top level.")
    _require_key(key)
    option = KEYS[key]
    if type(value) is not option.type and (option.type, type(value)) != (float, int):
        raise HeliosError(f"{key} must be {_EXPECTED[option.type]}, not {value!r}.")
    if isinstance(value, str) and (not value or "\0" in value):
        raise HeliosError(f"{key} is empty, or has a null character. Give it a value, or remove the line.")
    option.check(value)
    if key == "round_time":
        microseconds(value)


def _source_path(design_file: str | os.PathLike[str], written: str) -> Path:
    """Paths start from the design file's folder. One that was written on Windows may have backslashes."""
    file = Path(design_file)
    folder = file.resolve().parent if file.is_symlink() and file.is_file() else file.parent
    return folder / written if (folder / written).exists() else folder / written.replace("\\", "/")


def read_design_file(path: str | os.PathLike[str]) -> Request:
    """Read a design file, and check each of its values. A message names the line that is wrong."""
    text, values = _parse(path)
    request = Request(path=str(path), text=text)
    # First, since a later format may have keys that we do not know.
    if type(version := values.get("format")) is int and version != FORMAT:
        raise HeliosError(
            f"{request.where('format')}: this release reads design files of format {FORMAT}, not {version}. "
            "Use the release of Helios that wrote the file, or a later one."
        )
    for key, value in values.items():
        try:
            _check(key, value)
        except HeliosError as error:
            raise HeliosError(f"{request.where(key)}: {error}") from None
    given = {key: value for key, value in values.items() if value is not False}
    sources = [key for key in given if key in SOURCES]
    if len(sources) > 1:
        raise HeliosError(f"{request.where(sources[1])}: the file has {' and '.join(sources)}. Keep one.")
    if "processor" in given and sources and sources != ["distance"]:
        raise HeliosError(
            f"{request.where('processor')}: a processor decodes any program, so it takes no {sources[0]}. "
            f"Give its distance in place of the {sources[0]}, or remove this line."
        )
    for key in given:
        if KEYS[key].needs and not _has_any(given, KEYS[key].needs):
            others = " or ".join(KEYS[key].needs)
            raise HeliosError(
                f"{request.where(key)}: {key} has no effect without {others}. Add that, or remove it."
            )
    options = {name: given[key_of(name)] for name in (*SOURCES, *OPTIONS) if key_of(name) in given}
    options |= {
        name: _source_path(path, options[name]) for name in ("circuit", "dem", "prior") if name in options
    }
    return replace(
        request,
        options=options,
        settings={key: value for key, value in given.items() if key in SETTINGS},
        digest=given.get("digest"),
        prior_digest=given.get("prior_digest"),
        # An edit is meant to change the decoder.
        fingerprint=given.get("fingerprint") if is_sealed(text, BUILD_SEAL) else None,
        keys=frozenset(given),
    )
