import re

from polygen_graph import Settings

HTML = {"Accept": "text/html"}


def menu_pages(client, name):
    """Every page that the two rows of the menu lead to."""

    def links(path):
        menus = re.findall(r"<nav.*?</nav>", client.get(path).text, re.S)
        return re.findall(r'href="(.*?)"', "".join(menus))

    return list(dict.fromkeys(path for task in links(f"/collections/{name}/query") for path in links(task)))


def section(page, name):
    return page.split(f'<section id="{name}">')[1].split("</section>")[0]


def test_every_page_opens_before_scoring_and_says_when_results_are_stale(
    client, collection, paper_file, tmp_path
):
    collection.import_files(paper_file)
    paths = [*menu_pages(client, collection.name), f"/collections/{collection.name}/plant?id=38"]
    assert len(paths) > 10
    assert [client.get(path, headers=HTML).status_code for path in paths] == [200] * len(paths)
    collection.score(Settings(model="paper"))
    (tmp_path / "more.csv").write_text("id,ploidy,year,M1\nnew,2,9,10/20\n")
    collection.import_files(tmp_path / "more.csv")
    for path in paths:
        assert "The data have changed" in client.get(path).raise_for_status().text, path


def test_a_duplicate_shows_the_offspring_of_its_group(client, collection, paper_file, tmp_path):
    table = paper_file.read_text()
    (twin,) = [line.replace("42", "42 sport", 1) for line in table.splitlines() if line.startswith("42,")]
    (tmp_path / "plants.csv").write_text(f"{table}{twin}\n")
    collection.run(tmp_path / "plants.csv")
    for plant in ("42", "42 sport"):
        page = client.get(f"/collections/{collection.name}/plant", params={"id": plant}).text
        assert ">45</a>" in section(page, "offspring")
        assert f"<title>{plant}, 3x" in section(page, "pedigree")


def test_an_unexpected_failure_gets_a_page_that_says_whose_fault_it_is(serve):
    response = serve(database=None).get("/", headers=HTML)
    assert response.status_code == 500 and "not in your data" in response.text


def test_the_papers_dosage_contradiction_is_in_the_menu(client, paper):
    assert (path := "/collections/paper/dosages") in menu_pages(client, "paper")
    assert "needs 28 to be 40/100/100/200" in client.get(path).text


def test_plants_without_a_profile_are_not_said_to_lack_relatives(client, collection, paper_file, tmp_path):
    (tmp_path / "book.csv").write_text("id,mother,father\n11,Old Blush,Slater's Crimson\n")
    collection.run([paper_file, tmp_path / "book.csv"], Settings(model="paper"))
    pages = f"/collections/{collection.name}"
    assert "plants (2 without a profile)" in client.get(pages).text
    assert "No profile 2" in client.get(f"{pages}/plants").text
    assert "Old Blush" not in client.get(f"{pages}/plants?certainty=none").text
    assert "Old Blush" not in client.get(f"{pages}/families").text


def test_a_missing_plant_gets_a_page_with_the_way_back(client, paper):
    response = client.get("/collections/paper/plant?id=<b>", headers=HTML)
    assert response.status_code == 404
    assert "&lt;b&gt;" in response.text and "Back to the collections" in response.text
