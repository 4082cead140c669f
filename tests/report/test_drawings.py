from itertools import combinations
from math import nan

from hypothesis import given
from hypothesis import strategies as st

from polygen_graph.report.drawings import draw_candidates, draw_genealogy, draw_weights
from polygen_graph.report.plants import Link, Plant, Plants, probability


def plants_of(*plants):
    return Plants({plant.id: plant for plant in plants})


def dated(plant, first, last):
    return Plant(plant, f"Plant {plant}", 2, year_min=first, year_max=last)


def places(drawing):
    return {symbol.plant.id: place for place, symbol in drawing.symbols}


def test_shapes_tell_ploidy_and_only_virtual_plants_are_white():
    plants = plants_of(*(Plant(str(x), ploidy=x) for x in range(2, 7)), Plant("v", ploidy=2, virtual=True))
    symbols = {symbol.plant.id: symbol for _, symbol in draw_genealogy([], plants, plants).symbols}
    assert [len(symbols[str(x)].corners) for x in range(2, 7)] == [0, 3, 4, 5, 6]
    assert [plant for plant, symbol in symbols.items() if symbol.fill == "#ffffff"] == ["v"]
    assert "virtual" in [text.text for text in symbols["v"].texts]


def test_years_run_down_even_between_unrelated_plants():
    years = {"a": 1800, "b": 1830, "c": 1850, "d": 1900}
    plants = plants_of(*(dated(plant, year, year) for plant, year in years.items()))
    drawing = draw_genealogy([Link("d", "a", "", 1)], plants, ["c", "b"])
    assert sorted(years, key=lambda plant: places(drawing)[plant][1]) == list(years)
    assert [band.label for band in drawing.bands] == ["1800", "1830", "1850", "1900"]


def test_a_range_of_years_keeps_a_plant_out_of_the_rows_that_it_excludes():
    exact = [dated(str(year), year, year) for year in (1800, 1830, 1850, 1900)]
    plants = plants_of(*exact, dated("early", nan, 1810), dated("late", 1860, 1880))
    drawing = draw_genealogy([Link("1900", "early", "", 1), Link("late", "1800", "", 1)], plants, plants)
    height = {plant: y for plant, (_, y) in places(drawing).items()}
    assert height["early"] < height["1830"] < height["1850"] < height["late"] < height["1900"]


def test_named_plants_without_years_run_left_to_right():
    plants = plants_of(Plant("a", "Pinot noir"), Plant("b", "Gouais blanc"), Plant("c", "Chardonnay"))
    where = places(draw_genealogy([Link("c", "a", "b", 1)], plants))
    assert where["a"][0] == where["b"][0] < where["c"][0]


def test_ties_and_unknown_directions_look_different_from_sure_links():
    links = [
        Link("b", "a", "", 1),
        Link("c", "a", "", 0.5, tied=True),
        Link("d", "a", "", 1, direction_known=False),
    ]
    sure, tied, undirected = draw_genealogy(links, Plants()).strokes
    assert sure.arrow and not sure.pen.dash
    assert tied.pen.dash and "tied" in tied.title
    assert not undirected.arrow and "direction unknown" in undirected.title


def test_full_sibs_share_one_junction_and_a_selfing_has_its_own_mark():
    links = [Link("c", "a", "b", 1), Link("d", "b", "a", 1), Link("s", "a", "a", 1), Link("l", "a", "", 1)]
    drawing = draw_genealogy(links, Plants())
    assert [junction.selfed for junction in drawing.junctions] == [False, True]
    assert sum("selfing" in stroke.title for stroke in drawing.strokes) == 1


def test_weights_set_the_thickness():
    light, heavy = draw_weights([("a", "c", 0.1), ("b", "c", 0.9)], Plants()).strokes
    assert heavy.pen.width > 3 * light.pen.width


def test_rounding_never_claims_certainty():
    assert list(map(probability, [0, 0.001, 0.5, 0.999, 1])) == ["0.00", "< 0.01", "0.50", "> 0.99", "1.00"]


IDS = st.sampled_from("abcdefghijklmn")
YEARS = st.sampled_from(
    [(nan, nan), (1850, 1860), (nan, 1799), *((year, year) for year in range(1840, 1870))]
)


@given(st.lists(st.tuples(IDS, IDS, IDS), max_size=20), st.dictionaries(IDS, YEARS))
def test_any_links_are_drawn_without_overlap_even_in_cycles_or_against_the_years(trios, years):
    links = [Link(*trio, 0.5) for trio in trios if trio[0] not in trio[1:]]
    plants = plants_of(*(dated(plant, *year) for plant, year in years.items()))
    for draw in (draw_genealogy, draw_candidates):
        drawing = draw(links, plants, plants)
        assert set(places(drawing)) == {*plants, *(plant for link in links for plant in link[:3])}
        for ((x1, y1), one), ((x2, y2), other) in combinations(drawing.symbols, 2):
            width, height = ((a + b) / 2 - 1 for a, b in zip(one.size, other.size, strict=True))
            assert abs(x1 - x2) >= width or abs(y1 - y2) >= height
