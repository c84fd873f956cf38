"""Put a set of files into a folder, all of them or none, without harming a file that is not ours.

    with Staging(folder, "study", claims=["study.csv", "scenarios/*"]) as staging:
        staging.path("study.csv").write_text(...)
        staging.commit()

Files are written under .geomech/JOB/new. Once all are there, a journal lists them, and only then are they
moved into place. Whoever finds a journal finishes the moves, which need no space on the disk.
"""

import json
import os
import shutil
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from geomech.errors import InputError
from geomech.text import read_bytes

PRIVATE = ".geomech"
Marks = dict[str, int]  # the checksum of each file, by its name within the folder


class Staging:
    """Holds the folder's lock for one kind of `job`, whose earlier files a commit replaces.

    `claims` are patterns for the names that it may write: a foreign file among them is refused on entry.
    With `keep`, what an interrupted job had staged is still there, in `new`.
    """

    def __init__(
        self, folder: str | os.PathLike[str], job: str, claims: Iterable[str] = (), keep: bool = False
    ) -> None:
        self.folder, self.claims, self.keep = Path(folder), tuple(claims), keep
        self.home = self.folder / PRIVATE / job
        self.new = self.home / "new"
        self._journal, self._manifest = self.home / "journal.json", self.home / "files.json"
        self._marks: Marks = {}

    def __enter__(self) -> Self:
        if not self.home.exists():  # a refusal then leaves no trace at all
            self._refuse_foreign(self._claimed())
        self._lock = self._acquire(wait=0)
        try:
            self._roll_forward()
            self._refuse_foreign(self._claimed())
            if not self.keep:
                self.discard()
        except BaseException:
            self._lock.release()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        try:
            self._roll_forward()  # Ctrl-C may have come between two moves
            if not self.keep:
                self.discard()
        finally:
            self._lock.release()

    def path(self, name: str) -> Path:
        """Where to write the file that is to become `name`, such as "fields/0001.vtu"."""
        self._marks.pop(name, None)
        path = inside(self.new, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def mark(self, name: str) -> int:
        """The checksum of a staged file that is complete."""
        if name not in self._marks:
            self._marks[name] = checksum(self.new / name)
        return self._marks[name]

    def is_free(self, name: str) -> bool:
        """Whether a commit may write `name`."""
        return self._obstacle(name, _read_marks(self._manifest)) is None

    def discard(self) -> None:
        """Forget all that is staged."""
        self._marks.clear()
        shutil.rmtree(self.new, ignore_errors=True)

    def commit(self) -> None:
        """Move all that is staged into the folder, and remove the rest of this job's earlier files."""
        names = [path.relative_to(self.new).as_posix() for path in self.new.rglob("*") if path.is_file()]
        marks = {name: self.mark(name) for name in sorted(names)}
        self._refuse_foreign(marks)
        for name in marks:
            target = self.folder / name
            target.parent.mkdir(parents=True, exist_ok=True)
            if os.name == "nt" and target.exists():  # a file that is open in Excel cannot be replaced
                target.open("r+b").close()
        write_whole(self._journal, json.dumps(marks).encode())
        self._roll_forward()

    def withdraw(self) -> None:
        """Remove all of this job's files, and the folder too if that empties it."""
        with self:
            self.discard()
            self.commit()
        shutil.rmtree(self.home, ignore_errors=True)
        with suppress(OSError):
            self.home.parent.rmdir()
            self.folder.rmdir()

    def settle(self) -> None:
        """For a reader: wait for a commit that is under way, or finish one that was interrupted."""
        if self._journal.exists():
            lock = self._acquire(wait=30)
            try:
                self._roll_forward()
            finally:
                lock.release()

    def _roll_forward(self) -> None:
        if not self._journal.exists():
            return
        marks = _read_marks(self._journal)
        for name in marks:
            if (staged := inside(self.new, name)).exists():
                staged.replace(inside(self.folder, name))
        for name, mark in _read_marks(self._manifest).items():
            with suppress(OSError, InputError):
                if name not in marks and checksum(stale := inside(self.folder, name)) == mark:
                    stale.unlink()
                    for parent in Path(name).parents[:-1]:
                        (self.folder / parent).rmdir()
        self._journal.replace(self._manifest)
        self.discard()

    def _acquire(self, wait: float) -> Any:
        from filelock import FileLock, Timeout

        try:
            inside(self.folder, f"{PRIVATE}/{self.home.name}/new").parent.mkdir(parents=True, exist_ok=True)
            lock = FileLock(self.home / "lock")
            lock.acquire(timeout=wait)
        except Timeout:
            raise InputError(
                f"{self.folder}: another {self.home.name} is writing here; wait, or choose another folder"
            ) from None
        except OSError as error:
            raise InputError(
                f"{self.folder}: cannot be written ({error.strerror}); choose another folder"
            ) from None
        return lock

    def _claimed(self) -> list[str]:
        """The claimed names that exist, and the patterns too, since a file may stand where a folder must."""
        found = (path for claim in self.claims for path in self.folder.glob(claim) if not path.is_dir())
        return [*self.claims, *(path.relative_to(self.folder).as_posix() for path in found)]

    def _refuse_foreign(self, names: Iterable[str]) -> None:
        ours = _read_marks(self._manifest)
        for name in names:
            if obstacle := self._obstacle(name, ours):
                fault = "was changed since it was written" if name in ours else "was not written"
                raise InputError(
                    f"{obstacle}: {fault} by geomech {self.home.name}, and is in the way; "
                    "move it, or choose another folder"
                )

    def _obstacle(self, name: str, ours: Marks) -> Path | None:
        for parent in (self.folder / parent for parent in Path(name).parents[:-1]):
            if parent.is_symlink() or os.path.isfile(parent):  # noqa: PTH113 (Path's raises on odd names)
                return parent
        path = self.folder / name
        if name.startswith(f"{PRIVATE}/") or not os.path.lexists(path):
            return None
        return None if name in ours and path.is_file() and checksum(path) == ours[name] else path


def inside(folder: Path, name: object) -> Path:
    """The file `name` of `folder`. Names come from files too, so one that leads elsewhere is refused."""
    if isinstance(name, str) and not set(name) & set("\\:\0") and not {"", ".", ".."} & set(name.split("/")):
        path = folder / name
        if Path(os.path.realpath(path)).is_relative_to(os.path.realpath(folder)):
            return path
    raise InputError(f'{folder}: the name "{name}" leads out of this folder; use a folder that geomech wrote')


def checksum(path: Path) -> int:
    total = 0
    with path.open("rb") as file:
        while chunk := file.read(1 << 20):
            total = zlib.crc32(chunk, total)
    return total


def write_whole(path: Path, content: bytes) -> None:
    """Write a file that is never seen half written."""
    partial = path.with_name(path.name + ".partial")
    partial.write_bytes(content)
    partial.replace(path)


def _read_marks(path: Path) -> Marks:
    try:
        return dict(json.loads(read_bytes(path, 100_000_000)))
    except (InputError, ValueError, TypeError, RecursionError):
        return {}
