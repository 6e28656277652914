from pathlib import Path

import pytest


@pytest.fixture
def inputs():
    return Path(__file__).parents[1] / "inputs"


@pytest.fixture
def file(tmp_path):
    """Write lines of text to a file."""

    def write(*lines, name="trade.csv"):
        (path := tmp_path / name).parent.mkdir(exist_ok=True)
        path.write_text("\n".join(lines) + "\n", "utf-8")
        return path

    return write
