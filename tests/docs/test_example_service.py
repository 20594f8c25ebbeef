"""examples/patch_service.py, over a real socket."""

import http.client
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from urllib.parse import urlsplit

import pytest
from pages import ROOT

MERGE, OPERATIONS = "application/merge-patch+json", "application/json-patch+json"


@pytest.fixture(scope="module")
def send(tmp_path_factory):
    database = tmp_path_factory.mktemp("service") / "docs.db"
    arguments = [sys.executable, ROOT / "examples/patch_service.py", database, "--port", "0"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as server:
        url = urlsplit(server.stdout.readline().split()[1])

        def send(method, content_type=MERGE, body=b"", path="/docs/1", **headers):
            with closing(http.client.HTTPConnection(url.netloc, timeout=10)) as client:
                client.request(method, path, body, {"Content-Type": content_type} | headers)
                response = client.getresponse()
                return response.status, response.read().decode(), response.headers

        try:
            assert url.hostname == "127.0.0.1"
            yield send
        finally:
            server.terminate()


@pytest.mark.parametrize("charset", ["", "; charset=UTF-8"])
def test_both_kinds_of_patch(send, charset):
    assert send("PATCH", MERGE + charset, b"3456")[:2] == (200, "3456")
    assert send("PATCH", MERGE + charset, '{"é":1.10}'.encode())[:2] == (200, '{"é":1.10}')
    operations = b'[{"op":"add","path":"/b","value":null}]'
    assert send("PATCH", OPERATIONS + charset, operations)[0] == 200
    assert send("GET")[:2] == (200, '{"é":1.10,"b":null}')


@pytest.mark.parametrize(
    ("status", "request_"),
    [
        (400, ("PATCH", MERGE, b"{")),
        (400, ("PATCH", MERGE, b"")),
        (400, ("PATCH", MERGE, b'"\xff"')),
        (400, ("PATCH", OPERATIONS, b'[{"op":"swap"}]')),
        (404, ("PATCH", MERGE, b"{}", "/docs/2")),
        (404, ("GET", MERGE, b"", "/docs/" + "9" * 30)),
        (405, ("DELETE",)),
        (409, ("PATCH", OPERATIONS,
               b'[{"op":"add","path":"","value":1},{"op":"test","path":"","value":2}]')),
        (413, ("PATCH", MERGE, b" " * 2_000_000 + b"1")),
        (415, ("PATCH", "application/json", b"1")),
        (415, ("PATCH", MERGE + "; charset=unknown", b"1")),
        (409, ("PATCH", OPERATIONS, b'[{"op":"remove","path":"/missing"}]')),
        (422, ("PATCH", OPERATIONS, b'[{"op":"remove","path":"%b"}]' % (b"/a" * 300))),
    ],
)  # fmt: skip
def test_refusals_change_nothing(send, status, request_):
    before = send("GET")[1]
    answered, body, headers = send(*request_)
    assert answered == status
    assert body.startswith('{"error":')
    assert headers["Accept-Patch"] == f"{MERGE}, {OPERATIONS}"
    assert "PATCH" in headers["Allow"]
    assert send("GET")[1] == before


def test_if_match(send):
    stale = send("PATCH", MERGE, b"1")[2]["ETag"]
    assert send("HEAD")[2]["ETag"] == stale
    status, _, headers = send("PATCH", MERGE, b"2", **{"If-Match": f'"other", {stale}'})
    assert status == 200
    for refused in stale, "W/" + headers["ETag"], "":
        assert send("PATCH", MERGE, b"3", **{"If-Match": refused})[0] == 412
    assert send("GET")[1] == "2"
    assert send("PATCH", MERGE, b"3", **{"If-Match": "*"})[0] == 200


def test_of_writers_with_one_etag_only_one_wins(send):
    condition = {"If-Match": send("PATCH", MERGE, b"0")[2]["ETag"]}
    with ThreadPoolExecutor(4) as pool:
        answers = pool.map(lambda n: send("PATCH", MERGE, b"%d" % n, **condition)[0], range(1, 5))
    assert sorted(answers) == [200, 412, 412, 412]


def test_options(send):
    status, body, headers = send("OPTIONS")
    assert (status, body, headers["Accept-Patch"]) == (200, "", f"{MERGE}, {OPERATIONS}")
