"""A manifest as a file: its text, and telling one from a file that is somebody else's."""

import json
from pathlib import Path
from typing import Any

from ...base.errors import HeliosError
from ...base.text import read_text

FORMAT = 1


def manifest_text(manifest: dict[str, Any]) -> str:
    """JSON with one line for each key, beat and edge."""

    def lines(value: Any) -> str:
        if isinstance(value, list) and value and not isinstance(value[0], int | float):
            return "[\n" + ",\n".join(f"    {json.dumps(item, default=int)}" for item in value) + "\n  ]"
        return json.dumps(value, default=int)

    return "{\n" + ",\n".join(f'  "{key}": {lines(value)}' for key, value in manifest.items()) + "\n}\n"


def parse_json(text: str) -> Any:
    """As `json.loads`, but a whole number that an editor has saved as 5.0 is still an integer."""

    def number(written: str) -> float:
        value = float(written)
        return int(value) if value.is_integer() else value

    return json.loads(text, parse_float=number)


def is_manifest(path: Path) -> bool:
    """Whether a file is a manifest of any release."""
    try:
        content = parse_json(read_text(path))
    except (ValueError, RecursionError):
        return False
    return isinstance(content, dict) and content.keys() >= {"format", "fingerprint", "beats"}


def require_replaceable(path: Path) -> None:
    """Refuse to overwrite a file that is no manifest. The user named the decoder, and not this path."""
    if path.is_file() and path.stat().st_size and not is_manifest(path):
        raise HeliosError(
            f"The manifest would overwrite {path}, which is not a Helios manifest. "
            "Move that file, or give the output another name."
        )
