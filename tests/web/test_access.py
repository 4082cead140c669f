import re

import pytest

from polygen_graph import InputError
from polygen_graph.web.access import Access

READ, WRITE = "reading-token-0123456789", "writing-token-0123456789"
TOKENS = {"read_token": READ, "write_token": WRITE}
DECISION = {"child": "38", "parents": ["14", "28"], "verdict": "rejected"}


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


@pytest.mark.parametrize(
    "rules",
    [
        {"host": "0.0.0.0"},
        {"host": ""},
        {"allow_hosts": ["roses.example"]},
        {"host": "::", "write_token": WRITE},
        {"read_token": READ},
        {"read_token": READ, "write_token": READ},
        {"read_token": "short", "write_token": WRITE},
    ],
)
def test_leaving_loopback_takes_two_good_tokens(rules):
    with pytest.raises(InputError, match=r"TOKEN|token"):
        Access(**rules)


def test_host_names():
    local, public = Access(), Access("0.0.0.0", **TOKENS, allow_hosts=["Roses.example"])
    assert all(map(local.answers_to, ["localhost:8000", "127.0.0.1", "[::1]:80", "LOCALHOST"]))
    assert not any(
        map(local.answers_to, ["", "localhost.example", "127.0.0.1.example", "a@localhost", "192.0.2.1"])
    )
    assert all(map(public.answers_to, ["roses.example:443", "192.0.2.1:8000", "localhost"]))
    assert not public.answers_to("other.example")


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"},
    ],
)
def test_other_sites_neither_read_nor_write(client, paper, headers):
    for path in ("/", "/api/collections/paper", "/brapi/v2/germplasm", "/api/backup"):
        assert client.get(path, headers=headers).status_code == 403
    assert client.post("/api/collections/paper/decisions", json=DECISION, headers=headers).status_code == 403
    assert paper.decisions().empty


def test_a_link_from_elsewhere_opens_a_page_that_cannot_be_framed(client):
    response = client.get("/", headers={"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"})
    assert response.status_code == 200
    assert "frame-ancestors 'none'" in response.headers["Content-Security-Policy"]


def test_every_call_needs_a_token_and_every_change_the_one_for_writing(serve, paper):
    client = serve(**TOKENS)
    paths = client.get("/openapi.json", headers=bearer(READ)).json()["paths"]
    calls = [(method, re.sub(r"\{.*?\}", "paper", path)) for path in paths for method in paths[path]]
    assert len(calls) > 30
    for method, path in calls:
        if path != "/health":
            assert client.request(method, path).status_code == 401, path
            assert client.request(method, path, headers=bearer(WRITE[:-1])).status_code == 401, path
        if method != "get":
            refused = client.request(method, path, headers=bearer(READ)).status_code == 403
            assert refused != path.endswith(("/query", "/search/pedigree", "/identify", "/shifts")), path
    assert client.get("/health").json() == {"status": "ok"}
    assert client.get("/api/collections/paper", headers=bearer(WRITE)).status_code == 200


def test_uploads_have_a_limit_whether_or_not_they_declare_their_size(serve, database, collection):
    client, address = serve(max_upload_mb=1), f"/api/collections/{collection.name}/files"
    declared = client.build_request("POST", address, files={"files": ("big.csv", b"x" * 1_100_000)})
    kind = {"Content-Type": declared.headers["Content-Type"]}
    streamed = client.build_request("POST", address, content=iter([declared.read()]), headers=kind)
    for request in (declared, streamed):
        response = client.send(request)
        assert (response.status_code, "1 MB" in response.text) == (413, True)
    assert collection.name not in set(database.collections()["collection"])


def test_a_service_for_one_collection_hides_the_others(serve, paper, garden):
    client = serve(only="paper")
    assert [row["collection"] for row in client.get("/api/collections").json()] == ["paper"]
    for path in ("/api/collections/garden", "/collections/garden", "/collections/garden/brapi/v2/germplasm"):
        assert client.get(path).status_code == 404
