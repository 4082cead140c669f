import re
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pandas as pd
from playwright.sync_api import expect

from polygen_graph import Settings
from tests.report.conftest import NAMES, ODD_ID

from .test_access import READ, TOKENS, WRITE
from .test_pages import menu_pages

expect.set_options(timeout=30_000)
COMPILING = 600_000  # ms that the first scoring of a checkout may take


def click(page, words):
    page.get_by_role("button", name=words, exact=True).click()


def follow(page, words):
    page.get_by_role("link", name=words, exact=True).first.click()


def test_from_upload_to_confirmed_link_to_download(page, client, collection, garden_files):
    page.goto(client.url)
    follow(page, "New collection from files")
    page.locator("[name=files]").set_input_files(garden_files)
    expect(page.get_by_label("Name of the collection")).to_have_value("profiles")
    page.get_by_label("Name of the collection").fill(collection.name)
    click(page, "Check the files")
    expect(page.locator("#understood")).to_contain_text("55 plants, 4 markers")
    assert not collection.revision
    click(page, "Import")
    click(page, "Score")
    expect(page.get_by_role("heading", name="Downloads")).to_be_visible(timeout=COMPILING)

    page.get_by_label("Find a plant").fill("l'eveque")
    click(page, "Find")
    follow(page, "11")
    expect(page.locator("#recorded")).to_contain_text(f"2 × {NAMES['1']}")
    page.locator("#recorded").get_by_role("link", name="Evidence").click()
    expect(page.locator("#evidence tbody tr")).to_have_count(4)
    page.locator("#decide").get_by_label("Note").fill("in the <b>catalogue</b>")
    page.locator("#decide").get_by_label("Your name").fill("Curator")
    click(page, "Confirm")
    expect(page.locator("#decisions")).to_contain_text("in the <b>catalogue</b>")
    expect(page.locator("#candidates tbody tr")).to_have_text([re.compile(r"confirmed.*1\.00", re.S)])

    follow(page, "Overview")
    with page.expect_download() as download:
        follow(page, "Best parents")
    link = pd.read_csv(download.value.path(), dtype=str).set_index("child").loc["11"]
    assert (link["parent1"], link["parent2"], float(link["nu"])) == ("1", "2", 1)

    follow(page, "Review")
    follow(page, "Decisions")
    expect(page.locator("tbody")).to_contain_text("Curator")
    click(page, "Undo")
    expect(page.get_by_text("None yet")).to_be_visible()


def test_the_examples_on_the_upload_page_load(page, client, paper, tmp_path):
    page.goto(f"{client.url}/upload")
    with page.expect_download() as download:
        page.locator("#example a").click()
    download.value.save_as(tmp_path / "paper.csv")
    (tmp_path / "typed.tsv").write_text(page.locator("#example table").inner_text())
    for file, words in [("paper.csv", "paper exists already"), ("typed.tsv", "2 plants, 2 markers")]:
        page.locator("[name=files]").set_input_files(tmp_path / file)
        click(page, "Check the files")
        expect(page.locator("#understood")).to_contain_text(words)


def test_a_refused_file_opens_the_option_that_its_message_names(page, client, collection, tmp_path):
    file = tmp_path / f"{collection.name}.csv"
    file.write_text("id,ploidy,M1\na,2,10/20\n")
    page.goto(f"{client.url}/upload")
    page.locator("[name=files]").set_input_files(file)
    page.locator("[name=layout]").evaluate("choice => choice.value = 'genalex'")
    click(page, "Check the files")
    expect(page.get_by_role("alert")).to_contain_text("“Layout”")
    expect(page.get_by_label("Layout")).to_be_visible()


def test_plants_are_listed_by_family_and_certainty(page, client, paper):
    page.goto(f"{client.url}/collections/paper/families")
    follow(page, "38 plants")
    expect(page.locator("tbody tr")).to_have_count(38)
    page.get_by_role("link", name=re.compile("Likely")).click()
    tree = paper.tree()
    expect(page.locator("tbody td:first-child")).to_have_text(list(tree.query("0.5 <= nu < 0.95")["child"]))


