"""Someone with only a clone can give the tests the article's data."""

import hashlib
import shutil
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import pytest
import requests  # noqa: F401  # pytester would unload it, and leave half of it in use

from xgravity.tutorial import published

pytest_plugins = ["pytester"]

CONTENT = b"a stand-in for the article's data"


@pytest.fixture
def run(pytester, monkeypatch):
    """Run a test that needs the data in a clone, with a loopback server as the publisher."""
    site, tests = pytester.mkdir("site"), pytester.mkdir("clone") / "tests"
    (site / "data.dta").write_bytes(CONTENT)
    tests.mkdir()
    shutil.copy(Path(__file__).with_name("conftest.py"), tests)
    code = f"def test_it(paper_file): assert paper_file.read_bytes() == {CONTENT!r}"
    (tests / "test_it.py").write_text(code, "ascii")

    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=site))
    threading.Thread(target=server.serve_forever, args=(0.01,)).start()
    url = f"http://127.0.0.1:{server.server_port}/data.dta"
    file = published.PAPER._replace(url=url, sha256=hashlib.sha256(CONTENT).hexdigest())
    monkeypatch.setattr(published, "PAPER", file)
    monkeypatch.setattr("pooch.os_cache", lambda name: pytester.path / "cache")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("XGRAVITY_DATA", raising=False)
    yield partial(pytester.runpytest_inprocess, tests, "--import-mode=importlib")
    server.shutdown()
    server.server_close()


def test_nothing_is_downloaded_unless_asked_for(run):
    run().assert_outcomes(skipped=1)
    assert not Path("cache").exists()
    run("--download").assert_outcomes(passed=1)
    assert Path("cache/data.dta").exists()


def test_a_folder_serves_too_and_is_checked(run, monkeypatch):
    monkeypatch.setenv("XGRAVITY_DATA", str(Path("site").absolute()))
    run().assert_outcomes(passed=1)
    Path("site/data.dta").write_bytes(b"something else")
    run().assert_outcomes(errors=1)
