import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from polygen_graph import Settings, genetics

from .test_access import READ, TOKENS
from .test_browser import COMPILING, click, follow
from .test_pages import menu_pages


@pytest.fixture
def orchard(collection, tmp_path):
    """Scored, with a typing error in Reinette, a false record of Pippin's parents, and a duplicate."""
    made = genetics.simulate(60, 12, [2], lost=0, error_rate=0, missing=0, seed=3)
    truth = made.truth[made.truth["parent2"] != ""].set_index("id")
    table = made.population.genotypes.assign(ploidy=2, year=made.population.plants["year_min"].astype(int))
    (reinette, pippin), founders = truth.index[:2], table.nsmallest(2, "year").index
    table.loc["copy"] = table.loc[truth.index[2]]
    table["name"] = pd.Series({reinette: "Reinette", pippin: "Pippin"})
    table.loc[pippin, ["parent1", "parent2"]] = [*founders]
    collection.true_profile = table.loc[reinette].iloc[:12].copy()
    collection.reinette, collection.pippin, collection.truth = reinette, pippin, truth
    table.loc[reinette, "M3"] = "901/903"
    table.to_csv(tmp_path / "orchard.csv")
    collection.run(tmp_path / "orchard.csv")
    return collection


def test_from_a_pasted_profile_to_a_corrected_confirmed_and_printed_pedigree(page, client, orchard):
    right, parents = orchard.true_profile["M3"], orchard.truth.loc[orchard.reinette]
    page.goto(f"{client.url}/collections/{orchard.name}")
    follow(page, "Identify")
    page.get_by_label("Paste a profile").fill("\n".join(map("\t".join, orchard.true_profile.items())))
    click(page, "Identify")
    match = page.locator("#answer tbody tr").first
    expect(match).to_contain_text(re.compile(f"Reinette.*nearly the same.*M3: {right}, not 901/903", re.S))

    follow(page, "Reinette")
    follow(page, "Correct")
    page.locator("#signature").get_by_label("Your name").fill("Curator")
    page.locator("#signature").get_by_label("Note").fill("typed again")
    page.get_by_label("M3", exact=True).fill(right)
    click(page, "Save the changes")
    expect(page.locator("#corrections tbody tr")).to_have_text([re.compile("901/903.*typed again", re.S)])
    click(page, "Score again")
    expect(page.locator("#evidence")).to_be_visible(timeout=COMPILING)
    expect(page.locator("#evidence tr.mismatch")).to_have_count(0)

    click(page, "Confirm")
    expect(page.locator("#decisions")).to_contain_text("Curator")
    with page.expect_download() as download:
        follow(page, "Print the pedigree")
    assert download.value.path().read_bytes().startswith(b"%PDF")
    with page.expect_download() as download:
        follow(page, "SVG")
    printed = " ".join(ElementTree.parse(download.value.path()).getroot().itertext())
    for words in ("Pedigree of Reinette", f"M3  {right}", "ν 1.00", "Confirmed by Curator", *parents):
        assert words in printed


def test_the_queue_is_worked_by_keyboard_alone(page, client, orchard):
    page.goto(f"{client.url}/collections/{orchard.name}/review")
    question = page.locator(".question")

    def press(key, then):
        page.wait_for_load_state()
        page.keyboard.press(key)
        expect(question).to_contain_text(then)

    expect(question).to_contain_text("Pippin")
    press("1", "Pippin")  # it asks for a name first
    page.keyboard.type("Curator 1")
    press("Enter", "Pippin")
    press("ArrowRight", "the same plant")
    press("ArrowLeft", "Pippin")
    press("1", "the same plant")
    (decision,) = orchard.decisions().itertuples()
    assert {decision.parent1, decision.parent2} == set(orchard.truth.loc[orchard.pippin])
    assert decision.who == "Curator 1"
    press("u", "Pippin")
    assert orchard.decisions().empty


def test_a_form_names_its_field_by_its_label(page, client, paper):
    page.goto(f"{client.url}/collections/paper/missing-links")
    page.get_by_label("Virtual plants").fill("99999")
    click(page, "Preview")
    expect(page.get_by_role("alert")).to_have_text("“Virtual plants, at most” must be 10,000 or less.")


