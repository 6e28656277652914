"""Reach the content of a file that may be compressed or damaged, and tell its kind."""

import bz2
import gzip
import lzma
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

from xgravity.errors import InputError, Remedy
from xgravity.inputs.labels import listing
from xgravity.io.files import NETCDF_MARKS
from xgravity.io.read.formats import parquet, r_data
from xgravity.io.read.formats.encodings import Opener

_ZIP_MARK = b"PK\x03\x04"
_COMPRESSED: dict[bytes | tuple[bytes, ...], Any] = {
    b"\x1f\x8b": gzip.open,
    tuple(b"BZh%d" % level for level in range(1, 10)): bz2.open,
    b"\xfd7zXZ\0": lzma.open,
}
_KINDS = {
    "workbook": (_ZIP_MARK, b"\xd0\xcf\x11\xe0"),
    "Stata": (b"<stata_dta>",),
    "Parquet": (parquet.MARK,),
    "netCDF": NETCDF_MARKS,
    "R": r_data.MARKS,
}
_SAS = (bytes(12) + b"\xc2\xea\x81\x60", b"HEADER RECORD***")
_LOAD = "Load it with {}, and pass the DataFrame."
# What other files are, and how Python can load them.
_FOREIGN = {
    (b"MATLAB 5.0", b"MATLAB 7.3"): (
        "a MATLAB file, whose matrices have no labels",
        "Load it with scipy.io.loadmat (or h5py, from version 7.3), and pass "
        "pd.DataFrame(matrix, index=codes, columns=codes).",
    ),
    (b"$FL2", b"$FL3"): ("an SPSS file", _LOAD.format("pd.read_spss")),
    _SAS: ("a SAS file", _LOAD.format("pd.read_sas")),
    (b"ARROW1", b"FEA1"): ("a Feather file", _LOAD.format("pd.read_feather")),
    (b"SQLite format 3",): ("an SQLite database", _LOAD.format("pd.read_sql")),
    (b"\x93NUMPY",): (
        "a NumPy array with no labels",
        "Pass pd.DataFrame(np.load(...), codes, codes).",
    ),
    (b"\x80\x04\x95", b"\x80\x05\x95"): (
        "a pickle",
        _LOAD.format("pd.read_pickle if you trust it"),
    ),
    (b"7z\xbc\xaf", b"Rar!\x1a", b"\x28\xb5\x2f\xfd"): (
        "a 7z, RAR or Zstandard archive. Unpack it",
        "",
    ),
    (b"%PDF-",): ("a PDF document. Save its table as CSV", ""),
}
_WORKBOOK_MEMBERS = {"[Content_Types].xml", "mimetype"}
_DAMAGE = (EOFError, ValueError, struct.error, zipfile.BadZipFile, gzip.BadGzipFile, zlib.error)


class Content(NamedTuple):
    open_bytes: Opener
    kind: str  # among those above, or "text"


def content_of(path: Path) -> Content:
    """Tell a file's kind by its content, not its name. Old Stata files alone have no mark."""
    open_bytes, inner_name = _unpacked(path)
    with open_bytes() as stream:
        start = stream.read(16)
    for marks, (what, loading) in _FOREIGN.items():
        if start.startswith(marks):
            remedies = [Remedy(loading, action="python")] if loading else []
            raise InputError(f"{path.name} is {what}.", *remedies)
    other = "Stata" if inner_name.lower().endswith(".dta") else "text"
    return Content(
        open_bytes, next((k for k, marks in _KINDS.items() if start.startswith(marks)), other)
    )


@contextmanager
def damage_reported(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except MemoryError as error:
        raise InputError(
            f"{name} does not fit in the memory that is left.",
            "Split it into smaller files, or use a machine with more memory.",
        ) from error
    except (*_DAMAGE, lzma.LZMAError) as error:
        raise InputError(
            f"Cannot read {name}: it may be damaged or cut short. Save or copy it again. ({error})"
        ) from error


def _unpacked(path: Path) -> tuple[Opener, str]:
    """Return how to open the file's content, and that content's own name."""
    with path.open("rb") as stream:
        start = stream.read(6)
    for marks, opener in _COMPRESSED.items():
        if start.startswith(marks):
            return partial(opener, path), path.stem
    if start.startswith(_ZIP_MARK):
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
        if not _WORKBOOK_MEMBERS.intersection(names):
            files = [n for n in names if not (n.endswith("/") or Path(n).name.startswith("."))]
            if len(files) != 1:
                raise InputError(
                    f"{path.name} holds {listing(files) or 'nothing'}. Unpack the one file to read."
                )
            return partial(_open_member, path, files[0]), files[0]
    return lambda: path.open("rb"), path.name


def _open_member(path: Path, member: str) -> IO[bytes]:
    with zipfile.ZipFile(path) as archive:
        return archive.open(member)  # keeps the file open by itself
