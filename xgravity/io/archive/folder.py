"""The folder beside an archive in which it is drafted, and the journal of finished pieces."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from xgravity.errors import InputError


class Folder:
    def __init__(self, archive: Path) -> None:
        self.path = archive.with_name(f"{archive.name}.unfinished")
        self.draft = self.path / "draft"
        self._journal = self.path / "journal"
        self._lock = self.path / "lock"

    @contextmanager
    def claimed(self, keep_on_failure: bool) -> Iterator[None]:
        """Keep other writers out. The system frees the lock of a process that is killed."""
        self.path.mkdir(exist_ok=True)
        lock = FileLock(self._lock, timeout=0)
        try:
            lock.acquire()
        except Timeout:
            raise InputError(
                f"Another process is saving to {self.path.with_suffix('')}. Wait for it, or "
                "choose another path."
            ) from None
        try:
            yield
            keep_on_failure = False
        finally:
            if not keep_on_failure or not self._journal.exists():
                self.clear()
                with suppress(OSError):
                    self._lock.unlink()
                    self.path.rmdir()
            lock.release()

    def finished(self, fingerprint: str) -> set[int]:
        """The pieces that an earlier run of the same work has flushed to the draft."""
        if not (self._journal.exists() and self.draft.exists()):
            return set()
        lines = self._journal.read_text().split("\n")[:-1]  # the last may be cut short
        if lines[1:] and lines[0] != fingerprint:
            raise InputError(
                f"{self.path} holds unfinished work from different inputs, options, chunks or "
                "versions. Repeat that call exactly, or save with resume=False to discard it."
            )
        return set(map(int, lines[1:]))

    def record(self, fingerprint: str, pieces: Iterable[int]) -> None:
        update = self._journal.with_suffix(".new")
        update.write_text("".join(f"{line}\n" for line in (fingerprint, *sorted(pieces))))
        update.replace(self._journal)

    def clear(self) -> None:
        """The journal goes first: it must never describe another draft."""
        for file in (self._journal, self._journal.with_suffix(".new"), self.draft):
            file.unlink(missing_ok=True)
