"""Words the command that adds a missing extra to this very installation.

The command names the extra's libraries and never the project. The project is on no package index,
where its name could be a stranger's, and the folder, wheel or branch that it came from may have
gone, or moved on to a version that must not replace the one in service.
"""

import importlib.metadata
import importlib.util
import shlex
import sys
from pathlib import Path


def how_to_install(extra: str) -> str:
    return (
        f"this needs the '{extra}' extra. Install it with:\n"
        f"  {shlex.join(_command(extra))}\n"
        f'With no internet, copy the wheels of ".[{extra}]" and add: --no-index --find-links wheels'
    )


def _command(extra: str) -> list[str]:
    package = Path(__file__).parents[1]
    checkout = package.parents[1]
    packaged = package / "constraints.txt"
    tested = ["-c", str(packaged if packaged.is_file() else checkout / "constraints.txt")]
    try:
        requirements = importlib.metadata.requires("pn-supervisor") or []
    except importlib.metadata.PackageNotFoundError:  # run from a checkout, through PYTHONPATH
        return [*_installer(), *tested, "-e", f"{checkout}[{extra}]"]
    marked = (each.replace('"', "'").partition("; ") for each in requirements)
    libraries = [library for library, _, marker in marked if marker == f"extra == '{extra}'"]
    return [*_installer(), *tested, *libraries]


def _installer() -> list[str]:
    """Names the interpreter, since the `pip` on the path may belong to another."""
    if importlib.util.find_spec("pip"):
        return [sys.executable, "-m", "pip", "install"]
    settings = Path(sys.prefix, "pyvenv.cfg")
    if settings.is_file() and b"\nuv = " in settings.read_bytes():
        return ["uv", "pip", "install", "--python", sys.executable]
    return ["pip", "--python", sys.executable, "install"]
