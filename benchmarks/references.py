"""The manual's reference tables, made from the source so that they cannot fall behind it."""

import inspect
import json
import re
from collections.abc import Iterator
from textwrap import fill
from types import FunctionType
from typing import Any

import helios_boards
import helios_hdl
import helios_sim
from helios_hdl.design.config import OPTIONS, Option, flags_of
from helios_hdl.design.file.format import MARKS, SETTINGS, SOURCES, key_of
from helios_hdl.design.manifest.register_map import REGISTERS
from helios_hdl.design.manifest.schema import Manifest
from helios_hdl.flow.area.chips import BOARD_CHIPS, CHIPS
from helios_hdl.flow.area.estimate import ECP5_CLOCKS, ECP5_INCREMENTAL_MHZ

from .common import markdown

_NOTICE = "`make docs FROM=code` writes this page from the source."
_MANIFEST_OPENING = f"""# The manifest

The manifest is the JSON file beside a decoder's Verilog, which says what each bit of [its ports](ports.md)
carries. The key that you need most is `beats`. For example, `[[0, 1, null], [2, 3, 4]]` means that a shot has
two beats, and that the first carries detectors 0 and 1 on its two low bits. A long loop is listed short, and
`streaming.repeats` says how to stretch it. To wire a run of another length, use `generate --repeat`.

With a window, the ends of `edges` count the vertices of the **window**: vertex k·S + b is bit b of its k-th
round, where S is the width of the field `detectors`. Each edge has the figures of a middle round. For a
folded core, `edges` lists the slots of the oldest round, or with `--correction` of every round, with the
figures of the commonest kind that uses each. `beats`, `detectors`, `erasure_beats` and `heralds` count the
detectors and edges of the **experiment**.

A key that does not apply is null. [`manifest.schema.json`](manifest.schema.json) is the JSON Schema.
{_NOTICE}
"""
_SECTION = re.compile(r"(?m)^(\w+)\n-+\n")
#: The page that already explains a section of a docstring, by the name of its class.
_EXPLAINED = {"Decoder": "[Ports](ports.md)", "Design": "[Design options](commands.md#design-options)"}
#: Methods that only Helios calls.
_INTERNAL = {
    "elaborate",
    "count_cycles",
    "reweighed",
    "steps",
    "with_longer_loop",
    "plan",
    "source",
    "settings",
    "reading",
}


def _values(option: Option) -> str:
    if option.choices:
        return " or ".join(f"`{choice}`" for choice in option.choices)
    if option.within:
        return "{:,} to {:,}".format(*option.within)
    return {bool: "A switch", int: "A whole number", float: "A number", str: "Text"}[option.type]


def _sentence(text: str) -> str:
    return re.sub(r"(?<![\w`-])--?[a-z][a-z-]*", r"`\g<0>`", f"{text[0].upper()}{text[1:]}").replace(
        "*", r"\*"
    )


def _option_table(options: dict[str, Option]) -> str:
    rows = []
    for name, option in options.items():
        flags = (" ".join(filter(None, [flag, option.metavar])) for flag in option.flags or flags_of(name))
        rows.append(
            [
                ", ".join(f"`{flag}`" for flag in flags),
                f"`{key_of(name)}`",
                _values(option),
                _sentence(option.description),
            ]
        )
    return markdown(["Flag", "Key", "Values", "Meaning"], rows)


def tables() -> dict[str, str]:
    """Each table by the name that marks its place in the manual."""
    registers = [[f"0x{at.offset:02X}", f"`{name}`", at.access, at.meaning] for name, at in REGISTERS.items()]
    chips = [
        [
            f"`{chip.name.lower()}`",
            ", ".join(f"`{b}`" for b, part in BOARD_CHIPS.items() if part == chip.name),
            chip.luts,
            chip.memory_luts,
            chip.block_rams,
        ]
        for chip in CHIPS
    ]
    return {
        "code-registers": markdown(["Offset", "Name", "Access", "Meaning"], registers),
        "code-sources": _option_table(SOURCES),
        "code-options": _option_table(OPTIONS),
        "code-settings": _option_table(SETTINGS),
        "code-marks": markdown(["Key", "Meaning"], [[f"`{k}`", _sentence(o.help)] for k, o in MARKS.items()]),
        "code-chips": markdown(["Part", "Boards", "LUTs", "LUTs that can be memory", "Block RAMs"], chips),
        "code-clocks": markdown(
            ["Estimated LUT4s, up to", "An incremental core with one tile, MHz", "Any other, MHz"],
            [(most, ECP5_INCREMENTAL_MHZ, mhz) for most, mhz in ECP5_CLOCKS],
        ),
    }