def test_a_running_job_is_cancelled_and_leaves_the_old_results(client, collection, paper_file, finish):
    collection.run(paper_file, Settings(model="paper"))
    address, revision = f"/api/collections/{collection.name}", collection.revision
    with collection.exclusively():  # so that it cannot end before it is cancelled
        started = client.post(f"{address}/score", json={"model": "paper", "pi_min": 0.4})
        assert ">Cancel<" in client.get(address.removeprefix("/api")).text
        client.delete(f"{address}/job").raise_for_status()
    assert finish(started)["state"] == "cancelled" and collection.revision == revision


def test_the_ranking_of_missing_links_is_remembered(client, collection, paper_file, finish):
    collection.run(paper_file, Settings(model="paper"))
    address = f"/collections/{collection.name}/missing-links"
    finish(client.post(f"/api{address}", json={"count": 1, "rank": "components", "dry_run": True}))
    assert 'value="components" selected' in client.get(address).text


def test_corrections_through_the_api(client, collection, garden_files):
    collection.run(garden_files, Settings(model="paper"))
    address = f"/api/collections/{collection.name}"
    for path, body in {
        "reject-parent": {"parent": "42"},
        "edit": {"id": "11", "values": {"name": "Eleven"}},
        "same": {"id1": "1", "id2": "3"},
        "name-group": {"id": "53 sport"},
        "different": {"id1": "5", "id2": "6"},
        "remove": {"ids": ["52"]},
    }.items():
        rows = client.post(f"{address}/{path}", json=body | {"who": "Curator"}).raise_for_status().json()
        assert {row["who"] for row in rows} == {"Curator"}, path
    assert client.get(f"{address}/plant?id=52").status_code == 404
    for path in menu_pages(client, collection.name):
        client.get(path).raise_for_status()
    client.delete(f"{address}/history", params={"number": rows[0]["number"]}).raise_for_status()
    assert client.get(f"{address}/history?id=52").json()[-1]["state"] == "undone"
    assert client.get(f"{address}/plant?id=52").is_success


def test_the_token_for_reading_identifies_and_corrects_nothing(serve, paper, paper_file):
    client, token = serve(**TOKENS), {"Authorization": f"Bearer {READ}"}
    files = {"files": ("samples.csv", paper_file.read_bytes())}
    found = (
        client.post("/api/collections/paper/identify", files=files, headers=token).raise_for_status().json()
    )
    assert (found["matches"][0]["sample"], found["matches"][0]["id"]) == ("1", "1")
    assert (
        client.post("/api/collections/paper/identify", data={"text": " "}, headers=token).status_code == 400
    )
    assert client.post("/api/collections/paper/remove", json={"ids": ["1"]}, headers=token).status_code == 403


def test_a_mixed_up_parent_is_said_once_and_its_family_is_listed(client, collection, tmp_path):
    random = np.random.default_rng(0)
    founders = random.integers(100, 112, (20, 14, 2))
    gametes = np.take_along_axis(founders[None, :2], random.integers(2, size=(25, 2, 14, 1)), axis=3)
    genes = np.concatenate([founders, gametes[..., 0].transpose(0, 2, 1)])
    ids = pd.Index([*map("f{}".format, range(20)), *map("s{}".format, range(25))], name="id")
    table = pd.DataFrame([[f"{a}/{b}" for a, b in plant] for plant in genes], ids).add_prefix("M")
    table = table.assign(ploidy=2, stage=["adult"] * 20 + ["seedling"] * 25)
    table.loc["s0":, ["parent1", "parent2"]] = ["f0", "f2"]
    table.to_csv(tmp_path / "cross.csv")
    collection.run(tmp_path / "cross.csv", Settings(generations="stage=adult,seedling"))
    address = f"/collections/{collection.name}"
    (mixup,) = client.get(f"/api{address}/mixups").json()
    assert (mixup["recorded"], mixup["probably"]) == ("f2", "f1")
    audit = client.get(f"{address}/audit").text
    assert "The 25 records that this explains" in audit and ">s3<" not in audit
    assert ">s3<" in client.get(f"{address}/audit?mixup=f2").text
    assert client.get(f"/api{address}/families").json()[0]["size"] == 25
    assert ">s3<" in client.get(f"{address}/sibs").text
    assert 'value="stage=adult,seedling"' in client.get(address).text
