"""Install geomech with its development tools into .venv, and run the tests. Arguments go to pytest."""

import runpy
import subprocess
import sys
from pathlib import Path

PROJECT = Path(__file__).resolve().parent.parent

if __name__ == "__main__":
    python = runpy.run_path(str(PROJECT / "examples" / "quickstart.py"))["environment"]("[dev]")
    options = ["-q", "--numprocesses=auto", "--maxprocesses=4", "--dist=worksteal", *sys.argv[1:]]
    sys.exit(subprocess.call([python, "-m", "pytest", *options], cwd=PROJECT))
