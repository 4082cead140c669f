"""Takes the pictures of this folder by following the walk-through in Chromium: python docs/images/make.py URL

URL is that of a `polygen serve` on your own database, which has no collection called `orchard`.
"""

import shutil
import sys
import tempfile
from io import BytesIO
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import sync_playwright

from polygen_graph import Database, Settings
from polygen_graph.genetics import simulate

HERE = Path(__file__).resolve().parent
PAPER = HERE.parents[1] / "polygen_graph" / "data" / "proia2019.csv"
FIRST = (
    "Amber Autumn Brook Copper Crimson Early Frost Golden Harvest Hedge Hill Honey Meadow Mill Silver Winter"
)
SECOND = (
    "Beauty Bell Blush Codlin Crown Dawn Drop Favourite Gem Glow Nonpareil Pearl Pippin Prince Russet Star"
)


def orchard():
    """Simulated plants under made-up names, half of them with records, a few of which are false."""
    made, random = simulate(240, 10, [2], lost=0.1, seed=4), np.random.default_rng(4)
    names = random.permutation([f"{one} {other}" for one in FIRST.split() for other in SECOND.split()])
    plants = made.population.plants
    table = plants[["ploidy"]].assign(name=names[: len(plants)], year=plants["year_min"].astype(int))
    truth = made.truth.set_index("id").loc[table.sort_values("year").index]
    records = truth[truth["parent2"] != ""].iloc[::2].copy()
    records.iloc[5::15, 1] = truth.index[0]

    def known(plant, depth):
        return depth and sum(1 + known(parent, depth - 1) for parent in truth.loc[plant] if parent)

    deepest = max(records.index, key=lambda plant: known(plant, 3))
    return table.join(records).join(made.population.genotypes), truth, deepest


def save(page, name, first, last):
    """The page from one element down to another, in few colours to keep the file small."""
    page.mouse.move(0, 0)
    page.evaluate("document.activeElement.blur(); scrollTo(0, 0)")
    top, bottom = page.locator(first).first.bounding_box(), page.locator(last).first.bounding_box()
    y = max(0, top["y"] - 8)
    clip = {
        "x": 0,
        "y": y,
        "width": page.viewport_size["width"],
        "height": bottom["y"] + bottom["height"] + 8 - y,
    }
    shrink(BytesIO(page.screenshot(full_page=True, clip=clip)), name)


def shrink(file, name):
    picture = (
        Image.open(file).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    )
    picture.save(HERE / name, optimize=True)


def walk(page, url, file):
    def click(words):
        page.get_by_role("button", name=words, exact=True).click()

    table, truth, plant = orchard()
    table.to_csv(file)
    page.goto(f"{url}/upload")
    page.locator("[name=files]").set_input_files(file)
    click("Check the files")
    page.locator("#import").wait_for()
    save(page, "upload.png", "#understood", "#import")
    click("Import")
    click("Score")
    page.get_by_role("heading", name="Downloads").wait_for()
    pages = f"{url}/collections/orchard"

    profile = table.loc[plant].filter(regex="^M").copy()
    profile["M4"] = "/".join(str(int(size) + 2 * last) for last, size in enumerate(profile["M4"].split("/")))
    page.goto(f"{pages}/identify")
    page.get_by_label("Paste a profile").fill(
        "\n".join(f"{marker} {cell}" for marker, cell in profile.items() if cell)
    )
    click("Identify")
    save(page, "identify.png", "header", "#answer .table")
    page.goto(f"{pages}/review")
    save(page, "review.png", ".choices", ".table")
    parent = truth.loc[plant, "parent1"]
    aunts = truth[(truth == truth.loc[parent, "parent1"]).any(axis=1)].index.drop(parent)
    cousin = truth[truth.isin(aunts).any(axis=1)].index.drop(plant, errors="ignore")[0]
    page.goto(f"{pages}/kinship?id1={plant}&id2={cousin}")
    save(page, "kinship.png", "h2", ".key")
    printed = page.request.get(f"{url}/api/collections/orchard/pedigree?id={plant}&format=png")
    shrink(BytesIO(printed.body()), "pedigree.png")
    page.request.delete(f"{url}/api/collections/orchard?confirm=orchard")


def draw_the_papers_genealogy(page, url):
    """For the README."""
    with Database() as database:
        paper = database.collection("orchard", create=True)
        paper.run(PAPER, Settings(model="paper"), missing_links=3, rank="components")
        page.goto(f"{url}/collections/orchard/families")
        page.locator(".zoom").evaluate("buttons => buttons.remove()")
        save(page, "genealogy.png", ".key", ".drawing")
        paper.delete()


if __name__ == "__main__":
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1120, "height": 800}, device_scale_factor=1.25)
        page.set_default_timeout(300_000)
        walk(page, sys.argv[1].rstrip("/"), Path(folder, "orchard.csv"))
        draw_the_papers_genealogy(page, sys.argv[1].rstrip("/"))
