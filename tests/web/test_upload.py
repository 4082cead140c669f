from playwright.sync_api import expect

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
