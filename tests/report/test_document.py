import re
from xml.etree import ElementTree

import pandas as pd
import pytest
from playwright.sync_api import expect

from polygen_graph import InputError, ReadOptions, Settings
from polygen_graph.genetics import simulate
from polygen_graph.report import write_drawing, write_report

from .conftest import NAMES


@pytest.fixture
def show(page, tmp_path):
    def report_of(collection):
        write_report(collection, tmp_path / "report.html")
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "report.html").as_uri())
        assert requests == [page.url], "the report must need nothing else"
        return page

    return report_of


def test_the_papers_figures(show, paper):
    page = show(paper)
    expect(page.locator("#genealogy .plant")).to_have_count(54)
    expect(page.locator("#genealogy .link")).to_have_count(34 + 2 * 30)  # children, and their crosses
    expect(page.locator("#links .link")).to_have_count(3 * 45)
    expect(page.locator("#weights .link")).to_have_count(len(paper.weights()))
    expect(page.locator("#favored .outlier-line")).to_have_attribute("points", re.compile(r"\S+ \S+"))
    assert page.locator("#favored tbody td").all_inner_texts()[:2] == ["42", "3.98"]
    expect(page.locator("#favored figcaption").first).to_have_text("42: 3.98 expected")
    assert set(page.locator("#doubts tbody td:first-child").all_inner_texts()) == {"20", "40"}
    expect(page.locator("#scoring")).to_contain_text("-3.052")


def test_findings_and_awkward_names(show, garden):
    page = show(garden)
    (virtual,) = garden.status()["virtual"]
    expect(page.locator("#virtual tbody td").first).to_have_text(virtual)
    expect(page.locator("#genealogy .plant:has([fill='#ffffff'])")).to_contain_text(["virtual"])
    expect(page.locator("#audit tbody tr").first).to_contain_text(re.compile("12.*contradicted", re.S))
    expect(page.locator("#duplicates tbody")).to_contain_text("53 sport")
    titles = page.locator("#genealogy .plant title").all_text_contents()
    assert all(any(title.startswith(name) for title in titles) for name in NAMES.values())
    expect(page.locator("img")).to_have_count(0)


def test_any_plant_can_be_looked_up(show, garden):
    page = show(garden)
    page.get_by_label("Look up any plant").fill("R&AMP")
    page.locator("#found a").click()
    expect(page.locator("dialog h2")).to_have_text(NAMES["38"])
    page.locator("dialog").get_by_role("link", name=NAMES["28"]).click()
    expect(page.locator("dialog h2")).to_have_text(NAMES["28"])


def test_every_duplicate_has_the_offspring_of_its_group(show, collection, paper_file, tmp_path):
    plants = pd.read_csv(paper_file, dtype=str)
    sport = plants[plants["id"] == "42"].assign(id="sport", name="Müller-Thurgau")
    pd.concat([plants, sport]).to_csv(tmp_path / "plants.csv", index=False)
    collection.run(tmp_path / "plants.csv")
    page = show(collection)
    for typed in ("42", "Mueller-Thurgau", "muller thurgau"):
        page.get_by_label("Look up any plant").fill(typed)
        page.locator("#found a").first.click()
        expect(page.locator("dialog table").last).to_contain_text("45")
        page.keyboard.press("Escape")


def test_a_large_family_without_years_is_drawn_in_sheets(show, collection, tmp_path):
    population = simulate(300, lost=0, error_rate=0, missing=0).population
    table = pd.concat([population.plants[["ploidy"]], population.genotypes], axis=1)
    table.to_csv(tmp_path / "plants.csv")
    collection.run(tmp_path / "plants.csv")
    assert collection.components()["size"].max() > 150
    page = show(collection)
    sizes = [sheet.locator(".plant").count() for sheet in page.locator("#genealogy .sheet").all()]
    expect(page.locator("#genealogy p").first).to_contain_text("ν ≥ 0.5")
    assert len(sizes) > 5 and max(sizes) <= 90
    page.locator("#genealogy select").select_option(index=3)
    expect(page.locator("#genealogy .sheet").nth(3)).to_be_visible()
    expect(page.locator("#genealogy .sheet").first).to_be_hidden()


@pytest.mark.parametrize("plants", [1, 100])
def test_a_collection_without_links_still_has_a_report_and_drawings(show, collection, tmp_path, plants):
    rows = "".join(f"p{i},2,1900,{i + 100}/{i + 300}\n" for i in range(plants))
    (tmp_path / "plants.csv").write_text("id,ploidy,year,M1\n" + rows)
    collection.run(tmp_path / "plants.csv", Settings(model="paper"), ReadOptions(format="table"))
    expect(show(collection).locator("#favored")).to_contain_text("No plant stands out")
    write_drawing(collection, tmp_path / "tree.svg")
    assert ElementTree.parse(tmp_path / "tree.svg").getroot().tag.endswith("svg")


def test_stale_results_say_so(show, collection, paper_file, tmp_path):
    collection.run(paper_file, Settings(model="paper"))
    (tmp_path / "more.csv").write_text("id,ploidy,year,M1\nnew,2,9,10/20\n")
    collection.import_files(tmp_path / "more.csv")
    expect(show(collection).locator(".notice.bad")).to_contain_text("The data have changed")


def test_refusals_name_the_remedy(paper, collection, paper_file, tmp_path):
    with pytest.raises(InputError, match="dot, svg, pdf, png"):
        write_drawing(paper, tmp_path / "tree.bmp")
    with pytest.raises(InputError, match="Cannot write"):
        write_report(paper, tmp_path)
    collection.import_files(paper_file)
    for write in (write_report, write_drawing):
        with pytest.raises(InputError, match="not been scored"):
            write(collection, tmp_path / "early.svg")