def test_every_page_keeps_names_as_text_and_fits_a_phone(page, client, garden):
    page.set_viewport_size({"width": 360, "height": 700})
    plants = [f"/collections/garden/plant?id={plant}" for plant in (*NAMES, *garden.status()["virtual"])]
    shown = ""
    others = [
        f"/collections/garden/{path}"
        for path in (
            "search?q=<",
            "dosages",
            "families?view=candidates",
            "kinship?id1=38&id2=14",
            "plant?id=29#correct",
        )
    ]
    for path in menu_pages(client, "garden") + plants + others:
        assert page.goto(client.url + path).status == 200, path
        expect(page.locator("main img, main script")).to_have_count(0)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, path
        shown += page.locator("main").text_content()
    assert all(name in shown for name in NAMES.values())
    assert "Nobody has sampled it" in shown


def test_the_pedigree_can_be_zoomed_and_clicked_through(page, client, garden):
    page.goto(f"{client.url}/collections/garden/plant?id=52")
    drawing = page.locator("#pedigree .viewport svg")
    width = drawing.bounding_box()["width"]
    click(page, "Zoom in")
    assert drawing.bounding_box()["width"] > 1.2 * width
    drawing.locator(".plant", has_text=ODD_ID).locator("polygon").click()
    expect(page.locator("h1")).to_have_text(ODD_ID)


def test_other_parents_can_be_tried_by_name(page, client, garden):
    page.goto(f"{client.url}/collections/garden/plant?id=12")
    page.get_by_text("Try other parents").click()
    page.get_by_label("Parent", exact=True).fill("cecile")
    page.get_by_label("Other parent").fill("5")
    click(page, "Show the evidence")
    expect(page.locator("#evidence h2")).to_have_text(f"Evidence for {NAMES['1']} × 5")
    expect(page.locator("#evidence tr.mismatch").first).to_be_visible()


def test_stored_and_free_queries(page, client, garden):
    page.goto(f"{client.url}/collections/garden/query")
    click(page, "Run")
    expect(page.locator(".cells")).to_contain_text(NAMES["14"])
    page.get_by_label("Cypher").fill("CREATE (:Scribble)")
    click(page, "Run")
    expect(page.get_by_role("alert")).to_be_visible()
    follow(page, "Ancestors")
    page.get_by_label("Id of the plant").fill("11")
    click(page, "Run")
    expect(page.locator(".cells tbody td:first-child")).to_have_text(["1", "2"])


def test_missing_links_then_deleting_asks_first(page, client, collection, paper_file):
    collection.run(paper_file, Settings(model="paper"))
    page.goto(f"{client.url}/collections/{collection.name}/missing-links")
    page.get_by_label("Virtual plants").fill("1")
    click(page, "Find and add")
    expect(page.get_by_role("heading", name="1 virtual plant")).to_be_visible()
    follow(page, "Overview")
    page.get_by_text("Delete this collection").click()
    page.get_by_label("name to confirm").fill("yes")
    click(page, "Delete for good")
    expect(page.get_by_role("alert")).to_contain_text("Nothing was deleted")
    page.get_by_label("name to confirm").fill(collection.name)
    click(page, "Delete for good")
    expect(page.locator("h1")).to_have_text("Collections")
    assert not collection.revision


def test_signing_in_to_read_or_to_write(page, serve, paper):
    url = serve(**TOKENS).url
    for token, buttons in ((READ, 0), (WRITE, 1)):
        assert page.goto(f"{url}/collections/paper/plant?id=38").status == 401
        page.get_by_label("Token").fill(token)
        click(page, "Sign in")
        expect(page.locator("h1")).to_have_text("38")
        expect(page.get_by_role("button", name="Confirm")).to_have_count(buttons)
        page.get_by_role("button", name="Sign out").click()
        expect(page.locator("h1")).to_have_text("Sign in")


def test_another_site_in_the_same_browser_can_neither_read_nor_write(page, client, collection, tmp_path):
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as site:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        page.goto(f"http://127.0.0.1:{site.server_port}")
        site.shutdown()
    read = "url => fetch(url).then(answer => answer.text(), () => 'blocked')"
    assert page.evaluate(read, f"{client.url}/api/collections") == "blocked"
    write = """url => {
        const body = new FormData();
        body.append("files", new File(["id,ploidy,M1\\na,2,10/20\\n"], "a.csv"));
        return fetch(url, {method: "POST", mode: "no-cors", body}).then(() => {}, () => {});
    }"""
    page.evaluate(write, f"{client.url}/api/collections/{collection.name}/files")
    assert not collection.revision
