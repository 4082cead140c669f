import pytest

from polygen_graph import InputError
from polygen_graph.formats import read_files


def read(folder, map_text):
    (folder / "plants.csv").write_text("id,s1,s2,s3\na,A/G,C/C,T/T\nb,G/G,C/T,A/T\n", "utf-8")
    (folder / "map.csv").write_text(map_text, "utf-8")
    return read_files([folder / "map.csv", folder / "plants.csv"])


@pytest.mark.parametrize("header", ["marker,chromosome,position", "SNP,Chr,cM"])
def test_a_side_table_places_the_markers_that_it_names(tmp_path, header):
    reading = read(tmp_path, f"{header}\nS2,1H,7.5\ns1,2H,3\ns9,2H,4\n")
    table = reading.population.marker_table
    assert table["chromosome"].tolist() == ["2H", "1H", ""] and table["position"][:2].tolist() == [3, 7.5]
    assert "map.csv is a map, and places 2 of the 3 markers." in reading.files[0].notes


def test_a_map_of_other_markers_is_refused(tmp_path):
    with pytest.raises(InputError, match="names none of the markers"):
        read(tmp_path, "marker,chromosome,position\nx1,1,5\nx2,1,9\n")
