"""However a table was saved, it gives the clean file's result; and the limits."""

import codecs
import csv
import gzip
import io
import re
import subprocess
import sys
import unicodedata

import openpyxl
import pytest

from polygen_graph.errors import InputError
from polygen_graph.formats import ReadOptions, read_files
from polygen_graph.formats.limits import LIMITS


def text_of(rows, **dialect):
    out = io.StringIO()
    csv.writer(out, **{"lineterminator": "\n", **dialect}).writerows(rows)
    return out.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([int(cell) if re.fullmatch(r"[1-9]\d*", cell) else cell or None for cell in row])
    book.save(out := io.BytesIO())
    return out.getvalue()


def with_decimals(rows, point):
    return [[row[0], *(cell + point if cell.isdecimal() else cell for cell in row[1:])] for row in rows]


SAVINGS = {
    **{
        encoding: lambda rows, encoding=encoding: text_of(rows).encode(encoding)
        for encoding in (
            "utf-8-sig",
            "utf-16",
            "utf-16-le",
            "utf-16-be",
            "utf-32",
            "cp1252",
            "mac_roman",
            "cp850",
        )
    },
    "Unicode text": lambda rows: codecs.BOM_UTF16_LE + text_of(rows, delimiter="\t").encode("utf-16-le"),
    "decomposed accents": lambda rows: unicodedata.normalize("NFD", text_of(rows)),
    "CRLF": lambda rows: text_of(rows, lineterminator="\r\n"),
    "CR": lambda rows: text_of(rows, lineterminator="\r"),
    "semicolons and decimal commas": lambda rows: text_of(with_decimals(rows, ",0"), delimiter=";"),
    "declared separator": lambda rows: "sep=|\n" + text_of(rows, delimiter="|"),
    "all quoted": lambda rows: text_of(rows, quoting=csv.QUOTE_ALL),
    "120.0": lambda rows: text_of(with_decimals(rows, ".0")),
    "upper-case header": lambda rows: text_of([[name.upper() for name in rows[0]], *rows[1:]]),
    "titles": lambda rows: text_of([["Roses, 2024"], ["Name", "Rose garden"], [], *rows]),
    "empty rows": lambda rows: text_of([*rows[:2], [], [""] * 9, *rows[2:], [" "]]),
    "totals": lambda rows: text_of([*rows, ["Total", "", "15"]]),
    "offset": lambda rows: text_of([[], *(["", *row, ""] for row in rows)]),
    "gzip": lambda rows: gzip.compress(text_of(rows).encode()),
    "Excel": lambda rows: workbook(Notes=[["Typed in 2024"]], Empty=[], Data=[["Roses"], [], *rows]),
}


def essence(path):
    population = read_files([path]).population
    facts = population.plants[["name", "ploidy", "year_min", "year_max"]]
    return facts.join(population.genotypes.rename(columns=str.upper)).to_csv()


@pytest.mark.parametrize("name", ["plain.csv", "per_allele.csv", "long.tsv"])
@pytest.mark.parametrize("saving", SAVINGS)
def test_same_as_the_clean_file(samples, write, name, saving, monkeypatch):
    lines = (samples / name).read_text("utf-8").splitlines()
    rows = list(csv.reader(lines, delimiter="\t" if name.endswith("tsv") else ","))
    path, clean = write(SAVINGS[saving](rows)), essence(samples / name)
    assert essence(path) == clean
    monkeypatch.setattr("polygen_graph.formats.sheets.encodings.CHUNK", 7)  # as a large file is cut
    assert essence(path) == clean


def test_code_page_is_never_guessed_silently(read):
    assert "--encoding" in read("id,M1\nÉté,1/2\n".encode("cp1252")).files[0].notes[0]
    cyrillic = "id,M1\nАнтоновка,1/2\n".encode("cp1251")
    with pytest.raises(InputError, match=r"row 2.*--encoding"):
        read(cyrillic)
    assert list(read(cyrillic, encoding="cp1251").population.plants.index) == ["Антоновка"]


def test_sheets_are_joined_or_chosen(write):
    path = write(workbook(SSR=[["id", "M1"], ["A", "1/2"]], Years=[["id", "year"], ["A", "1850"]]), "a.xlsx")
    assert read_files([path]).population.plants.at["A", "year_min"] == 1850
    assert read_files([path], ReadOptions(sheet="years")).population.markers == []
    with pytest.raises(InputError, match="--sheet one of: SSR, Years"):
        read_files([path], ReadOptions(sheet="Other"))


@pytest.mark.parametrize("what", ["bytes", "rows", "cells", "plants", "markers"])
def test_limits(samples, monkeypatch, what):
    monkeypatch.setitem(LIMITS, what, 2)
    with pytest.raises(InputError, match=f"more than 2 {what}"):
        read_files([samples / "plain.csv"])


@pytest.mark.parametrize(
    ("pack", "what"),
    [(lambda rows: workbook(Data=rows), "bytes in a workbook"), (SAVINGS["gzip"], "bytes once unpacked")],
)
def test_limit_on_unpacked_size(read, monkeypatch, pack, what):
    monkeypatch.setitem(LIMITS, what, 50_000)
    with pytest.raises(InputError, match=f"50,000 {what}"):
        read(pack([["id", "note"], *[[str(number), "x" * 100] for number in range(1000)]]))


@pytest.mark.parametrize("cell", ["XFD1000000", "AO1048576"])
def test_one_far_off_cell_is_refused_before_the_sheet_is_loaded(read, cell):
    book = openpyxl.Workbook()
    book.active["A1"], book.active[cell] = "id", "x"
    book.save(out := io.BytesIO())
    with pytest.raises(InputError, match=f"the cell {cell} lies far from the table"):
        read(out.getvalue())


def test_heavy_libraries_load_only_when_used():
    heavy = {"sqlalchemy", "httpx", "networkx", "xlsxwriter", "python_calamine", "rapidfuzz", "scipy"}
    code = "import sys, polygen_graph.formats; print(*sys.modules)"
    assert not heavy & set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
