"""Takes the pictures of this folder by following the walk-through in Chromium: python docs/images/make.py URL

URL is that of a `polygen serve` that has no collection called `roses`.
"""

import shutil
import sys
import tempfile
from io import BytesIO
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

HERE = Path(__file__).resolve().parent
PLANTS = HERE.parents[1] / "polygen_graph" / "data" / "proia2019.csv"
PEDIGREE = "id,parent1,parent2\n11,1,2\n12,5,6\n38,14,29\n47,23,Old Blush\n"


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
    picture = Image.open(BytesIO(page.screenshot(full_page=True, clip=clip))).convert("RGB")
    picture.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        HERE / name, optimize=True
    )


def walk(page, url, pedigree):
    def click(words):
        page.get_by_role("button", name=words, exact=True).click()

    page.goto(f"{url}/upload")
    page.get_by_label("Name of the collection").fill("roses")
    page.locator("[name=files]").set_input_files([PLANTS, pedigree])
    click("Check the files")
    page.locator("#import").wait_for()
    save(page, "upload.png", "#upload", "#import")
    click("Import")
    page.get_by_label("Model").select_option("paper")
    click("Score")
    page.get_by_role("heading", name="Downloads").wait_for()
    page.goto(f"{url}/collections/roses/plant?id=38")
    save(page, "plant.png", "header", "#evidence form")
    page.goto(f"{url}/collections/roses/audit")
    save(page, "audit.png", ".choices", ".table")
    page.goto(f"{url}/collections/roses/missing-links")
    page.get_by_label("Virtual plants").fill("3")
    page.get_by_label("Take first").select_option("components")
    click("Find and add")
    page.get_by_role("heading", name="3 virtual plants").wait_for()
    page.goto(f"{url}/collections/roses/families")
    page.locator(".zoom").evaluate("buttons => buttons.remove()")
    save(page, "genealogy.png", ".key", ".drawing")
    page.request.delete(f"{url}/api/collections/roses?confirm=roses")


if __name__ == "__main__":
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        Path(folder, "pedigree.csv").write_text(PEDIGREE)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1120, "height": 800}, device_scale_factor=1.5)
        page.set_default_timeout(600_000)
        walk(page, sys.argv[1].rstrip("/"), Path(folder, "pedigree.csv"))
