from dataclasses import replace
from itertools import permutations

import pytest

from polygen_graph.formats import Reading, merge
from polygen_graph.population import Population

TYPED = {"ssr.csv": "id,name,M1\n1,Alba,120/124\n2,Bélle,120/128\n3,Cara,124/128\n4,759/4,120\n"}
PASSPORTS = {"bank.csv": "ACCENUMB,ACCENAME,year,ORIGCTY\nF-1,ALBA;Maxima,1850,FRA\nF-9,Dora,1840,FRA\n"}
PEDIGREE = {"book.csv": "cultivar,pedigree\nCara,Maxima x belle\nBelle,759/4/Dora\n"}


def imported(read, *files):
    merged = None
    for file in files:
        merged = merge(merged and merged.population, read(file))
        assert merged.conflicts.empty
    return merged


@pytest.mark.parametrize("files", list(permutations([TYPED, PASSPORTS, PEDIGREE])))
def test_order_of_imports_does_not_matter_and_repeats_change_nothing(read, parents, files):
    for merged in (imported(read, *files), merge(None, read(*files))):
        plants = merged.population.plants
        assert parents(merged) == [("2", "4", "F-9"), ("3", "1", "2")]
        assert sorted(plants.index) == ["1", "2", "3", "4", "F-9"]
        assert plants.at["1", "year_min"] == 1850
        assert plants.at["1", "passport"]["bank.csv"]["ORIGCTY"] == "FRA"
        assert {"Maxima", "F-1"} <= set(plants.at["1", "synonyms"])
        for file in files:
            again = merge(merged.population, read(file))
            assert not again.changed and not again.stale and again.conflicts.empty


def test_renamed_plants_are_told(read):
    assert imported(read, PEDIGREE, TYPED).renamed.items() >= {"Cara": "3", "Belle": "2"}.items()


def test_later_imports_add_plants_and_markers(read, cells):
    merged = imported(read, "id,M1\nA,1/2\nB,1/3\n", "id,m1,M2\nB,1/3,5/6\nC,2/3,5/7\n")
    assert cells(merged) == {"A": ["1/2", ""], "B": ["1/3", "5/6"], "C": ["2/3", "5/7"]}
    assert merged.changed and merged.stale


def test_only_what_scoring_uses_makes_results_stale(read):
    assert not imported(read, TYPED, PEDIGREE).stale
    assert imported(read, TYPED, PEDIGREE).changed
    assert imported(read, TYPED, PASSPORTS).stale


def test_sharper_values_are_no_conflict(read, cells):
    vague, sharp = "id,year,M1,M2\nA,1850s,120/?,200/204\n", "id,year,M1,M2\nA,1852,120/124,200/200/204\n"
    for merged in (imported(read, vague, sharp), imported(read, sharp, vague)):
        assert cells(merged) == {"A": ["120/124", "200/200/204"]}
        assert merged.population.plants.at["A", "year_max"] == 1852


def test_replace_settles_conflicts(read, cells, parents):
    stored = imported(read, "id,name,ploidy,pedigree,M1,M2\nA,Alba,2,X x Y,1/2,5/6\n").population
    merged = merge(stored, read("id,name,ploidy,pedigree,M1,M2\nA,Bella,4,X x Z,1/3,\n"), replace=True)
    assert list(merged.conflicts["field"]) == ["name", "ploidy", "M1", "parents (1.csv)"]
    assert cells(merged) == {"A": ["1/3", "5/6"], "X": ["", ""], "Z": ["", ""]}
    assert parents(merged) == [("A", "X", "Z")]
    assert list(merged.population.plants.loc["A", ["name", "ploidy"]]) == ["Bella", 4]
    assert stored.genotypes.at["A", "M1"] == "1/2"


def test_sources_that_disagree_are_both_kept(read, parents):
    merged = imported(read, {"a.csv": "id,mother,father\nC,A,B\n"}, {"b.csv": "id,mother,father\nC,A,D\n"})
    assert parents(merged) == [("C", "A", "B"), ("C", "A", "D")]
    assert merged.notes[0].startswith("Conflict between sources on the parents of C")


def test_shared_name_joins_nobody(read, parents):
    merged = imported(read, "id,name,M1\n1,Alba,1/2\n2,Alba,1/3\n3,Cara,2/3\n", "name,mother\nCara,Alba\n")
    assert parents(merged) == [("3", "Alba", "")]
    assert "Alba could be any of 1, 2, so it joins none. Use the id." in merged.notes


def test_namesake_in_an_archive_that_shares_the_ids_stays_apart(read):
    merged = imported(read, "id,name,M1\n1,Alba,1/2\n2,Cara,1/3\n", "id,name\n2,Cara\n9,Alba\n")
    assert list(merged.population.plants.index) == ["1", "2", "9"]


def test_an_archives_other_name_becomes_a_synonym(read):
    bank = {"bank.csv": "id,name\n1,White Rose\n"}
    for files in ([TYPED, bank], [bank, TYPED, TYPED, bank]):
        plants = imported(read, *files).population.plants
        assert (plants.at["1", "name"], plants.at["1", "synonyms"]) == ("Alba", {"White Rose": "bank.csv"})


def test_virtual_plants_pass_through(read, parents):
    virtual = Population.build(
        ["V1"], ["M1"], [["120/130"]], name="Ghost", virtual=True, inference=[{"gain": 3}]
    )
    stored = imported(read, TYPED).population.plus(virtual)
    merged = merge(stored, read("id,mother\n1,Ghost\n"))
    assert parents(merged) == [("1", "Ghost", "")]
    assert merged.population.plants.at["V1", "inference"] == {"gain": 3}
    assert merged.population.genotypes.at["V1", "M1"] == "120/130"
    assert not merged.stale


def test_population_made_in_code(cells):
    reading = Reading(Population.build(["A"], ["M1"], [["1/2"]]))
    assert cells(merge(None, reading)) == {"A": ["1/2"]}


def test_a_source_may_add_a_cross_type_but_not_change_it(read):
    def saying(cross_type):
        reading = read("id,parent1,parent2,M1\nA,,,1/2\nB,,,1/3\nC,A,B,1/1\n")
        records = reading.population.records.assign(cross_type=cross_type)
        return replace(reading, population=replace(reading.population, records=records))

    added = merge(saying("").population, saying("inbred line"))
    assert added.conflicts.empty and added.population.records["cross_type"].tolist() == ["inbred line"]
    assert not merge(added.population, saying("")).changed
    assert merge(added.population, saying("backcross")).conflicts["new"].tolist() == ["A x B (backcross)"]
