import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest

from metaport import InputError, load_market
from metaport.markets import named
from support import MARKETS

PORT = b" 2\n .01 .1\n .02 .2\n 1 1 1.0\n 1 2 .5\n 2 2 1.0\n"


@pytest.fixture
def served(tmp_path, monkeypatch):
    """A folder that stands in for OR-Library, on loopback."""
    folder = tmp_path / "served"
    folder.mkdir()
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setenv("METAPORT_MIRROR", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setitem(named.FILES, "dax", ("port2.txt", hashlib.sha256(PORT).hexdigest()))
    yield folder
    server.shutdown()
    server.server_close()


def test_a_download_is_checked_and_then_cached(served):
    (served / "port2.txt").write_bytes(PORT)
    np.testing.assert_allclose(load_market("dax").covariance, [[0.01, 0.01], [0.01, 0.04]])
    (served / "port2.txt").unlink()
    assert load_market("dax").assets == ("1", "2")


def test_a_download_with_the_wrong_checksum_is_refused_and_not_kept(served, tmp_path):
    (served / "port2.txt").write_bytes(PORT.replace(b".5", b".6"))
    with pytest.raises(InputError, match="SHA-256 is wrong"):
        load_market("dax")
    assert not list((tmp_path / "cache").iterdir())


def test_a_failed_download_says_where_to_put_the_file(served, tmp_path, cli):
    ran = cli("frontier dax")
    assert ran.status == 2
    assert f"Put port2.txt in {tmp_path / 'cache'}" in ran.err
    assert "METAPORT_DATA" in ran.err


def test_the_five_markets_load_with_their_sizes_and_checksums(orlib, caplog):
    assert [len(load_market(name).assets) for name in MARKETS] == [31, 85, 89, 98, 225]
    assert not caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PORT[:-9], "truncated"),
        (PORT[:-4] + b".1", "with itself is not 1"),
        (PORT.replace(b"1 2 .5", b"1 3 .5"), "outside 1 to 2"),
        (PORT.replace(b".01", b"nan"), "NaN"),
        (PORT.replace(b".5", b"1.5"), "not positive semidefinite"),
        (b"1000000000\n .01 .1\n", "1000000000 assets"),
    ],
)
def test_a_damaged_port_file_is_refused(tmp_path, content, message):
    (tmp_path / "port.txt").write_bytes(content)
    with pytest.raises(InputError, match=message):
        load_market("port.txt")


def test_the_demo_market_is_labelled_and_repeatable():
    market = load_market("demo")
    assert "synthetic" in market.name
    assert market.returns.shape == (260, 60)
    assert (market.returns == load_market().returns).all()
