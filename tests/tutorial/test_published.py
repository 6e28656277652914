import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

import xgravity as xg
from xgravity import tutorial
from xgravity.tutorial import published


@pytest.fixture
def served(flows, tmp_path, monkeypatch):
    """A stand-in for the article's file, on a loopback server."""
    file = tmp_path / "site" / "ge_gravity2_example_data.dta"
    file.parent.mkdir()
    flows.to_dataframe().to_stata(file)
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=file.parent))
    threading.Thread(target=server.serve_forever, args=(0.01,)).start()
    url = f"http://127.0.0.1:{server.server_port}/{file.name}"
    sha256 = hashlib.sha256(file.read_bytes()).hexdigest()
    monkeypatch.setattr(published, "PAPER", published.PAPER._replace(url=url, sha256=sha256))
    monkeypatch.setattr("pooch.os_cache", lambda name: tmp_path / "cache")
    monkeypatch.delenv("XGRAVITY_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield file
    server.shutdown()
    server.server_close()


@pytest.fixture
def at_hand(shared, monkeypatch):
    monkeypatch.setenv("XGRAVITY_DATA", str(shared / "data"))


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


def test_the_real_file_has_the_known_hash(at_hand):
    counts = xg.solve(tutorial.paper_flows(), theta=5).n_locations
    assert counts.values.tolist() == [74, 77, 77, 77, 76, 82]


def test_nafta_keeps_the_order_and_the_numbers_of_its_file(at_hand):
    data = tutorial.nafta()
    assert [*map(type, data.sector.values[:1])] == [str]
    assert data.sector.values[[0, 19, 20]].tolist() == ["Agriculture", "Other", "Electricity"]
    assert data.theta.sel(sector="Mining") == 13.53
    route = {"sector": "Agriculture", "exporter": "Australia", "importer": "Argentina"}
    assert data.tariff.sel(route).item() == pytest.approx(0.041667, abs=1e-6)
    abroad = data.flows.where(data.exporter != data.importer).sum(["exporter", "importer"])
    assert (abroad > 0).values.tolist() == [True] * 20 + [False] * 20
    changed = (data.tariff != data.tariff_nafta).any(["sector", "exporter"])
    assert data.importer[changed].values.tolist() == ["Canada", "Mexico", "USA"]
    # Uses add up to purchases only if inputs are not transposed.
    bought = (data.flows * (1 + data.tariff)).sum("exporter").rename(importer="location")
    used = data.inputs.sum("sector").rename(input="sector") + data.final
    assert abs(used - bought).sum() < 0.05 * bought.sum()


def test_changing_the_data_leaves_the_next_copy_alone(at_hand):
    tutorial.nafta().flows[:] = 0
    assert tutorial.nafta().flows.sum() > 0
