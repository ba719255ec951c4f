"""From a design to a bitstream, or to a Vivado project that makes one, and from there into a board."""

import os
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

from amaranth.vendor import LatticePlatform, XilinxPlatform

from helios_hdl.base.arguments import checked
from helios_hdl.base.errors import HeliosError, require_choice, require_instance
from helios_hdl.base.files import require_folder
from helios_hdl.design.design import Design
from helios_hdl.flow.tools import native_tool, run, script_command

from ..boards import BOARDS, platform_of
from ..protocol import DEFAULT_BAUD
from .project import Build
from .trellis import with_nextpnr
from .vivado import with_vivado


@checked
def build_bitstream(
    design: Design,
    board: Any,
    folder: str | os.PathLike[str],
    *,
    baud: int | None = None,
    clock: float | None = None,
) -> Build:
    """Build a decoder for a board, into `folder`.

    `board` is a name, or any Amaranth platform for an ECP5 or for Vivado that has a `uart` resource. `baud`
    defaults to 1,000,000, or to the platform's own `baud` where it has one. With a `clock`, in MHz, an ECP5
    runs from its PLL.
    """
    require_instance(design, Design)
    platform = platform_of(board) if isinstance(board, str) else board
    if (
        isinstance(platform, LatticePlatform)
        and platform.family == "ecp5"
        and platform.toolchain == "Trellis"
    ):
        build: Callable[..., Build] = with_nextpnr
    elif isinstance(platform, XilinxPlatform) and platform.toolchain == "Vivado":
        build = with_vivado
    else:
        raise HeliosError(
            f"{type(platform).__name__} is neither an ECP5 nor a Vivado platform. Choose one that is."
        )
    if ("uart", 0) not in platform.resources:
        raise HeliosError(f"{type(platform).__name__} has no UART. Add one with `add_resources`.")
    require_folder(Path(folder), folder)
    return build(
        design,
        platform,
        Path(folder),
        getattr(platform, "baud", DEFAULT_BAUD) if baud is None else baud,
        clock,
    )


@checked
def program(board: str, bitstream: str | os.PathLike[str]) -> None:
    """Load a bitstream into the FPGA's SRAM, with openFPGALoader."""
    require_choice("board", board, tuple(BOARDS))
    loader = BOARDS[board].loader
    path = Path(bitstream)
    if loader is None:
        if isinstance(platform_of(board), XilinxPlatform):
            raise HeliosError(f"Load the {board} with Vivado's Hardware Manager.")
        raise HeliosError(
            f"The line for the {board} in BOARDS lacks the board's name in openFPGALoader. Add that, or load "
            "the bitstream with the board's own tool."
        )
    if not path.is_file():
        raise HeliosError(f"There is no bitstream at {path}. Make one with `helios bitstream`.")
    native = native_tool("openfpgaloader") or shutil.which("openFPGALoader")
    command = [native] if native else script_command("openfpgaloader", "openfpgaloader-cli")
    try:
        run("openFPGALoader", [*command, "--board", loader, str(path.resolve())], path.parent)
    except HeliosError as error:
        advice = "Check that the board is plugged in, and that you may use its USB port."
        if "shared libraries" in str(error):
            advice = "Install that library, or your system's own openFPGALoader (Debian: openfpgaloader)."
        raise HeliosError(f"{error}\n{advice}") from None
