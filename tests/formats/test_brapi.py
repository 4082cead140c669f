"""Against a small BrAPI server on the loopback interface."""

import json
import shutil
import ssl
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import pytest

from polygen_graph.errors import InputError, PolygenError
from polygen_graph.formats import merge, read_brapi
from polygen_graph.formats.archives import paging

TOKEN = "open-sesame"


def entry(number, **more):
    return {"germplasmDbId": str(number), "germplasmName": f"Rose {number}", "synonyms": None, **more}


def node(number, **parents):
    return entry(number, parents=[entry(key) | {"parentType": kind} for kind, key in parents.items()])


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, address = self.server, urlsplit(self.path)
        query = dict(parse_qsl(address.query))
        server.requests.append(query)
        entries = server.calls.get(address.path.removeprefix("/brapi/v2/"))
        if server.troubles:
            status, body = server.troubles.pop(0), "<html>trouble</html>"
        elif self.headers["Authorization"] != f"Bearer {TOKEN}":
            status, body = 401, f"bad token {self.headers['Authorization']}"
        elif isinstance(entries, int):
            status, body = entries, "which germplasm?"
        elif entries is None:
            status, body = 404, "no such call"
        else:
            status, body = 200, json.dumps(server.page(entries, int(query["page"]), int(query["pageSize"])))
        if status == "hang":
            server.finished.wait(5)
            return
        self.send_response(status)
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *arguments):
        pass


def page_of_ten(entries, page, size, total=None):
    size = min(size, 10)
    data = entries[page * size : (page + 1) * size]
    pagination = {"currentPage": page, "pageSize": len(data), "totalCount": total or len(entries)}
    return {"metadata": {"pagination": pagination}, "result": {"data": data}}


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(paging, "RETRY_WAITS", (0, 0))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.calls = {"germplasm": [entry(number) for number in range(25)], "pedigree": []}
        server.page, server.requests, server.troubles, server.finished = (
            page_of_ten,
            [],
            [],
            threading.Event(),
        )
        server.url = f"http://127.0.0.1:{server.server_port}/brapi/v2"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.finished.set()
        server.shutdown()


def test_passports_synonyms_and_parents(server, parents):
    server.calls["germplasm"][:2] = [
        entry(
            0,
            accessionNumber="R 0",
            genus="Rosa",
            synonyms=[{"synonym": "Alba, White"}],
            additionalInfo={"ploidy": "4x"},
        ),
        entry(1, pedigree="Alba, White/Lost", additionalInfo={"ploidy": "high"}),
    ]
    server.calls["pedigree"] = [
        node(2, MALE=0, FEMALE=1) | {"crossingYear": 1902},
        node(3, SELF=2),
        node(4, FEMALE=99, POPULATION=5),
        node(6, CLONAL=2),
    ]
    reading = read_brapi(server.url + "?genus=Rosa", TOKEN, "Rosarium")
    plants = reading.population.plants
    assert parents(reading) == [
        ("Rose 1", "R 0", "Lost"),
        ("Rose 2", "Rose 1", "R 0"),
        ("Rose 3", "Rose 2", "Rose 2"),
        ("Rose 4", "Rose 99", ""),
        ("Rose 6", "", ""),
    ]
    assert list(plants.loc["R 0", ["name", "ploidy", "synonyms"]]) == [
        "Rose 0",
        4,
        {"Alba, White": "Rosarium"},
    ]
    assert plants.at["R 0", "passport"]["Rosarium"]["genus"] == "Rosa"
    assert plants.at["Rose 2", "year_min"] == 1902
    assert [flag.id for flag in reading.files[0].flagged] == ["Rose 1"]
    assert {request["genus"] for request in server.requests} == {"Rosa"}
    assert server.requests[-1]["includeSiblings"] == "false"
    assert TOKEN not in repr(reading.files) + repr(plants.to_dict())


@pytest.mark.parametrize(
    ("genotypes", "record"),
    [
        ("id,M1\nRose 1,1/2\nRose 2,1/3\n", ("Rose 2", "Rose 1", "Rose 0")),
        ("id,name,M1\n2,rose 1,1/2\n0,Rose 2,1/3\n", ("0", "2", "Rose 0")),
        ("id,M1\n1,1/2\n2,1/3\n", ("2", "1", "Rose 0")),
    ],
)
def test_sync_finds_genotyped_plants_by_name_or_key(server, read, parents, genotypes, record):
    server.calls["pedigree"] = [node(2, FEMALE=1, MALE=0)]
    reading = read_brapi(server.url, TOKEN)
    first = merge(merge(None, read(genotypes)).population, reading)
    assert (parents(first), len(first.population)) == ([record], 25)
    assert not merge(first.population, reading).changed
    assert parents(merge(merge(None, reading).population, read(genotypes))) == [record]


@pytest.mark.parametrize(
    "page",
    [
        page_of_ten,
        lambda entries, page, size: page_of_ten(entries, page, size, total=10 * page + 11),
        lambda entries, page, size: page_of_ten(entries, page, size) | {"metadata": {"pagination": None}},
        lambda entries, page, size: page_of_ten(entries, min(page, 2), size),
        lambda entries, page, size: page_of_ten(entries, min(page, 2), size, total=10 * page + 11),
        lambda entries, page, size: {"result": {"data": entries[page * size :][: min(size, 10)]}},
        lambda entries, page, size: {"result": {"data": entries}},
    ],
    ids=[
        "ten a page",
        "growing total",
        "no totals",
        "last page repeats",
        "both",
        "offset by asked size",
        "no paging",
    ],
)
def test_all_pages_are_read_and_reading_ends(server, page):
    server.page = page
    assert len(read_brapi(server.url.removesuffix("/brapi/v2"), TOKEN).population) == 25
    assert len(server.requests) <= 8


