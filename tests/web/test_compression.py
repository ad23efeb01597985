import gzip

from mbca.publication.report import plotly_script
from tests.helpers import DAY

GZIP = {"Accept-Encoding": "gzip, br"}


def test_each_answer_is_compressed_from_its_own_content_and_keeps_its_validator(published):
    client = published.test_client()
    prices = f"/api/v1/prices?day={DAY}"
    for address in (prices, f"{prices}&format=csv", f"/overview?day={DAY}"):
        plain = client.get(address)
        packed = client.get(address, headers=GZIP)
        assert plain.content_encoding is None
        assert gzip.decompress(packed.data) == plain.data
        assert packed.headers["ETag"] == plain.headers["ETag"]
        unchanged = client.get(address, headers=GZIP | {"If-None-Match": packed.headers["ETag"]})
        assert (unchanged.status_code, unchanged.content_encoding) == (304, None)
        for answer in (plain, packed, unchanged):
            assert (answer.headers["Vary"], answer.headers["Cache-Control"]) == ("Accept-Encoding", "no-cache")


def test_plotlys_script_is_compressed_once(published, monkeypatch):
    calls = []
    compress = gzip.compress
    monkeypatch.setattr(gzip, "compress", lambda *arguments: calls.append(1) or compress(*arguments))
    first, second = (published.test_client().get("/plotly.min.js", headers=GZIP) for _ in range(2))
    assert len(calls) == 1
    assert gzip.decompress(first.data) == gzip.decompress(second.data) == plotly_script().read_bytes()
    assert second.headers["Cache-Control"] == "public, max-age=86400"
    assert published.test_client().get("/plotly.min.js").data == plotly_script().read_bytes()
