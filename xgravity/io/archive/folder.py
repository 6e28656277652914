"""The folder beside an archive in which it is drafted, and the journal of finished pieces."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from xgravity import platforms
from xgravity.errors import InputError, Option, Remedy
from xgravity.inputs.notices import warn
from xgravity.io.files import flush_to_disk


class Folder:
    """The folder ``<archive>.unfinished``."""

    def __init__(self, archive: Path) -> None:
        self.path = archive.with_name(f"{archive.name}.unfinished")
        self.draft = self.path / "draft"
        self.complete = self.path / "complete.nc"  # the draft, once it only waits to be moved
        self._journal = self.path / "journal"
        self._lock = FileLock(self.path / "lock", timeout=0)

    @contextmanager
    def claimed(self, keep_pieces: bool) -> Iterator[None]:
        """Keep other writers out. On failure a complete draft stays, and pieces if asked."""
        self.path.mkdir(exist_ok=True)
        self._acquire()
        keep = False
        try:
            yield
        except BaseException:
            keep = self.complete.exists() or (keep_pieces and self._journal.exists())
            raise
        finally:
            try:
                if not keep:
                    self._remove()
            finally:
                self._lock.release()

    def holds_complete(self, fingerprint: str | None) -> bool:
        return self.complete.exists() and self._entries()[:1] == [fingerprint]

    def finished(self, fingerprint: str | None) -> set[int]:
        """Return the pieces that an earlier run of the same work has flushed to the draft."""
        lines = self._entries()
        if lines[1:] and lines[0] != fingerprint:
            raise InputError(
                f"{self.path} holds unfinished work from different inputs, options, chunks or "
                "versions.",
                Remedy(
                    "Repeat that call exactly, or save with ",
                    Option("resume", False),
                    " to discard it.",
                ),
            )
        return set(map(int, lines[1:])) if self.draft.exists() else set()

    def record(self, fingerprint: str | None, pieces: Iterable[int]) -> None:
        update = self._journal.with_suffix(".new")
        lines = (fingerprint, *sorted(pieces))
        update.write_text("".join(f"{line}\n" for line in lines), "ascii")
        platforms.replace(update, self._journal)

    def seal(self, fingerprint: str | None, pieces: Iterable[int]) -> None:
        flush_to_disk(self.draft)
        self.record(fingerprint, pieces)
        platforms.replace(self.draft, self.complete)

    def clear(self) -> None:
        """Delete the work. The journal goes first, so that it never describes another draft."""
        for file in (self._journal, self._journal.with_suffix(".new"), self.draft, self.complete):
            file.unlink(missing_ok=True)

    def _entries(self) -> list[str]:
        if not (self._journal.exists() and (self.draft.exists() or self.complete.exists())):
            return []
        return self._journal.read_text("ascii").split("\n")[:-1]  # the last may be cut short

    def _acquire(self) -> None:
        """Take the lock, which the system frees if this process is killed."""
        archive = self.path.with_suffix("")
        try:
            self._lock.acquire()
        except (OSError, NotImplementedError) as error:
            # Older versions of filelock report a disk without locks as a lock that is taken.
            if isinstance(error, Timeout):
                if not platforms.lacks_locks(Path(self._lock.lock_file)):
                    raise InputError(
                        f"Another process is saving to {archive}. Wait for it, or choose another "
                        "path."
                    ) from None
            elif isinstance(error, OSError) and error.errno not in platforms.NO_LOCKS:
                raise
            warn(
                f"The disk of {archive} cannot lock files. Make sure that no other process saves "
                "to this path at the same time."
            )

    def _remove(self) -> None:
        """Delete the folder, under the lock if the system allows, so as to spare a new writer's."""
        with suppress(OSError):
            self.clear()
            if not platforms.can_delete_open_files():
                self._lock.release()
            Path(self._lock.lock_file).unlink(missing_ok=True)
            self.path.rmdir()
