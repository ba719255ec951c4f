"""The record in a bitstream's folder, which says what was built and how to reach it."""

import json
import os
from importlib import metadata
from pathlib import Path
from typing import Any

from helios_hdl.base.errors import HeliosError
from helios_hdl.base.text import read_text
from helios_hdl.design.manifest.file import parse_json

from .boards import name_of
from .protocol import require_baud

RECORD = "helios_build.json"


def record_text(platform: Any, clock_mhz: float, baud: int, timing: dict[str, Any] | None) -> str:
    """`timing` is the toolchain's summary, or None while the design has not been routed."""
    record = {
        "helios_version": metadata.version("helios-hdl"),
        "board": name_of(platform),
        "chip": platform.device,
        "clock_mhz": clock_mhz,
        "baud": baud,
        "timing": timing,
    }
    return json.dumps(record, indent=2) + "\n"


def recorded_baud(beside: str | os.PathLike[str]) -> int | None:
    """The baud rate of the bitstream beside a manifest or a design file. Older folders have no record."""
    path = Path(beside).parent / RECORD
    if not path.exists():
        return None
    text = read_text(path)
    try:
        baud: int = parse_json(text)["baud"]
        require_baud(baud)
    except (ValueError, RecursionError, KeyError, TypeError):
        raise HeliosError(
            f"{path} is damaged, and does not tell the bitstream's baud rate. Give --baud, or build again."
        ) from None
    return baud