def test_a_server_stuck_on_its_first_page_is_not_taken_for_complete(server):
    server.page = lambda entries, page, size: page_of_ten(entries, 0, size)
    with pytest.raises(PolygenError, match="announces 25 entries but stops at 10"):
        read_brapi(server.url, TOKEN)


@pytest.mark.parametrize("extra", [-900, 300])
def test_germinates_pages_start_where_asked_whatever_their_length(server, parents, monkeypatch, extra):
    def page(entries, page, size):
        data = entries[page * size : (page + 1) * size]
        if (
            entries is server.calls["pedigree"] and page == 0
        ):  # fewer, or with relatives from far down the list
            data = data[: size + extra // 100] if extra < 0 else data + entries[-extra // 100 :]
        return {"metadata": {"pagination": {"totalCount": len(data)}}, "result": {"data": data}}

    monkeypatch.setattr(paging, "PAGE_SIZE", 10)
    server.page, server.calls["pedigree"] = page, [node(number, FEMALE=24) for number in range(24)]
    children = {child for child, *_ in parents(read_brapi(server.url, TOKEN))}
    assert children >= {f"Rose {number}" for number in (0, *range(10, 24))}


@pytest.mark.parametrize(
    ("call", "note"), [(None, "has no"), ([], "lists nothing under"), (400, "refuses to list")]
)
def test_falling_back_on_pedigree_strings_is_said(server, parents, call, note):
    server.calls["pedigree"], server.calls["germplasm"][2]["pedigree"] = call, "Rose 0/Rose 1"
    reading = read_brapi(server.url, TOKEN)
    assert note in reading.files[0].notes[0] and "pedigree strings" in reading.files[0].notes[0]
    assert parents(reading) == [("Rose 2", "Rose 0", "Rose 1")]


@pytest.mark.parametrize("with_nodes", [False, True])
def test_breedbase(server, parents, with_nodes):
    crosses = {2: ("reselected", 0), 3: ("doubled_haploid", 0), 4: ("dihaploid_induction", 1), 5: ("open", 1)}
    crosses |= {6: ("biparental", 1), 7: ("self", 0)}
    for each in server.calls["germplasm"]:
        each |= {"pedigree": "NA/NA", "breedingMethodDbId": "unknown"}
    for number, (kind, male) in crosses.items():
        server.calls["germplasm"][number] |= {"pedigree": f"Rose 0/Rose {male}", "breedingMethodDbId": kind}
        server.calls["pedigree"] += [node(number, FEMALE=0, MALE=male)] * with_nodes
    server.calls["germplasm"][0]["additionalInfo"] = {"additionalProps": {"ploidy_level": "4"}}
    reading = read_brapi(server.url, TOKEN)
    assert parents(reading) == [
        ("Rose 2", "", ""),
        ("Rose 3", "Rose 0", ""),
        ("Rose 4", "Rose 0", ""),
        ("Rose 5", "Rose 0", ""),
        ("Rose 6", "Rose 0", "Rose 1"),
        ("Rose 7", "Rose 0", "Rose 0"),
    ]
    assert reading.population.plants.at["Rose 0", "ploidy"] == 4


@pytest.mark.skipif(not shutil.which("openssl"), reason="OpenSSL makes the certificate")
def test_an_institutes_own_certificate(server, tmp_path, monkeypatch):
    key, certificate = tmp_path / "key.pem", tmp_path / "authority.pem"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=rosarium"
    options = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([*command.split(), *options], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    server.socket = context.wrap_socket(server.socket, server_side=True)
    url = server.url.replace("http:", "https:")
    with pytest.raises(InputError, match=r"certificate .* is not trusted: self.signed.*SSL_CERT_FILE"):
        read_brapi(url, TOKEN)
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    assert len(read_brapi(url, TOKEN).population) == 25


def test_passing_troubles_are_retried(server):
    server.troubles = [503, 429]
    assert len(read_brapi(server.url, TOKEN).population) == 25


@pytest.mark.parametrize(("trouble", "cause"), [(500, r"keeps failing \(500\)"), ("hang", "timed out")])
def test_retries_are_bounded(server, trouble, cause):
    server.troubles = [trouble] * 10
    with pytest.raises(PolygenError, match=f"{cause}, after 3 tries"):
        read_brapi(server.url, TOKEN, timeout=0.2 if trouble == "hang" else 30)
    assert len(server.requests) <= 3


def test_refusals_show_no_token(server):
    for url, cause in [
        (server.url, "--token"),
        (server.url + "?access_token=bad-sesame", "out of the address"),
        (server.url.replace("//", "//me:bad-sesame@"), "out of the address"),
        ("rosarium", "not a BrAPI address"),
    ]:
        with pytest.raises(InputError, match=cause) as caught:
            read_brapi(url, "bad-sesame")
        assert "sesame" not in str(caught.value)
    assert len(server.requests) == 1


def test_a_web_page_is_not_brapi(server):
    server.troubles = [200]
    with pytest.raises(InputError, match="BrAPI's JSON"):
        read_brapi(server.url, TOKEN)
