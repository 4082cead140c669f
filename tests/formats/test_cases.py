"""Each folder of `cases` holds the files of one import, and in `expected.csv` the same data as a plain
table."""

from pathlib import Path

import pandas as pd
import pytest

from polygen_graph.errors import InputError
from polygen_graph.formats import ReadOptions, read_files

CASES = Path(__file__).parent / "cases"
READABLE = sorted(path.parent.name for path in CASES.glob("*/expected.csv"))
FACTS = ["ploidy", "year", "parent1", "parent2"]


def inputs(case):
    return sorted(path for path in (CASES / case).iterdir() if not path.name.startswith("expected"))


def as_expected(population, case):
    """The population, and what it should be, as `{id: {column: text}}`."""
    expected = pd.read_csv(CASES / case / "expected.csv", dtype=str, keep_default_na=False).set_index("id")
    plants = population.plants
    found = population.genotypes.assign(
        ploidy=plants["ploidy"].astype(str), year=plants["year_min"].map("{:.0f}".format)
    ).join(population.records.set_index("child")[["parent1", "parent2"]])
    columns = [*population.markers, *(column for column in FACTS if column in expected)]
    return found[columns].fillna("").to_dict("index"), expected.to_dict("index")


@pytest.mark.parametrize("case", READABLE)
def test_case(case):
    found, expected = as_expected(read_files(inputs(case)).population, case)
    assert found == expected


def test_fstat_has_no_ids_and_is_numbered_on_request(cells):
    with pytest.raises(InputError, match=r"FSTAT.* no plant ids: its first column numbers the populations"):
        read_files(inputs("fstat"))
    found = cells(read_files(inputs("fstat"), ReadOptions(format="fstat")))
    assert (found["1-1"], found["2-2"]) == (["1/3", "8/10", "15/18"], ["5/5", "", "16/19"])


def test_an_id_that_also_means_nobody():
    with pytest.raises(
        InputError, match=r"row 3: the id NA may be a name or a lost id.* father NA in row 4, 5"
    ):
        read_files(inputs("id-na"))


def test_ped_without_its_map(cells):
    reading = read_files(inputs("plink-ped-alone"))
    assert cells(reading)["Velna"] == ["A/A", "C/T", "G/T", "C/C"]
    assert "PLINK" in reading.files[0].notes[0] and ".map" in reading.files[0].notes[0]
