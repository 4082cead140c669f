"""What cannot be genotypes is refused by its cause, and a refusal says what would settle it."""

import pytest

from polygen_graph.errors import InputError
from polygen_graph.formats import ReadOptions, preview


def table(header, cell, plants=12, label="P{}"):
    columns = range(header.count(","))
    rows = [[label.format(row), *(cell(row, column) for column in columns)] for row in range(plants)]
    return "\n".join([header, *map(",".join, rows)])


SNPS = ["A/G", "C/T", "G/T", "A/C"]
SSR_IN_ROWS = """,Ada,Bea,Cleo
VVS2,133/143,135/143,151/155
VVMD5,226/232,226/226,228/240
VrZAG62,188/194,188/188,194/202"""
TWELVE = "id," + ",".join(f"V{number}" for number in range(12))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,s1,s2\nA,A:G,C:C\nB,Repeat,C:T\nC,G:G,T:T\n", "row 3, column s1: 'Repeat' is neither a call"),
        ("id,s1,s2\nA,A/G,C/C\nB,0.53,C/T\nC,G/G,T/T\n", "row 3, column s1: '0.53' is neither a call"),
        ("marker,A,B,C\ns1,A/G,A/A,G/G\ns2,C/T,Repeat,C/C\n", "row 3, column B: 'Repeat'"),
        ("sample,marker,call\nA,s1,A:G\nB,s1,G:G\nC,s1,Repeat\n", "row 4, column call: 'Repeat'"),
        (
            table("id,M1,M2", lambda row, at: f"{100 + row}/{300 + row}" if at else "120/124"),
            "of its own at M2",
        ),
        (table("id,year,Ada1,Bea2", lambda row, at: "A/G" if at else "", label="rs{}"), "named like markers"),
        (table(TWELVE, lambda row, at: SNPS[row % 4]), "vary less within a plant.*--markers-in"),
        (table("id,M1,M2", lambda row, at: ["X", "Z", "Q"][row % 3]), "no plant has two alleles"),
        (table("id,M1,M2,M3", lambda row, at: f"{row % 4}|{row % 3 * 9}", 30), "read counts"),
        (table("id,snp1,snp2", lambda row, at: ["0", "0.25", "0.5", "1"][row % 4]), "shares or signals"),
        ("#%guid=1\nprobeset_id\ta.CEL\tb.CEL\nAX-1-A\t532.81\t1089.7\nAX-1-B\t606.86\t726.31\n", "signals"),
        (
            table("id,M1,M2,M3,M4", lambda row, at: str(100 + at // 2 * 90 + row * at % 2 * 4)),
            "two alleles of one",
        ),
        ("MarkerName,Xallele,Yallele,Chromosome\ns1,T,G,1\ns2,A,G,2\n", "describes markers"),
        (
            "marker,who,what\ns1,A,A:G\ns1,B,G:G\ns2,A,C:C\ns2,B,C:T\n",
            "head its columns sample, marker and call",
        ),
        ("Ada,0,1,1,0,1,1\nBea,2,1,0,0,1,2\nCleo,2,1,0,0,1,2\n", "like values|is a value, not a header"),
        ("AlleleID,SNP,RepAvg,Ada\na,,1,1\nb,,1,1\na,9:A>G,1,0\nb,9:C>T,1,1\n", "row 3.*two rows together"),
        (f"id{SSR_IN_ROWS}", "vary less within a plant.*--markers-in"),
        ("id,s1,s2,s3\nA,0/0,0/1,1/2\nB,0/1,1/1,0/2\n", "alleles numbered from 0"),
        ("CloneID,AlleleSequence,OneRatio,Ada,Bea\n1,TGCA,0.5,0,1\n", "SilicoDArT.*dominant"),
        ("AlleleID,AlleleSequence,Ada,Bea\nx,TGCA,46,93\ny,TGCC,0,57\n", "read counts without"),
        (
            "title\nL1\nL2\nPop\nNorth, 0101 0203\nNorth, 0102 0303\n",
            "Genepop.*'North' repeats.*--layout genepop",
        ),
        ("title\nL1\nL2\nPop\nA, 0101 0203\nB, 0102\n", "row 6: the plant lacks some of the 2 loci"),
        ("marker,chrom,bp\ns1,chr01,508800\ns2,chr01,527068\n", "describes markers"),
        (f"id,M1\nA,1/2\n{'x' * 1001},1/3\n", "row 3, column id: the id has more than 1,000 characters"),
        (f"id,name,M1\nA,{'x' * 1001},1/3\n", "row 2, column name: the name has more than 1,000"),
        (f"id,M1,{'M' * 1000}2\nA,1/2,1/3\n", "header row, column 3: the marker's name has more than 1,000"),
        (f"id,note,M1\nA,,1/2\nB,{'(' * 100_001},1/3\n", "row 3, column 2: the cell has more than 100,000"),
        (
            f'id,note,M1\nA,,1/2\nB,"{"x" * 3_000_000}",1/3\n',
            "row 3, column 2: the cell has more than 100,000",
        ),
    ],
    ids=lambda value: value[:30],
)
def test_refused_by_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_naming_the_layout_turns_a_doubt_into_a_note(read):
    reading = read(table("id,M1", lambda row, at: f"{100 + row}/{300 + row}"), format="table")
    assert len(reading.population) == 12 and "Read as told" in reading.files[0].notes[0]


