"""Fill the draft, and keep the journal from which an interrupted run goes on."""

import time
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from xgravity.io.archive import netcdf, pieces
from xgravity.io.archive.contents import Contents
from xgravity.io.archive.folder import Folder
from xgravity.progress import progress_bar

_FLUSH_SHARE = 0.1  # of the time, at most, goes to making finished work durable


def write(
    contents: Contents, folder: Folder, fingerprint: str | None, resume: bool, progress: bool | None
) -> None:
    """Write the contents to the folder's draft, and seal it."""
    lazy = [part for part in contents.parts if part.values.chunks is not None]
    plan = pieces.group(lazy)
    done = folder.finished(fingerprint) if resume else set()
    if not done:
        folder.clear()
        netcdf.lay_out(contents, folder.draft)
    ready = [] if done else [part for part in contents.parts if part.values.chunks is None]
    shown = progress if plan or progress else False

    with (
        netcdf.Draft(folder.draft) as draft,
        progress_bar(f"Saving {folder.path.stem}", len(plan) + len(ready), shown) as advance,
    ):
        advance(len(done))
        for part in ready:
            draft.copy(part)
            advance(1)
        next_flush = 0.0

        def checkpoint() -> None:
            nonlocal next_flush
            start = time.monotonic()
            draft.flush()
            folder.record(fingerprint, done)
            next_flush = start + (time.monotonic() - start) / _FLUSH_SHARE

        def receive(number: int, arrays: Sequence[np.ndarray]) -> None:
            for block, values in zip(plan[number], arrays, strict=True):
                if check := lazy[block.part].check:
                    check(block.starts, values)
                else:
                    draft.write(lazy[block.part], block.starts, values)
            done.add(number)
            advance(1)
            if time.monotonic() >= next_flush:
                checkpoint()

        try:
            if left := {number: piece for number, piece in enumerate(plan) if number not in done}:
                pieces.compute(lazy, left, receive)
        except BaseException as error:
            if resume and done and not isinstance(error, OSError):
                with suppress(OSError):
                    checkpoint()
            raise
    folder.seal(fingerprint, done)
