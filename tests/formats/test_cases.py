"""Each folder of `cases` holds the files of one import, and in `expected.csv` the same data as a plain
table."""

import csv
import gzip
import io
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from polygen_graph.errors import InputError
from polygen_graph.formats import ReadOptions, read_files

from .test_saving import text_of, workbook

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


def zipped(files):
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return out.getvalue()


SAVINGS = {
    "UTF-16 with tabs": lambda rows: text_of(rows, delimiter="\t", lineterminator="\r\n").encode("utf-16"),
    "semicolons": lambda rows: text_of(rows, delimiter=";"),
    "all quoted": lambda rows: text_of(rows, quoting=csv.QUOTE_ALL),
    "padded": lambda rows: text_of([*row, *[""] * (max(map(len, rows)) + 1 - len(row))] for row in rows),
    "title rows": lambda rows: text_of([["Hillside Garden: results"], [], *rows], delimiter="\t"),
    "gzip": lambda rows: gzip.compress(text_of(rows, delimiter="\t").encode()),
    "Excel": lambda rows: workbook(Data=rows),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_every_case_however_it_was_saved(write, saving):
    for case in set(READABLE) - {"csv-zip"}:
        paths = []
        for path in inputs(case):
            text = path.read_text("utf-8")
            separator = "\t" if "\t" in text else " " if "plink" in case else ","
            rows = list(csv.reader(text.splitlines(), delimiter=separator))
            paths.append(write(SAVINGS[saving](rows), path.name))
        found, expected = as_expected(read_files(paths).population, case)
        assert found == expected, case


@pytest.mark.parametrize(
    "case", ["plink-ped-map", "breedbase-cross-types", "dart-two-row", "vcf-haploid-site"]
)
def test_in_a_zip_file_with_other_things(write, case):
    files = {f"order 7/{path.name}": path.read_bytes() for path in inputs(case)}
    files |= {"__MACOSX/._x": b"\0\5", "invoice.pdf": b"%PDF", "README.txt": b"Thank you"}
    reading = read_files([write(zipped(files), "delivery.zip")])
    found, expected = as_expected(reading.population, case)
    assert found == expected
    assert "skipped: invoice.pdf, README.txt" in " ".join(
        note for file in reading.files for note in file.notes
    )


@pytest.mark.parametrize(
    ("case", "last"),
    [
        ("vcf-haploid-call", ["A/C", "3", 490200]),
        ("gwaspoly-numeric", ["A/C", "chr03", 490200]),
        ("hapmap", ["A/C", "3", 490200]),
        ("plink-ped-map", ["A/C", "3", 490200]),
        ("mappoly-csv", ["A/B", "10", 490200]),
        ("dartag-dose", ["A/B", "chr03", 490200]),
    ],
)
def test_the_place_of_markers_is_kept(case, last):
    table = read_files(inputs(case)).population.marker_table
    assert table.loc["vq_4902", ["alleles", "chromosome", "position"]].tolist() == last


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


@pytest.mark.parametrize(
    ("case", "velna", "said"),
    [
        ("axiom-copy-codes", "A/A A/B A/B B/B", "3 (no copy) is untyped"),
        ("onemap-raw", "a/a a/b a/c", ""),
        ("packed-one-digit", "1/1 2/4 3/4 2/2", ""),
        ("plink-raw-counted", "A/A A/B A/B B/B", "include-alt"),
        ("inbred-one-two", "A/B A/B A/B A/B", "no cell is 0"),
    ],
)
def test_cases_that_leave_something_open(cells, case, velna, said):
    reading = read_files(inputs(case))
    assert velna in map(" ".join, cells(reading).values()) and said in " ".join(reading.files[0].lines())


def test_raw_files_that_count_different_alleles(cells):
    found = cells(read_files(inputs("plink-raw-counted")))
    assert [found[plant][0] for plant in ("Velna", "Brisko", "Omrel")] == ["A/A", "A/A", "G/G"]


def test_markers_numbered_within_a_group_are_no_alleles():
    with pytest.raises(InputError, match=r"M1_1 to M1_8.* 1, 2 are dosages or the alleles of inbred lines"):
        read_files(inputs("markers-numbered-in-group"))


def test_plinks_other_files(read, cells):
    traw = "CHR\tSNP\t(C)M\tPOS\tCOUNTED\tALT\tf_Ada\tf_Bea\n"
    traw += "1\ts1\t0\t10\tG\tA\t2\t1\n1\ts2\t0\t20\tC\tT\t0\tNA\n"
    assert cells(read({"x.traw": traw})) == {"f_Ada": ["G/G", "T/T"], "f_Bea": ["A/G", ""]}
    assert "--recode 12" in read({"x.ped": "f Ada 0 0 0 -9 1 2 2 2\n"}).files[0].notes[-1]
    with pytest.raises(InputError, match="plink2 --export vcf"):
        read({"x.pgen": b"\x6c\x1b\x10"})


def test_genomestudio_keeps_the_samples_name(read):
    text = "SNP Name,Sample ID,Sample Name,Allele1 - Top,Allele2 - Top\ns1,201_R01,Ada,A,G\n"
    assert read(text).population.plants["name"].to_dict() == {"201_R01": "Ada"}
