"""Output that is either whole or absent."""

import os
import secrets
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

from ..graph.errors import HeliosError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Write beside `path`, and take its place only if the block ends well."""
    target = Path(path)
    # A pipe or a device has nothing to lose, and must not be replaced.
    direct = target.exists() and not target.is_file()
    draft = target if direct else target.resolve().with_name(f".{target.name[:100]}.{secrets.token_hex(4)}")
    try:
        draft.parent.mkdir(parents=True, exist_ok=True)
        stream = draft.open("wb")
    except OSError as error:
        raise HeliosError(f"Cannot write {path}: {error.strerror}. Choose another path.") from None
    try:
        with stream:
            yield stream
        if not direct:
            draft.replace(target.resolve())
    finally:
        if not direct:
            draft.unlink(missing_ok=True)


def write_together(contents: Mapping[Path, str | bytes]) -> None:
    """Replace no file until all are written."""
    with ExitStack() as stack:
        for path, content in contents.items():
            stream = stack.enter_context(replacing(path))
            stream.write(content.encode() if isinstance(content, str) else content)
            stream.flush()


def require_folder(folder: Path) -> None:
    """Fail now, and not after a long build, if `folder` could not be made or written."""
    nearest = next(place for place in (folder, *folder.absolute().parents) if place.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise HeliosError(
            f"Cannot write into {folder}: {nearest} is not a writable folder. Choose another path."
        )
