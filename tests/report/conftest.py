import shutil

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from polygen_graph import Settings

NAMES = {
    "1": "Cécile Brünner",
    "14": "<script>alert(14)</script>",
    "28": 'Maiden\'s "Blush" \\ {{7*7}}',
    "29": '<img src=x onerror="alert(29)">',
    "38": "</title></svg>R&amp;D",
}
ODD_ID = "a/b?c=1&d#é %2F"  # takes the place of 54
RECORDED = {"11": ("2", "1"), "12": ("5", "6"), "38": ("14", "29")}  # the second is false


@pytest.fixture(scope="session")
def garden_files(tmp_path_factory, paper_file):
    """The paper's population with awkward names, a duplicate, passports and recorded parents."""
    folder = tmp_path_factory.mktemp("garden")
    plants = pd.read_csv(paper_file, dtype=str).replace({"id": {"54": ODD_ID}})
    plants = pd.concat([plants, plants[plants["id"] == "53"].assign(id="53 sport")])
    plants.insert(1, "name", plants["id"].map(NAMES))
    plants.to_csv(folder / "profiles.csv", index=False)
    rows = [(child, *parents) for child, parents in RECORDED.items()]
    archive = pd.DataFrame(rows, columns=["id", "parent1", "parent2"])
    archive = archive.assign(synonyms=["Rose de l'Évêque", "", ""], GENUS="Rosa", CROPNAME="rose")
    archive.to_csv(folder / "archive.csv", index=False)
    return [folder / "profiles.csv", folder / "archive.csv"]


@pytest.fixture(scope="session")
def garden(database, garden_files):
    """Scored with the paper's model and one missing link. Shared: only read it."""
    collection = database.collection("garden", create=True)
    collection.run(garden_files, Settings(model="paper"), missing_links=1, window=22)
    return collection


@pytest.fixture(scope="module")
def browser():
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not chromium:
        pytest.skip("no Chromium on PATH")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=quiet)


@pytest.fixture
def page(browser):
    """A browser tab. The test fails if a script breaks, is blocked, or raises an alert."""
    trouble = []
    with browser.new_context() as context:
        page = context.new_page()
        page.set_default_timeout(180_000)  # a page may be the first to need a kernel
        page.on("pageerror", trouble.append)
        page.on("console", lambda said: "Content Security Policy" in said.text and trouble.append(said.text))
        page.on("dialog", lambda box: (box.type == "alert" and trouble.append(box.message), box.accept()))
        yield page
    assert not trouble
