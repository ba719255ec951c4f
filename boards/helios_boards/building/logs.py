"""The logs in a build's folder: a failure's is kept, and an earlier build's cannot be taken for it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from helios_hdl.base.errors import HeliosError
from helios_hdl.base.files import require_writable, write_together
from helios_hdl.flow.tools import ToolFailure

from .project import BITSTREAM

FAILED_LOG = "helios_failed.log"
#: By this first line we tell our file from a user's of the same name.
_HEADING = b"Helios kept this log of a build that failed.\n"


def previous(name: str) -> str:
    """The name that a file of an earlier build gets."""
    return "previous.bit" if name == BITSTREAM else f"previous.{name}"


def set_aside(folder: Path, names: Iterable[str]) -> None:
    """Rename those files of an earlier build that would pass for this one's."""
    for name in names:
        if (folder / name).exists():
            (folder / name).replace(folder / previous(name))


def _require_replaceable(path: Path) -> None:
    require_writable(path)
    if path.exists() and not (path.is_file() and path.read_bytes().startswith(_HEADING)):
        raise HeliosError(
            f"A build that fails would overwrite {path}, which is not from an earlier build. "
            "Move that file, or choose another folder."
        )


@contextmanager
def keeping_failure(folder: Path, earlier_log: str, evidence: list[str]) -> Iterator[None]:
    """For a build in a scratch folder: if the block fails, put its log into `folder`, and name that file.

    The log is a failed tool's own, or else the `evidence` that the block has gathered.
    """
    path = folder / FAILED_LOG
    _require_replaceable(path)
    try:
        yield
    except HeliosError as error:
        failure = error if isinstance(error, ToolFailure) else ToolFailure(str(error), "".join(evidence))
        write_together({path: _HEADING + f"{failure.cause}\n\n{failure.log}".encode(errors="replace")})
        if failure.kept:
            failure.kept.unlink()
        set_aside(folder, [earlier_log])
        stays = (
            f"\n{folder / BITSTREAM} is still the earlier build's." if (folder / BITSTREAM).exists() else ""
        )
        raise ToolFailure(failure.cause + stays, failure.log, path) from None


def forget_failure(folder: Path, earlier_log: str) -> None:
    """Remove what `keeping_failure` left, once a later build has replaced the folder's files."""
    for name in (FAILED_LOG, previous(earlier_log)):
        (folder / name).unlink(missing_ok=True)
