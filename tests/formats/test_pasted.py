import pytest

from polygen_graph.errors import InputError
from polygen_graph.formats import read_text

MARKERS = ["VVS2", "VVMD5", "VrZAG62"]


@pytest.mark.parametrize(
    ("text", "plant"),
    [
        ("id,VVS2,VVMD5,VrZAG62\nx,133/143,226/232,188/188", "x"),
        ("id\tVVS2\t\tVVMD5\t\tVrZAG62\nx\t133\t143\t226\t232\t188\t188", "x"),
        ("VVS2\tVVMD5\tVrZAG62\n133/143\t226/232\t188/188", "sample"),
        ("VVS2_1,VVS2_2,VVMD5_1,VVMD5_2,VrZAG62_1,VrZAG62_2\n133,143,226,232,188,188", "sample"),
        ("VVS2 133 143\r\nvvmd5 226 232\r\nVrZAG62 188 188\r\n", "sample"),
        ("Marker\tAllele 1\tAllele 2\nVVS2\t133\t143\nVVMD5\t226\t232\nVrZAG62\t188\t188", "sample"),
        ("Old wall vine: VVS2: 133/143, VVMD5=226-232; VrZAG62:188 / 188", "Old wall vine"),
        ("Marker,Wall\nVVS2,133/143\nVVMD5,226/232\nVrZAG62,188/188", "Wall"),
        ("133/143 226/232 188/188", "sample"),
        ("wall\t133\t143\t226\t232\t188\t188", "wall"),
    ],
)
def test_one_profile(cells, text, plant):
    reading = read_text(text, markers=MARKERS)
    assert (reading.population.markers, cells(reading)) == (
        MARKERS,
        {plant: ["133/143", "226/232", "188/188"]},
    )


def test_a_known_marker_needs_no_second_allele(cells):
    assert cells(read_text("id,VVS2,VVMD5\nx,133,226\n", markers=MARKERS)) == {"x": ["133", "226"]}


def test_several_plants_side_by_side(cells):
    reading = read_text("Marker,a,b\nVVS2,133,135/143\nVVMD5,226/232,226\n", markers=MARKERS)
    assert cells(reading) == {"a": ["133", "226/232"], "b": ["135/143", "226"]}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (" ", "Nothing was pasted"),
        ("133/143 226/232", "2 values and no marker names"),
        ("id,colour\nx,red", "no genotypes"),
    ],
)
def test_what_is_no_profile(text, cause):
    with pytest.raises(InputError, match=cause):
        read_text(text, markers=MARKERS)
