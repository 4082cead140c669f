import json
import shutil
import subprocess
from pathlib import Path
from urllib.parse import quote

import pytest

from tests.report.conftest import ODD_ID

HERE = Path(__file__).parent


@pytest.fixture
def get(client, garden):
    def reply(call, **query):
        body = client.get(f"/collections/garden/brapi/v2/{call}", params=query).raise_for_status().json()
        assert set(body["metadata"]) == {"pagination", "status", "datafiles"}
        return body

    return reply


def ids(reply):
    return [record["germplasmDbId"] for record in reply["result"]["data"]]


def has_null(value):
    parts = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return value is None or any(map(has_null, parts))


def test_records_hold_what_the_specification_requires(get):
    germplasm, nodes = get("germplasm")["result"]["data"], get("pedigree")["result"]["data"]
    assert len(germplasm) == len(nodes) == 56 and not has_null(germplasm + nodes)
    for record in germplasm:
        assert all(
            record[key] for key in ("germplasmDbId", "germplasmName", "germplasmPUI", "commonCropName")
        )
    for node in nodes:
        assert all(isinstance(value, str) for value in node["additionalInfo"].values())
        assert {kin["parentType"] for kin in node["parents"] + node["progeny"]} <= {"FEMALE", "MALE"}
        assert bool(node["parents"]) == ("nu" in node["additionalInfo"])
    assert all(
        {"service", "methods", "versions"} <= set(call) for call in get("serverinfo")["result"]["calls"]
    )


def test_paging(get):
    last = get("germplasm", pageSize=25, page=2)
    assert last["metadata"]["pagination"] == {
        "currentPage": 2,
        "pageSize": 6,
        "totalCount": 56,
        "totalPages": 3,
    }
    assert ids(last) == ids(get("germplasm"))[50:]
    assert ids(get("germplasm", page=9)) == []


def test_filters(get):
    assert ids(get("germplasm", germplasmName="Cécile Brünner")) == ["1"]
    assert ids(get("germplasm", synonym="Rose de l'Évêque")) == ["11"]
    assert ids(get("germplasm", genus="Rosa", commonCropName="rose", parentDbId="1")) == ["11"]
    assert ids(get("germplasm", progenyDbId="11")) == ["1", "2"]
    assert ids(get("germplasm", germplasmDbId="none such")) == []
    assert "studyDbId" in get("germplasm", studyDbId="7")["metadata"]["status"][0]["message"]


def test_pedigree_depths(get, garden):
    offspring = garden.descendants("19").query("generation == 1")["id"]
    parents = garden.ancestors("19").query("generation == 1")["id"]
    assert set(ids(get("pedigree", germplasmDbId="19"))) == {"19", *parents, *offspring}
    assert ids(get("pedigree", germplasmDbId="19", pedigreeDepth=0, progenyDepth=0)) == ["19"]
    line = {"19", *garden.ancestors("19")["id"], *garden.descendants("19")["id"]}
    assert set(ids(get("pedigree", germplasmDbId="19", includeFullTree=True))) == line
    assert "siblings" not in get("pedigree", includeSiblings=False)["result"]["data"][0]


def test_the_recorded_mother_is_the_female_parent_and_nu_is_given(get, garden):
    nodes = {node["germplasmDbId"]: node for node in get("pedigree")["result"]["data"]}
    types = {parent["germplasmDbId"]: parent["parentType"] for parent in nodes["11"]["parents"]}
    assert types == {"2": "FEMALE", "1": "MALE"}
    assert [nodes[plant]["additionalInfo"]["parentTypeRecorded"] for plant in ("11", "13")] == [
        "true",
        "false",
    ]
    assert float(nodes["38"]["additionalInfo"]["nu"]) == garden.parents("38")["nu"][0]
    virtual = nodes[garden.status()["virtual"][0]]
    assert virtual["germplasmName"].endswith("(virtual)") and virtual["additionalInfo"]["virtual"] == "true"


def test_search_is_or_within_a_list_and_takes_null_as_absent(client, get):
    search = {"germplasmDbIds": ["11", "13"], "synonyms": None, "pedigreeDepth": 0, "progenyDepth": 0}
    reply = client.post("/collections/garden/brapi/v2/search/pedigree", json=search).json()
    assert ids(reply) == ids(get(f"search/pedigree/{reply['result']['searchResultsDbId']}")) == ["11", "13"]


def test_errors_are_bare_strings(client, garden):
    for call, status in [("germplasm/nobody", 404), ("germplasm?page=-1", 400), ("search/pedigree/old", 404)]:
        response = client.get(f"/brapi/v2/{call}")
        assert response.status_code == status and isinstance(response.json(), str)


def test_several_collections_keep_their_ids_apart(client, serve, garden, paper):
    assert {"garden:11", "paper:11"} <= set(ids(client.get("/brapi/v2/germplasm?germplasmName=11").json()))
    assert client.get("/brapi/v2/germplasm/11").status_code == 400
    odd = client.get("/brapi/v2/germplasm/" + quote(f"garden:{ODD_ID}", safe="")).json()
    assert odd["result"]["additionalInfo"]["id"] == ODD_ID
    assert serve(only="paper").get("/brapi/v2/germplasm/11").json()["result"]["germplasmDbId"] == "11"


def test_the_real_javascript_client(client, get):
    if not (shutil.which("node") and (HERE / "node_modules").is_dir()):
        pytest.skip("needs Node.js and `npm install --prefix tests/web --no-package-lock`")
    command = ["node", HERE / "brapi_client.js", f"{client.url}/collections/garden/brapi/v2", ODD_ID]
    seen = json.loads(subprocess.run(command, capture_output=True, check=True, timeout=60).stdout)
    assert "search/pedigree" in seen["calls"]
    assert sorted(seen["germplasm"]) == sorted(ids(get("germplasm")))
    assert seen["detail"] == [ODD_ID]
    assert sorted(seen["pedigree"]) == sorted(seen["search"]) == ["1", "11", "2"]
