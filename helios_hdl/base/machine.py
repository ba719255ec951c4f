"""What this machine allows: limits that `ulimit` sets, and cache folders that may be read-only."""

import atexit
import re
import shutil
import tempfile
from functools import cache
from pathlib import Path

from .errors import warn
from .files import probe_room

_LEAST_ADDRESSES = 2**29
_OUT_OF_MEMORY = "MemoryError|bad_alloc|out of memory|Cannot allocate memory|mmap failed"
#: What a library says when it cannot map its code or start a thread.
_OUT_OF_ADDRESSES = "failed to map|load shared object|start new thread|ImportError|Resource temporarily"


def limit(name: str) -> int | None:
    """A limit of this process, by its name in `resource`."""
    try:
        import resource
    except ImportError:
        return None
    most = resource.getrlimit(getattr(resource, name))[0]
    return None if most == resource.RLIM_INFINITY else most


def is_out_of_memory(report: str) -> bool:
    """Whether the text of an error, ours or a tool's, means that memory ran out."""
    signs = f"{_OUT_OF_MEMORY}|{_OUT_OF_ADDRESSES}" if limit("RLIMIT_AS") else _OUT_OF_MEMORY
    return bool(re.search(signs, report, re.IGNORECASE))


def out_of_memory() -> str:
    """The message for running out of memory."""
    if most := limit("RLIMIT_AS"):
        return f"Out of memory, with the address space limited to {most // 2**20:,} MB. Raise `ulimit -v`."
    return "Out of memory. Use a smaller design or fewer rounds."


def require_addresses() -> None:
    """Refuse to start under a very low `ulimit -v`. OpenBLAS would retry for ever as numpy loads it."""
    if (limit("RLIMIT_AS") or _LEAST_ADDRESSES) < _LEAST_ADDRESSES:
        raise MemoryError


@cache
def writable_cache(folder: Path, variable: str) -> Path:
    """`folder`, or if nothing can be kept there, a temporary one that lasts as long as this process.

    `variable` is the environment variable that chooses the folder, which the warning names.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as trial:
            probe_room(Path(trial))
    except OSError as error:
        warn(
            f"Cannot keep compiled tools in {folder}: {error.strerror}. They are compiled again on each run; "
            f"set {variable} to a writable folder."
        )
        folder = Path(tempfile.mkdtemp(prefix="helios-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
