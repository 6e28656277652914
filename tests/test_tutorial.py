import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest

import xgravity as xg
from xgravity import tutorial


def test_the_synthetic_world_looks_like_trade_data(world, flows):
    X = flows.values
    Y, E = X.sum(1), X.sum(0)
    assert "synthetic" in world.long_name
    assert Y.max() > 5 * np.median(Y)
    assert 0.5 < (X.diagonal() / E).min() < (X.diagonal() / E).max() < 0.97
    assert 0.005 < np.abs(E / Y - 1).mean() < 0.1
    assert 0.03 < (X == 0).mean() < 0.3
    change = world.notnull().any("importer").astype(int).diff("year")
    assert (change.min(), change.max()) == (-1, 1)


def test_the_seed_fixes_the_world(world):
    assert world.identical(tutorial.synthetic_flows(seed=0))
    assert not world.equals(tutorial.synthetic_flows(seed=1))


@pytest.mark.parametrize("n", [1, 2, 3, 150])
def test_any_number_of_places_can_be_solved(n):
    result = xg.solve(tutorial.synthetic_flows(n), a_hat={"Avaria": 1.1}, theta=5)
    assert len(set(result.location.values)) == n
    assert (result.status == 0).all()


@pytest.fixture
def served(flows, tmp_path, monkeypatch):
    """A stand-in for the article's file, on a loopback server."""
    file = tmp_path / "site" / tutorial._PAPER_FILE
    file.parent.mkdir()
    flows.to_dataframe().to_stata(file)
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=file.parent))
    threading.Thread(target=server.serve_forever, args=(0.01,)).start()
    url = f"http://127.0.0.1:{server.server_port}/{file.name}"
    monkeypatch.setattr(tutorial, "_PAPER_URL", url)
    monkeypatch.setattr(tutorial, "_PAPER_SHA256", hashlib.sha256(file.read_bytes()).hexdigest())
    monkeypatch.setattr("pooch.os_cache", lambda name: tmp_path / "cache")
    monkeypatch.delenv("XGRAVITY_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield file
    server.shutdown()
    server.server_close()


def test_the_data_is_downloaded_once(served, flows):
    assert tutorial.paper_flows().equals(flows)
    served.unlink()
    assert tutorial.paper_flows().equals(flows)


def test_a_wrong_download_is_refused_and_not_kept(served, tmp_path):
    served.write_bytes(b"something else")
    with pytest.raises(OSError, match="XGRAVITY_DATA"):
        tutorial.paper_flows()
    assert not list((tmp_path / "cache").iterdir())


def test_a_local_copy_is_checked_too(served, flows, monkeypatch):
    monkeypatch.setenv("XGRAVITY_DATA", str(served.parent))
    assert tutorial.paper_flows().equals(flows)
    served.write_bytes(b"something else")
    with pytest.raises(xg.InputError, match="not the article's data"):
        tutorial.paper_flows()


def test_the_real_file_has_the_known_hash(shared, monkeypatch):
    monkeypatch.setenv("XGRAVITY_DATA", str(shared / "data"))
    counts = xg.solve(tutorial.paper_flows(), theta=5).n_locations
    assert counts.values.tolist() == [74, 77, 77, 77, 76, 82]