def _type_of(schema: dict[str, Any]) -> str:
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        return f"[{name}](#{name.lower()})"
    if "anyOf" in schema:
        return " or ".join(map(_type_of, schema["anyOf"]))
    if "enum" in schema:
        return " or ".join(f"`{value}`" for value in schema["enum"])
    inner = schema.get("items") or schema.get("additionalProperties")
    if not isinstance(inner, dict) or not inner:
        return schema["type"]
    text = _type_of(inner)
    return f"{'list' if 'items' in schema else 'object'} of " + (f"({text})" if "anyOf" in inner else text)


def _manifest_page(schema: dict[str, Any]) -> str:
    parts = [_MANIFEST_OPENING]
    for name, entry in {"Manifest": schema, **schema["$defs"]}.items():
        rows = [[f"`{key}`", _type_of(own), own["description"]] for key, own in entry["properties"].items()]
        parts += [f"## {name}\n", f"{entry['description']}\n", markdown(["Key", "Type", "Meaning"], rows)]
    return "\n".join(parts)


def _as_markdown(docstring: str) -> str:
    """A docstring whose sections, such as Parameters, have become tables."""
    opening, *sections = _SECTION.split(docstring)
    parts = [opening.strip() + "\n"]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        entries = re.findall(r"(?m)^(\S.*)\n((?: .*\n)*)", body + "\n")
        rows = [[f"`{name}`", _sentence(" ".join(text.split()))] for name, text in entries if text.strip()]
        parts += [markdown([title, "Meaning"], rows)] if rows else []
    return "\n".join(parts)


def _signature(name: str, function: Any) -> str:
    """A call with its arguments and their defaults, and without their types."""
    found = inspect.signature(function).parameters.values()
    shown = [p.replace(annotation=p.empty) for p in found if p.name != "self" and p.name[0] != "_"]
    # Ruff formats the pages' code too, and wants double quotes.
    call = f"{name}{inspect.Signature(shown)}".replace("'", '"')
    return fill(call, 84, subsequent_indent="    ")


def _entries(name: str, thing: Any) -> Iterator[str]:
    yield f"### {name}\n"
    is_made_by_users = name not in ("Graph", "Report") and not (
        inspect.isclass(thing) and issubclass(thing, Exception)
    )
    if is_made_by_users:
        yield f"```py\n{_signature(name, thing)}\n```\n"
    docstring = inspect.getdoc(thing) or ""
    if name in _EXPLAINED:
        docstring = f"{_SECTION.split(docstring)[0]}See {_EXPLAINED[name]}."
    yield _as_markdown(docstring)
    for key, member in vars(thing).items() if inspect.isclass(thing) else ():
        if (
            key[0] != "_"
            and key not in _INTERNAL
            and isinstance(member, property | classmethod | FunctionType)
        ):
            yield f"#### {name}.{key}\n"
            if not isinstance(member, property):
                yield f"```py\n{_signature(key, getattr(thing, key))}\n```\n"
            yield _as_markdown(inspect.getdoc(getattr(thing, key)) or "")


def _python_page() -> str:
    parts = [
        "# Python reference\n",
        "These are all the public names, which [later releases keep](upgrading.md). "
        f"[Decoding from Python](python.md) has examples.\n{_NOTICE}\n",
    ]
    for package in (helios_hdl, helios_sim, helios_boards):
        parts.append(f"## {package.__name__}\n")
        for name in package.__all__:
            parts += _entries(name, getattr(package, name))
    return "\n".join(parts)


def files() -> dict[str, str]:
    """The files of docs/ that are written whole."""
    schema = Manifest.model_json_schema()
    return {
        "manifest.schema.json": json.dumps(schema, indent=1) + "\n",
        "manifest.md": _manifest_page(schema),
        "api.md": _python_page(),
    }
