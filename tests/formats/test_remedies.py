"""The advice of a refusal or a doubt, taken on the command line, gives the clean file's result."""

import re
import shlex
from pathlib import Path

import pytest

from polygen_graph.cli import main

from .test_ploidies import lines
from .test_saving import workbook

CASES = Path(__file__).parent / "cases"
IDS = [f"{letter}nna" for letter in "ABCDEFGHIJKL"]
SNPS = ["v1", "v2", "v3", "v4"]
DOSES = [[(row * (at + 1) + row // 3) % 3 for at in range(4)] for row in range(12)]
INBREDS = [[dose % 2 * 2 for dose in row] for row in DOSES]
SIZES = [[100 * at + 2 * (row % n) for at in (1, 2, 3) for n in (3, 5)] for row in range(12)]
DIPLOID = ["A/A", "A/B", "B/B"]


def coded(words, doses=DOSES, header=("id", *SNPS)):
    rows = [[plant, *(words[dose] for dose in row)] for plant, row in zip(IDS, doses, strict=True)]
    return lines(*filter(None, [header, *rows]))


def turned(text):
    return lines(*zip(*rows_of(text), strict=True))


def rows_of(text):
    return [line.split(",") for line in text.splitlines()]


def sized(header):
    return lines(header, *([plant, *row] for plant, row in zip(IDS, SIZES, strict=True)))


def with_ploidy(text, ploidy=2):
    return text.replace("\n", f",{ploidy}\n").replace(f",{ploidy}\n", ",ploidy\n", 1) + f",{ploidy}"


def case(name):
    return next(path for path in (CASES / name).iterdir() if "expected" not in path.name).read_text("utf-8")


CALLS, DOSAGES = coded(DIPLOID), coded("012")
NUMBERED = ["id", "L1", "L2", "L3", "L4"]
GROUPED = ["id", *(f"M{group}_{at}" for group in "12" for at in range(1, 9))]
WIDE = [row + row[::-1] + row + row for row in DOSES]
LABELLED = "\n".join(f"{line},{at}1/{at}2" for at, line in enumerate(CALLS.splitlines()))
AXIOM = turned(coded("026", header=["probeset_id", *SNPS])).replace("nna", "nna.CEL")
MOTHERS = "id,Stock,M1\nAda,,1/2\nBea,Ada,1/3\nCleo,Bea,3/4\n"
LINKS = "child,parent1,parent2,nu\nCleo,Ada,Bea,0.9\n"
MAPMAKER = "data type f2 intercross\n12 4 0\n" + turned(coded("AHB")).split("\n", 1)[1].replace(",", " ")
STRUCTURE = "Ada 1 1 120 124 128 130 200 200 204 208\nBea 1 1 120 122 128 132 200 202 204 206\n"
REMEDIES = [
    # The file; what its message says; that advice in full; the clean file.
    (DOSAGES.replace("id", ""), "--markers-in columns", "", DOSAGES),
    (turned(DOSAGES).replace("id", ""), "--markers-in", "--markers-in rows", DOSAGES),
    (coded("012", header=None), "--no-header", "", coded("012", header=NUMBERED)),
    (coded(DIPLOID, header=None), "--no-header", "", coded(DIPLOID, header=NUMBERED)),
    (
        sized([]).strip(),
        "--no-header",
        "",
        sized(["id", *(f"L{number}_{slot}" for number in "123" for slot in "12")]),
    ),
    (
        re.sub("(?m)^[A-L]nna", "Hillside", CALLS).replace("id", "site"),
        "--id-column 0",
        "",
        re.sub("(?m)^([A-L])nna", lambda name: f"row {ord(name[1]) - 63}", CALLS),
    ),
    (coded(["-1", "0", "1"]), "--code -1=0 --code 0=1 --code 1=2", "", DOSAGES),
    (coded("013"), "--code 3=", "--code 3= --ploidy 2", with_ploidy(coded(["A/A", "A/B", ""]))),
    (coded("013"), "--ploidy", "--ploidy 3", with_ploidy(coded(["A/A/A", "A/A/B", "B/B/B"]), 3)),
    (coded("010"), "--ploidy", "--ploidy 2", with_ploidy(coded(["A/A", "A/B", "A/A"]))),
    (coded("1-2", INBREDS), "--code 1=A/A --code 2=B/B", "", coded(DIPLOID, INBREDS)),
    (coded(["X", "Q", "Z"]), "--code", "--code X=A/A,Q=A/B,Z=B/B", coded(DIPLOID)),
    (turned(coded("XQZ")).replace("id", "marker"), "--code X=A/A", "--code X=A/A,Q=A/B,Z=B/B", CALLS),
    (CALLS.replace("B/B", "Repeat", 1), '--code "Repeat="', "", CALLS.replace("B/B", "", 1)),
    (CALLS.replace("B/B", "@@", 1), '--code "@@="', "", CALLS.replace("B/B", "", 1)),
    (DOSAGES.replace(",2", ",55", 1), '--code "55="', "", DOSAGES.replace(",2", ",", 1)),
    (LABELLED.replace("01/02", "v5"), "--ignore v5", "", CALLS),
    (CALLS + "\n" + CALLS.splitlines()[1], "--replicates blank", "", CALLS),
    (
        CALLS + "\n" + CALLS.splitlines()[1].replace("A/A", "B/B", 1),
        "--replicates blank",
        "",
        CALLS.replace("A/A", "", 1),
    ),
    (
        sized(["id", *(f"M{number}" for number in range(1, 7))]),
        "--allele-columns 2",
        "",
        sized(["id", *(f"M{number}_{slot}" for number in (1, 3, 5) for slot in "12")]),
    ),
    (
        coded("012", WIDE, GROUPED),
        "--allele-columns 1",
        "",
        with_ploidy(coded(DIPLOID, WIDE, GROUPED)),
    ),
    (
        case("fitpoly-diploscores"),
        "--ploidy 2",
        "",
        case("dosage-no-header").join(["id vq_1041 vq_2275 vq_3518 vq_4902\n", ""]),
    ),
    (
        case("structure-first-marker-lost"),
        "--first-marker 3",
        "",
        "L1 L2 L3 L4 L5\n" + case("structure-first-marker-lost"),
    ),
    (
        CALLS.replace("Anna", "Żółć").encode("cp1250"),
        "--encoding",
        "--encoding cp1250",
        CALLS.replace("Anna", "Żółć"),
    ),
    (
        sized(["id", *(f"F{number}" for number in range(11, 17))]),
        "--first-marker F11",
        "",
        sized(["id", *(f"F{number}_{slot}" for number in (11, 13, 15) for slot in "12")]),
    ),
    ("#%guid=1\n" + AXIOM, "--layout dosage", "", AXIOM),
    (MOTHERS, '--role "Stock=mother"', "", MOTHERS.replace("Stock", "mother")),
    (LINKS, "--layout table", "", LINKS.replace("nu", "note")),
    (
        MAPMAKER.replace("\nv", "\n*v"),
        "--skip-rows 2 --no-header --markers-in rows",
        "",
        re.sub("(?m)^([A-L])nna", lambda name: f"P{ord(name[1]) - 64}", CALLS).replace(",v", ",*v"),
    ),
    (
        "Kd Rm\n" + STRUCTURE.replace(" 1 1", " 1 1 1 1"),
        "--ploidy",
        "--ploidy 4",
        "id,ploidy,Kd,Rm\nAda,4,120/124/128/130,200/204/208\nBea,4,120/122/128/132,200/202/204/206\n",
    ),
    (
        "Site\tKd\tRm\npop\nHill\t120124\t0\nHill\t122122\t200204\n",
        "--layout genepop",
        "",
        "id,ploidy,Kd,Rm\nHill-1,2,120/124,\nHill-2,2,122/122,200/204\n",
    ),
    (workbook(Calls=rows_of(CALLS), Bad=rows_of(CALLS + "\n,A/B")), "--sheet", "--sheet Calls", CALLS),
]


@pytest.fixture
def preview(write, capsys):
    """The exit status, the first plants and the messages."""

    def preview(content, flags=""):
        with pytest.raises(SystemExit) as exit:
            main(["import", str(write(content)), "--preview", "--format", "csv", *shlex.split(flags)])
        return exit.value.code, *capsys.readouterr()

    return preview


@pytest.mark.parametrize(("text", "named", "advice", "clean"), REMEDIES, ids=[each[1] for each in REMEDIES])
def test_the_advice_works(preview, text, named, advice, clean):
    assert named in " ".join(preview(text)[2].split())
    status, plants, messages = preview(text, advice or named)
    assert (status, plants) == (0, preview(clean)[1]), messages
    assert "Looks wrong" not in messages


@pytest.mark.parametrize("text", [LABELLED.replace("01/02", "v5"), coded("012", WIDE, GROUPED)], ids=range(2))
def test_a_shape_that_is_right_as_it_stands(preview, text):
    status, _, refusal = preview(text)
    assert status == 2 and "give --layout table" in " ".join(refusal.split())
    assert preview(text, "--layout table")[0] == 0


def test_numbers_that_are_alleles_and_no_dosages(preview):
    text = with_ploidy(coded("135", header=["id", "snp1", "snp2", "snp3", "snp4"]))
    assert "give --layout table" in " ".join(preview(text)[2].split())
    assert "Bnna,2,3,5,1,3" in preview(text, "--layout table")[1]
