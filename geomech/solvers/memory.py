"""How much memory this process may still take."""

from contextlib import suppress
from pathlib import Path

TRIFLE = 200e6  # bytes that are not worth asking about
_CONTAINER = Path("/sys/fs/cgroup")


def fits(need: float) -> bool:
    return need < TRIFLE or need < free_memory()


def free_memory() -> float:
    """In bytes: the least of what the machine, a Linux container and a limit on the process leave."""
    import psutil

    process, left = psutil.Process(), [psutil.virtual_memory().available]
    with suppress(OSError, ValueError, KeyError):  # a container without a limit says "max"
        used = dict(line.split() for line in (_CONTAINER / "memory.stat").read_text().splitlines())
        left.append(int((_CONTAINER / "memory.max").read_text()) - int(used["anon"]))
    if (
        hasattr(psutil, "RLIMIT_AS")
        and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY
    ):
        left.append(limit - process.memory_info().vms)
    return max(0, min(left))