@pytest.mark.parametrize("corner", ["", "SSR"])
def test_the_sizes_tell_which_way_round_a_table_is(read, corner):
    assert read(corner + SSR_IN_ROWS).population.markers == ["VVS2", "VVMD5", "VrZAG62"]


def test_rootstocks_are_not_taken_for_markers(read):
    assert read(table("id,CH01,CH02", lambda row, at: "120/124", label="M{}")).population.markers == [
        "CH01",
        "CH02",
    ]


def test_an_unknown_layout_shows_what_was_tried_and_seen(read):
    with pytest.raises(InputError) as refusal:
        read("9 cats of the harbour\n2 colonies\nN215 000000 136146 139139 116120 156156 142148\n" * 2)
    assert all(words in str(refusal.value) for words in ("tried: vcf, genepop", "N215 | 000000", "--layout"))


def test_the_role_of_a_column_can_be_corrected(read, parents):
    text = (
        "id,tag,Souche,Jahrgang,Tally,M1\n1,Ada,,1850,150,1/2\n2,Bea,Ada,1870,152,1/3\n3,Cleo,Bea,,150,2/3\n"
    )
    assert "Other plants are named under Souche" in read(text, id_column="tag").files[0].notes[-1]
    reading = read(
        text, roles=("tag=id", "souche=mother", "Jahrgang=year", "Tally=marker", "M1=passport", "id=ignore")
    )
    assert reading.population.markers == ["Tally"] and parents(reading) == [
        ("Bea", "Ada", ""),
        ("Cleo", "Bea", ""),
    ]
    assert reading.population.plants.loc["Ada", ["year_min", "passport"]].tolist() == [
        1850,
        {"1.csv": {"M1": "1/2"}},
    ]
    with pytest.raises(InputError, match="--role names the column Other"):
        read(text, roles=("Other=year",))
    with pytest.raises(InputError, match="Write COLUMN=ROLE"):
        ReadOptions(roles=("tag=colour",))


def test_a_preview_shows_the_first_plants_or_what_was_seen(write):
    seen = preview([write("id,year,mother,M1\nA,c. 1850,,124/120\nB,,A,120\n")])
    assert seen.files[0].first_plants == [
        ["id", "year", "mother", "M1"],
        ["A", "1845-1855", "", "120/124"],
        ["B", "", "A", "120"],
    ]
    seen = preview([write("id,year,M1\nA,early,1/2\n")])
    assert "not a year" in str(seen.refusal) and seen.files[0].examples["year"] == ["early"]


@pytest.mark.parametrize(
    "headers",
    [
        "♀,♂",
        "Seed parent (♀),Pollen parent (♂)",
        "Female parent name,Male parent name",
        "Putative mother,Putative father",
        "Maternal genotype,Paternal genotype",
        "Mom,Dad",
        "MAT,PAT",
        "Parent_M,Parent_P",
        "Elter 1,Elter 2",
        "Parent 1 ID,Parent 2 ID",
        "Parent (female),Parent (male)",
        "Géniteur femelle,Géniteur mâle",
        "Muttersorte,Vatersorte",
        "Seed parent of record,Pollen parent of record",
        "Female parent accession no.,Male parent accession no.",
        "True_mother_tree,True_father_tree",
        "CandidateDam,CandidateSire",
    ],
)
def test_headers_of_parents(read, parents, headers):
    assert parents(read(f"id,{headers},M1\nA,,,1/2\nB,,,1/3\nC,A,B,2/3\n")) == [("C", "A", "B")]


def test_p1_and_p2_may_be_markers_and_a_name_may_hold_a_cross(read, parents):
    assert read("id,P1,P2\n1,120/124,200/204\n2,120,200\n").population.markers == ["P1", "P2"]
    reading = read("id,mother,father,M1\nA x B,,,1/2\nC,A x B,Rosa x alba,1/3\nD,RPB 479/77,,1/3\n")
    assert parents(reading) == [("C", "A x B", "Rosa x alba"), ("D", "RPB 479/77", "")]
