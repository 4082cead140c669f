"""Batches from other laboratories. `lab1.csv` is the collection; the `lab2` files are 2 bp longer."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from polygen_graph import Database, InputError, ReadOptions, Settings

LABS = Path(__file__).parents[1] / "data" / "batches"
COMPLEMENT = str.maketrans("ACGT", "TGCA")


@pytest.fixture
def lab1(collection):
    collection.import_files(LABS / "lab1.csv", who="Ann")
    return collection


def profile(collection, id):
    return collection.plant(id)["profile"]


def held(collection):
    population = collection.population()
    return population.genotypes.to_csv(), population.plants.to_csv(), population.records.to_csv()


def test_a_batch_is_not_compared_with_its_own_copy_and_can_be_aligned_later(lab1):
    own_ids, before = LABS / "lab2-own-ids.csv", held(lab1)
    assert any("--align" in note for note in lab1.import_files(own_ids, who="Bo").notes)
    assert set(lab1.shifts(own_ids)["shift"]) == {2}
    assert lab1.import_files(own_ids, align=True).changed
    assert profile(lab1, "LP005") == profile(lab1, "P005")
    assert not lab1.import_files(own_ids).changed
    assert lab1.batches()[["batch", "who", "aligned", "warning"]].to_numpy().tolist() == [
        ["lab1.csv", "Ann", False, ""],
        ["lab2-own-ids.csv", "Bo", True, ""],
    ]

    lab1.undo_change()
    assert profile(lab1, "LP005")["M1"] == "108/110" and "+2" in lab1.batches()["warning"][1]
    assert "M1 had a shift of +2" in " ".join(lab1.align("lab2-own-ids.csv")["sentence"])
    assert profile(lab1, "LP005") == profile(lab1, "P005")
    lab1.undo_change(1)
    assert held(lab1) == before and len(lab1.batches()) == 1
    with pytest.raises(InputError, match="came first"):
        lab1.align("lab1.csv")


def test_what_an_import_overwrote_is_in_the_history_and_comes_back(database, lab1, tmp_path):
    lab1.score(Settings(model="paper"))
    before = held(lab1)
    with pytest.raises(InputError, match="Add --align") as refusal:
        lab1.import_files(LABS / "lab2.csv")
    assert "--replace" not in str(refusal.value)
    assert lab1.import_files(LABS / "lab2.csv", replace=True).stale
    assert ["overwrite", "M1", "106/108", "108/110"] in lab1.history("P005")[
        ["action", "field", "old", "new"]
    ].to_numpy().tolist()
    assert "It overwrote" in lab1.history()["sentence"][0] and lab1.status()["corrections"] == 0

    database.backup(tmp_path / "saved", [lab1.name])
    lab1.delete()
    left = database.query("MATCH (n {collection: $name}) RETURN count(n)", {"name": lab1.name})
    assert left.iloc[0, 0] == 0
    database.restore(tmp_path / "saved")
    with Database() as anew:
        anew.collection(lab1.name).undo_change()
    assert held(lab1) == before and not lab1.status()["stale"]


def test_an_earlier_import_is_undone_beneath_a_later_one(lab1, tmp_path):
    (tmp_path / "book.csv").write_text("id,name,parent1\nP005,Rosy,P006\n", "utf-8")
    lab1.import_files(LABS / "lab2-own-ids.csv", align=True)
    lab1.edit("LP002", {"name": "Gone"})
    lab1.import_files(tmp_path / "book.csv")
    lab1.undo_change(1)
    assert lab1.plant("P005")["name"] == "Rosy" and lab1.plants(["LP002"]).empty
    assert lab1.history().drop_duplicates("number")["state"].tolist() == ["undone", "inactive", "active"]


def test_on_a_conflict_what_is_stored_can_be_kept(lab1):
    file, before = LABS / "lab2-one-cell.csv", profile(lab1, "P005")
    with pytest.raises(InputError, match="--keep"):
        lab1.import_files(file, align=True)
    result = lab1.import_files(file, align=True, keep=True)
    assert (len(result.conflicts), result.individuals, profile(lab1, "P005")) == (1, 160, before)


def test_markers_spelt_otherwise_are_offered_and_those_not_compared_are_named(lab1, tmp_path):
    file = LABS / "lab2-other-spelling.csv"
    assert any("M01 and M1;" in note for note in lab1.import_files(file, dry_run=True).notes)
    assert lab1.shifts(file).iloc[0][["marker", "same_as", "shift"]].tolist() == ["M01", "M1", 2]
    lab1.import_files(file, align=True)
    assert lab1.status()["markers"] == 16

    odd = pd.read_csv(LABS / "lab1.csv", dtype=str).head(2).rename(columns={"M4": "MM4", "M5": "ssrM5"})
    notes = " ".join(lab1.identify(odd).notes)
    assert "ssrM5 and M5" in notes and "2 markers that the collection lacks (MM4, ssrM5)" in notes
    paired = lab1.identify(odd, align=True, same_markers={"MM4": "M4"})
    assert paired.matches["compared"][0] == 16 and "Not compared" not in " ".join(paired.notes)
    with pytest.raises(InputError, match="no marker M44"):
        lab1.import_files(odd, same_markers={"MM4": "M44"})
    assert not lab1.import_files(odd, align=True, same_markers={"MM4": "M4"}).changed


def test_files_given_together_are_batches_of_their_own(collection):
    files = [LABS / "lab1.csv", LABS / "lab2-own-ids.csv"]
    assert any("--align" in note for note in collection.import_files(files, dry_run=True).notes)
    with pytest.raises(InputError, match=r"(?s)contradicts.*--align"):
        collection.import_files([LABS / "lab1.csv", LABS / "lab2.csv"])
    collection.import_files(pd.read_csv(files[0], dtype=str).tail(100))
    collection.import_files(files, align=True)
    assert profile(collection, "LP005") == profile(collection, "P005")
    assert profile(collection, "P005")["M1"] == "106/108"


@pytest.fixture
def snps():
    """Forty plants at 120 SNPs, a third of them A/T or C/G."""
    rng = np.random.default_rng(3)
    pairs = np.array([list(pair) for pair in ["AG", "CT", "AT", "AC", "GT", "CG"] * 20])
    genes = (rng.random((40, 120, 2)) < rng.uniform(0.1, 0.9, (120, 1))).astype(int)
    cells = [
        ["/".join(sorted(pair[each])) for pair, each in zip(pairs, plant, strict=True)] for plant in genes
    ]
    ids = pd.Index([f"P{plant}" for plant in range(40)], name="id")
    return pd.DataFrame(cells, ids, [f"snp{marker}" for marker in range(120)])


def turned(table, markers):
    return table.assign(**{marker: table[marker].str.translate(COMPLEMENT) for marker in markers})


def assert_joined(collection, snps):
    """A SNP stays apart if the plants of both batches are nearly all heterozygous at it."""
    stored = collection.population().genotypes[snps.columns]
    assert ((stored == snps) | (stored == "")).all(axis=None) and (stored == "").any().sum() < 5


def test_another_strand_is_recoded_where_the_alleles_tell_and_else_is_no_evidence(collection, snps):
    collection.import_files(snps[:25])
    theirs = turned(snps[19:], snps.columns[::5])
    notes = " ".join(collection.import_files(theirs).notes)
    assert "Recoded 16 SNPs from the other strand" in notes and "may be on the other strand" in notes
    stored = collection.population().genotypes[25:]
    open_ = [marker for marker in snps.columns[::5] if int(marker[3:]) % 3 == 2]
    assert (stored[open_] == "").all(axis=None) and (stored[f"{open_[0]} (DataFrame)"] != "").all()
    assert stored[snps.columns.drop(open_)].equals(snps[25:].drop(columns=open_).astype(object))
    collection.score(Settings(model="paper"))
    assert any("polygen align" in warning for warning in collection.summary()["estimates"]["warnings"])

    collection.align(1)
    assert_joined(collection, snps)
    found = collection.identify(theirs.add_prefix("new ", axis=0), align=True).matches
    assert found["id"].tolist() == list(theirs.index) and found["compared"].min() > 115


def test_a_and_b_are_told_from_bases_by_shared_plants(collection, snps):
    collection.import_files(snps[:25])
    first = snps.map(lambda cell: cell[0]).min()
    coded = snps[15:].apply(
        lambda cells: cells.map(
            lambda cell: "/".join("AB"[base == first[cells.name]] for base in cell.split("/"))
        )
    )
    assert not collection.import_files(coded, dry_run=True).conflicts.size
    collection.import_files(coded, align=True)
    assert_joined(collection, snps)


@pytest.mark.parametrize("as_dosages", [False, True])
def test_snps_whose_letters_hide_a_turn_are_kept_apart_until_aligned(collection, snps, as_dosages):
    hidden = snps.columns[2::3]
    ours, theirs = snps[:25], turned(snps[19:], hidden)
    if as_dosages:
        snps = snps.apply(lambda cells: cells.str.count(cells.min()[0]))
        ours, theirs = snps[:25], snps[19:].assign(**{marker: 2 - snps[marker] for marker in hidden})
    collection.import_files(ours)
    assert "may be on the other strand, count the other" in " ".join(collection.import_files(theirs).notes)
    assert (collection.population().genotypes[25:][hidden] == "").all(axis=None)
    collection.align(1)
    match = collection.identify(snps[30:31].add_prefix("new ", axis=0)).matches.iloc[0]
    assert (match["id"], match["mismatched"]) == ("P30", 0) and match["compared"] > 115


def test_batches_that_are_coded_alike_join_without_a_word_and_as_is_recodes_nothing(collection, snps):
    collection.import_files(snps[:20])
    assert not collection.import_files(snps[20:30]).notes
    theirs = turned(snps[30:], snps.columns[2::3])
    collection.import_files(theirs, as_is=True)
    assert collection.status()["markers"] == 120
    assert set(profile(collection, "P30")["snp2"]) == set(theirs.at["P30", "snp2"])


def test_a_site_without_an_id_is_one_marker_whatever_else_its_file_holds(collection, tmp_path):
    def write(name, *sites):
        header = f"#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT {name}1 {name}2"
        lines = [header, *(f"1 {site} . . . GT 0/1 1/1" for site in sites)]
        (tmp_path / name).write_text("\n".join(lines).replace(" ", "\t"), "utf-8")
        return tmp_path / name

    collection.import_files(write("P", "10 . A G", "10 . A AT", "20 . C CA", "30 . G <DEL>", "40 . A C,*"))
    collection.import_files(write("Q", "10 . A G", "20 . C CAA", "30 . G <DEL>", "30 . G T", "40 . A *,C"))
    assert profile(collection, "Q2") == {
        **{"1:10:A:G": "G/G", "1:10:A:AT": "", "1:20": "", "1:30": "DEL/DEL", "1:40": "del/del"},
        **{"1:20:C:CAA": "CAA/CAA", "1:30:G:T": "T/T"},
    }


def test_one_position_under_two_names_is_offered_as_one_marker(collection, tmp_path):
    for name, marker in (("P", "rs7"), ("Q", "chip_12")):
        header = f"#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT {name}1 {name}2"
        text = f"{header}\n1 5010 {marker} A G . . . GT 0/1 1/1\n1 5020 both C T . . . GT 0/1 0/0"
        (tmp_path / name).write_text(text.replace(" ", "\t"), "utf-8")
        notes = collection.import_files(tmp_path / name).notes
    assert "chip_12 and rs7" in notes[0] and collection.status()["markers"] == 3
    collection.align("Q")
    assert profile(collection, "Q2") == {"rs7": "G/G", "both": "C/C"}


def test_a_description_is_remembered_for_the_next_file(database, collection, tmp_path):
    def write(name, *plants):
        (tmp_path / name).write_text("\n".join(["who,Kd,Rm", *plants]), "utf-8")
        return tmp_path / name

    described = ReadOptions(id_column="who", codes=("one=A/A", "both=A/B", "two=B/B"))
    collection.import_files(write("1.csv", "Ada,one,both", "Bea,both,two"), described)
    database.backup(tmp_path / "saved", [collection.name])
    collection.delete()
    database.restore(tmp_path / "saved")
    later = write("2.csv", "Cleo,two,both")
    assert collection.preview([later]).files[0].first_plants[1][-2:] == ["B/B", "A/B"]
    assert "like 1.csv" in collection.import_files(later).files[0].notes[0]
    assert profile(collection, "Cleo") == {"Kd": "B/B", "Rm": "A/B"}


def test_the_preview_shows_the_sizes_as_aligned(lab1):
    header, *shown = lab1.import_files(LABS / "lab2.csv", align=True, dry_run=True).files[0].first_plants
    assert {row[0]: row[header.index("M1")] for row in shown}["P005"] == profile(lab1, "P005")["M1"]
