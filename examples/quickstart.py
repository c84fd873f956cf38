"""Install geomech into .venv beside the project, and run the embankment example. Needs only Python 3.11."""

import os
import subprocess
import sys
import venv
from pathlib import Path

PROJECT = Path(__file__).resolve().parent.parent


def environment(extras: str = "") -> Path:
    """The Python of an environment that has the project in it. GEOMECH_VENV moves it from .venv."""
    if sys.version_info < (3, 11):  # noqa: UP036 (this script runs before anything is installed)
        sys.exit("geomech needs Python 3.11 or later")
    folder = Path(os.environ.get("GEOMECH_VENV", PROJECT / ".venv")).absolute()
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        venv.create(folder, with_pip=True, symlinks=os.name != "nt")
    print(f"Installing geomech into {folder}; the first time takes a minute or two.", flush=True)
    if subprocess.call([python, "-m", "pip", "install", "--quiet", "--editable", f".{extras}"], cwd=PROJECT):
        sys.exit("pip could not install geomech; see its message above")
    return python


if __name__ == "__main__":
    command = ["-m", "geomech", "run", "examples/embankment.toml", "-o", "out/embankment"]
    sys.exit(subprocess.call([environment(), *command], cwd=PROJECT))
