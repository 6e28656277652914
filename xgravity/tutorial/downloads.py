"""Published files, from the user's own folder or downloaded once, and checked by their hashes."""

import os
from pathlib import Path
from typing import NamedTuple

from xgravity.errors import InputError

GITHUB = "https://raw.githubusercontent.com"


class Published(NamedTuple):
    what: str  # as a message would name it
    url: str
    sha256: str
    folder: str = ""  # where else it may lie within XGRAVITY_DATA


def fetch(file: Published) -> Path:
    import pooch

    name = file.url.rpartition("/")[2]
    by_hand = f"Put a copy of {file.url} in a folder, and name that folder in XGRAVITY_DATA."
    if folder := os.environ.get("XGRAVITY_DATA"):
        places = [Path(folder).expanduser() / inner / name for inner in ("", file.folder)]
        path = next(filter(Path.is_file, places), places[0])
        if not path.is_file() or pooch.file_hash(str(path)) != file.sha256:
            raise InputError(f"{path} is missing, or is not {file.what}. {by_hand}")
        return path
    try:
        return Path(pooch.retrieve(file.url, file.sha256, name, pooch.os_cache("xgravity")))
    except (OSError, ValueError) as error:  # pooch reports a wrong hash as a ValueError
        raise OSError(f"Could not download {file.what}. {by_hand} ({error})") from error
