from io import BytesIO
from xml.etree import ElementTree

import pygraphviz
import pytest
from PIL import Image

from polygen_graph.report import files
from polygen_graph.report.plants import Link, Plant, Plants
from polygen_graph.report.sheets import Sheet

NAMES = ["<script>x</script>", 'say "hi"', "back\\N\\", "R&amp;D", "$x^$", "%1", "<b>", "Cécile 月季"]
PLANTS = Plants({name: Plant(name, ploidy=2) for name in NAMES})
TREE = [Link(name, NAMES[0], NAMES[1], 0.9) for name in NAMES[2:]]
SHEETS = [Sheet(NAMES[0], TREE)]


def texts_in(svg):
    return {text.text for text in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")}


def test_names_stay_text_in_svg():
    assert texts_in(files.svg_bytes(SHEETS, PLANTS)) >= set(NAMES)


def test_control_characters_do_not_break_svg():
    plants = Plants({"a": Plant("a", "bell\x07name")})
    assert "bell name" in texts_in(files.svg_bytes([Sheet("All", [], ["a"])], plants))


def test_names_stay_text_when_graphviz_draws_the_dot_file():
    graph = pygraphviz.AGraph(string=files.dot_bytes(TREE, PLANTS).decode())
    assert (graph.number_of_nodes(), graph.number_of_edges()) == (len(NAMES), 2 * len(TREE))
    drawn = texts_in(graph.draw(format="svg", prog="dot"))
    assert drawn >= set(NAMES) - {"R&amp;D"}  # Graphviz's own SVG writer leaves entities as they are
    assert "R&amp;amp;D" in graph


def test_pdf_has_a_page_for_each_sheet():
    pdf = files.pdf_bytes(SHEETS * 3, PLANTS)
    assert pdf.startswith(b"%PDF") and b"/Count 3" in pdf


def test_png_shows_the_plants():
    image = Image.open(BytesIO(files.png_bytes(SHEETS, PLANTS))).convert("RGB")
    grey = sum(count for count, colour in image.getcolors(10**6) if colour == (0xCF, 0xD6, 0xD1))
    assert grey > 300 * len(NAMES)


def test_letters_come_from_any_installed_font_and_a_lack_is_said(caplog):
    def drawn(name):
        caplog.clear()
        return files.png_bytes([Sheet("All", [], ["a"])], Plants({"a": Plant("a", name)}))

    drawn("Rose \U00010ac0")  # Manichaean, which few machines can write
    if not caplog.text:
        pytest.skip("a font has even that")
    assert "No installed font has \U00010ac0" in caplog.text
    one, other = drawn("月季"), drawn("玫瑰")
    assert caplog.text or one != other
