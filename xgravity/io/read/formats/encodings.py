"""Tell a text file's encoding, and count its lines on the way."""

import codecs
import re
from collections.abc import Callable
from contextlib import suppress
from typing import IO, NamedTuple

import numpy as np

from xgravity.errors import InputError, Option, Remedy

Opener = Callable[[], IO[bytes]]

_BLOCK = 1 << 18
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


class Survey(NamedTuple):
    encoding: str
    is_guess: bool
    n_lines: int


def survey(open_bytes: Opener, name: str, encoding: str | None) -> Survey:
    """Trust the user, then a byte-order mark, then valid UTF-8; only then guess a code page."""
    with open_bytes() as stream:
        start = stream.read(1000)
    marked = _marked(start[:400])
    if not (encoding or marked) and len(_CONTROL.findall(start)) > len(start) / 50:
        raise InputError(
            f"{name} is not text, and not a file of Stata, Excel, R, Parquet or netCDF.",
            "Save it as one of these.",
            Remedy("Or load it yourself and pass the DataFrame.", action="python"),
        )
    tried = encoding or marked or "utf-8"
    try:
        return Survey(tried, False, _count_lines(open_bytes, tried))
    except LookupError:
        raise InputError(
            Remedy(Option("encoding", encoding), " is unknown."), "Try 'utf-8' or 'cp1252'."
        ) from None
    except UnicodeError as error:
        if not (encoding or marked) and (guess := _code_page(getattr(error, "object", b""))):
            with suppress(UnicodeError):
                return Survey(guess, True, _count_lines(open_bytes, guess))
        raise InputError(
            f"{name} is not valid {tried}.",
            Remedy(
                "Name its encoding with ",
                Option("encoding"),
                ", such as 'cp1252', or save it as UTF-8.",
            ),
        ) from error


def _marked(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    return None


def _count_lines(open_bytes: Opener, encoding: str) -> int:
    decoder = codecs.getincrementaldecoder(encoding)()
    is_utf8 = codecs.lookup(encoding).name == "utf-8"
    count, last = 0, b"\n"
    with open_bytes() as stream:
        while block := stream.read(_BLOCK):
            is_plain = is_utf8 and block.isascii() and not decoder.getstate()[0]
            text = "" if is_plain else decoder.decode(block)
            if utf8 := block if is_utf8 else text.encode():
                # NumPy counts several times faster than bytes.count.
                feeds = np.count_nonzero(np.frombuffer(utf8, np.uint8) == ord("\n"))
                count += int(feeds) or utf8.count(b"\r")
                last = utf8[-1:]
    decoder.decode(b"", final=True)
    return count + (last not in b"\r\n")


def _code_page(block: bytes) -> str | None:
    """Guess a code page. Lone accents are too few for statistics, and mostly Western European."""
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", block):
        return "cp1252"
    import charset_normalizer

    words = b" ".join(dict.fromkeys(re.findall(rb"[^,;\t\r\n]*[\x80-\xff][^,;\t\r\n]*", block)))
    best = charset_normalizer.from_bytes(words).best()
    return best.encoding if best else None
