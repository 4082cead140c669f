from playwright.sync_api import expect

from tests.collection.test_batches import LABS

from .test_browser import click


def test_a_columns_role_is_corrected_on_the_page(page, client, collection, tmp_path):
    file = tmp_path / f"{collection.name}.csv"
    file.write_text("id,year,Souche,<b>Note</b>,M1\nAda,early,,x,10/20\nBea,late,Ada,y,10/30\n")
    page.goto(f"{client.url}/upload")
    page.locator("[name=files]").set_input_files(file)
    click(page, "Check the files")
    expect(page.get_by_role("alert")).to_contain_text("'early' is not a year")
    page.get_by_label("Role of year").select_option("passport")
    expect(page.locator("#understood")).to_contain_text("2 plants, 1 marker")
    page.get_by_label("Role of Souche").select_option("mother")
    expect(page.locator("#understood")).to_contain_text("1 recorded parentage")
    expect(page.locator("#understood b")).to_have_count(0)
    assert not collection.revision
    click(page, "Import")
    expect(page.get_by_role("button", name="Score", exact=True)).to_be_visible()
    assert collection.population().records[["child", "parent1"]].to_numpy().tolist() == [["Bea", "Ada"]]


def test_a_table_is_described_by_pointing(page, client, collection, tmp_path):
    file = tmp_path / f"{collection.name}.csv"
    file.write_text("Hillside,id,year\nTray,Tree,Kd,Rm,Hits\n7,Ada,x,y,2\n7,Bea,y,z,1\n")
    page.goto(f"{client.url}/upload")
    page.locator("[name=files]").set_input_files(file)
    click(page, "Check the files")
    expect(page.get_by_role("alert")).to_be_visible()
    for cell in ("Row 2, column 1", "Row 3, column 2", "Row 3, column 3", "Row 3, column 4"):
        page.get_by_label(cell).click()
        expect(page.locator("#import-files")).to_have_attribute("aria-busy", "false")
    for code, call in {"x": "A/A", "y": "A/B", "z": "NA"}.items():
        page.get_by_label(f"{code} means").fill(call)
    click(page, "Check again")
    expect(page.locator("#understood")).to_contain_text("A/B")
    click(page, "Import")
    expect(page.get_by_role("button", name="Score", exact=True)).to_be_visible()
    assert collection.population().genotypes.to_dict("index") == {
        "Ada": {"Kd": "A/A", "Rm": "A/B"},
        "Bea": {"Kd": "A/B", "Rm": ""},
    }


def test_the_answer_for_a_file_that_was_replaced_is_dropped(page, client, tmp_path):
    for name in ("first", "second"):
        (tmp_path / f"{name}.csv").write_text("id,M1\nAda,10/20\n")
    held = []
    page.route("**/files", lambda route: held.append(route))
    page.goto(f"{client.url}/upload")
    page.locator("[name=files]").set_input_files(tmp_path / "first.csv")
    click(page, "Check the files")
    page.locator("[name=files]").set_input_files(tmp_path / "second.csv")
    held[0].fulfill(json={"files": [], "notes": [], "conflicts": [], "individuals": 1})
    expect(page.locator("#import-files")).to_have_attribute("aria-busy", "false")
    expect(page.locator("#import")).to_be_hidden()
    expect(page.locator("#understood")).to_be_empty()


def test_another_laboratorys_file_is_identified_aligned_and_undone(page, client, collection):
    collection.import_files(LABS / "lab1.csv")
    before, home = collection.plant("P005")["profile"], f"{client.url}/collections/{collection.name}"
    page.goto(f"{home}/identify")
    page.locator("[name=files]").set_input_files(LABS / "lab2-own-ids.csv")
    page.get_by_label("Align another laboratory").check()
    click(page, "Identify")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download as CSV").click()
    assert "LP005,P005," in download.value.path().read_text("utf-8-sig")

    page.goto(f"{home}/upload")
    renamed = (LABS / "lab2-one-cell.csv").read_bytes().replace(b",M4,", b",MM4,")
    page.locator("[name=files]").set_input_files({"name": "2.csv", "mimeType": "text/csv", "buffer": renamed})
    page.get_by_text("Options, for when").click()
    page.get_by_label("Markers that are the same").fill("MM4=M4")
    page.get_by_label("Your name").fill("Bo")
    page.get_by_label("Align another laboratory").check()
    click(page, "Check the files")
    page.get_by_label("Keep the stored values").check()
    click(page, "Import")
    expect(page.get_by_role("button", name="Score", exact=True)).to_be_visible()
    assert collection.plant("P005")["profile"] == before and collection.status()["individuals"] == 160
    page.goto(f"{home}/history")
    click(page, "Undo")
    expect(page.locator("main")).to_contain_text("undone by Bo")
    assert collection.status()["individuals"] == 145
