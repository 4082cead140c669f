from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from polygen_graph import InputError, genetics
from polygen_graph.genetics.analysis import identity, shifts
from polygen_graph.population import Population, cell_text


@pytest.fixture(scope="module")
def plants():
    return genetics.simulate(600, 12, [2], error_rate=0, missing=0, seed=1).population


def retyped(plants, rows, offsets=0, ids=None, **columns):
    offsets = np.broadcast_to(offsets, len(plants.markers))
    cells = [
        [
            cell_text(str(int(size) + by) for size in cell.split("/"))
            for cell, by in zip(row, offsets, strict=True)
        ]
        for row in plants.calls.take(rows).texts()
    ]
    return Population.build(ids or [f"s{row}" for row in rows], plants.markers, cells, **columns)


def first(plants, samples):
    return identity.matches(plants, samples).iloc[0]


def test_a_retyped_plant_is_found_with_the_cell_that_differs(plants):
    sample, id = retyped(plants, [7]), plants.plants.index[7]
    assert tuple(first(plants, sample)[["id", "verdict", "compared", "mismatched"]]) == (id, "same", 12, 0)
    row = first(plants, sample.with_cells({("s7", "M2"): "1/3", ("s7", "M3"): "", ("s7", "M4"): "5/?"}))
    assert tuple(row[["id", "verdict", "compared", "mismatched"]]) == (id, "near", 10, 1)
    assert row["differences"] == f"M2: 1/3, not {plants.genotypes.at[id, 'M2']}"


def test_relatives_are_not_taken_for_the_plant(plants):
    absent = np.arange(len(plants)) < 100
    found = identity.matches(plants.only(~absent), plants.only(absent))
    assert found["sample"].nunique() == 100
    assert not found["verdict"].isin(["same", "near"]).any()
    assert (found.loc[found["verdict"] == "none", "id"] == "").all()


def test_the_chance_by_luck_is_what_strangers_reach():
    rng = np.random.default_rng(0)
    cells = np.array(["A/A", "A/B", "B/B"])[rng.binomial(2, 0.5, (1300, 7))]
    everyone = Population.build(list(map(str, range(1300))), list("abcdefg"), cells)
    held = np.arange(1300) < 1000
    collection, strangers = everyone.only(held), everyone.only(~held)
    found = identity.matches(collection, strangers).drop_duplicates("sample")
    exact = found[found["mismatched"] == 0]
    assert set(exact["verdict"]) == {"possible"}
    hets = (cells[1000:] == "A/B").sum(axis=1)[found["mismatched"] == 0]
    expected = 1 - (1 - 0.5**hets * 0.25 ** (7 - hets)) ** 1000
    assert exact["chance"].to_numpy() == pytest.approx(expected, rel=0.3)


@pytest.mark.parametrize(
    "stored, given, differs",
    [
        ("1/1", "1", 0),
        ("1/2", "1/1/1/2", 0),
        ("1/1/2", "1/2", 0),
        ("1/1/2/2", "1/1/1/2", 1),
        ("1/2/3", "1/2", 1),
        ("1/1/1/1/1/1/1/1/1/1/2/3", "1/2/3", 0),
        ("1/1/1/1/1/1/1/2", "1/1/1/1/1/1/2/2", 1),
    ],
)
def test_dosage_counts_only_where_both_state_it(stored, given, differs):
    row = first(Population.build(["a"], ["M"], [[stored]]), Population.build(["s"], ["M"], [[given]]))
    assert row["mismatched"] == differs


def test_a_plant_that_is_not_true_to_its_name_is_said_to_differ(plants):
    named = Population(plants.plants.assign(name=[f"cv {n}" for n in range(600)]), plants.genotypes)
    found = identity.matches(named, retyped(plants, [7], name=["CV 9"]))
    assert list(zip(found["name"], found["verdict"], strict=True)) == [
        ("cv 7", "same"),
        ("cv 9", "different"),
    ]


def test_markers_are_paired_however_spelt_and_strange_ones_refused(plants):
    cells = plants.calls.take([3]).texts()[:, ::-1]
    sample = Population.build(["s"], [f"m-{name[1:]}" for name in plants.markers[::-1]], cells)
    assert first(plants, sample)["verdict"] == "same"
    with pytest.raises(InputError, match=r"\(X\).*\(M1, M2"):
        identity.matches(plants, Population.build(["s"], ["X"], [["1/2"]]))


def test_a_noisy_replicate_is_found_on_an_array_and_a_plant_with_only_ssr_too(plants):
    rng = np.random.default_rng(2)
    dosages = np.array(["A/A/A/A", "A/A/A/B", "A/A/B/B", "A/B/B/B", "B/B/B/B"], object)
    array = dosages[rng.binomial(4, 0.5, (60, 3000))]
    cells = np.hstack([plants.calls.take(slice(60)).texts(), array])
    markers = [*plants.markers, *map("snp{}".format, range(3000))]
    samples = cells[[5, 50]]
    samples[0, 12::5] = "A/A/A/A"
    cells[40:, 12:] = ""
    found = identity.matches(
        Population.build(list(map(str, range(60))), markers, cells),
        Population.build(["x", "y"], markers, samples),
    )
    assert found[["id", "verdict", "compared"]].to_numpy().tolist() == [
        ["5", "near", 3012],
        ["50", "same", 12],
    ]


OFFSETS = [-4, 3, 0, 2, -1, 1, 19, -2, 0, 3, -3, 2]


@pytest.mark.parametrize("basis", ["id", "name", "profile"])
def test_shifts_come_from_shared_plants_and_aligning_undoes_them(plants, basis):
    rows, ids = [3, 40, 77, 200], plants.plants.index
    named = Population(plants.plants.assign(name=[f"cv {n}" for n in range(600)]), plants.genotypes)
    given = {"id": {"ids": list(ids[rows])}, "name": {"name": [f"CV-{row}" for row in rows]}}.get(basis, {})
    samples = retyped(plants, rows, OFFSETS, **given)
    table = shifts.estimate(named, samples)
    assert table["shift"].tolist() == OFFSETS and table["sure"].all()
    assert set(table["basis"]) == {basis} and set(table["plants"]) == {4}
    assert (shifts.aligned(samples, table).calls.texts() == plants.calls.take(rows).texts()).all()
    assert "M1 -4, M2 +3, M4 +2" in shifts.warning(table)


def test_without_shared_plants_the_spectra_tell_and_ids_that_collide_mislead_nobody(plants):
    collection = plants.only(np.arange(600) >= 60)
    samples = retyped(plants, range(60), OFFSETS, ids=list(collection.plants.index[:60]))
    table = shifts.estimate(collection, samples)
    assert table["shift"].tolist() == OFFSETS and set(table["basis"]) == {"spectra"}


def test_one_stranger_settles_no_shift_and_is_left_as_it_is(plants):
    sample = retyped(plants, [0], 2).at(plants.markers[:4])
    table = shifts.estimate(plants.only(np.arange(600) > 0), sample)
    assert not table["sure"].any() and "in doubt" in shifts.outcome(table)
    assert shifts.aligned(sample, table) is sample


def test_the_same_laboratory_gives_no_warning_even_with_a_slip_or_other_frequencies(plants):
    homozygous = next(m for m, cell in plants.genotypes.iloc[5].items() if len(set(cell.split("/"))) == 1)
    slipped = retyped(plants, [5], [2 * (marker == homozygous) for marker in plants.markers])
    for samples in (slipped, plants.only(np.arange(600) < 50)):
        assert shifts.warning(shifts.estimate(plants, samples)) == ""


def test_snps_have_no_shifts():
    plants = Population.build(["a", "b"], ["M"], [["A/G"], ["G/G"]])
    table = shifts.estimate(plants, plants)
    assert table.empty and shifts.warning(table) == "" and shifts.aligned(plants, table) is plants


def snp_plants(dosages, ploidy=2, prefix="p"):
    cells = np.array([cell_text("A" * (ploidy - dosage) + "B" * dosage) for dosage in range(ploidy + 1)])
    table = pd.DataFrame({"alleles": "A/B"}, [f"snp{at}" for at in range(dosages.shape[1])])
    return Population.build(
        [f"{prefix}{at}" for at in range(len(dosages))], table, cells[dosages], ploidy=ploidy
    )


def sequenced(dosages, ploidy, depth, rng, prefix):
    """With the calls that a caller would make."""
    depths = rng.poisson(depth, dosages.shape)
    second = rng.binomial(depths, 0.005 + 0.99 * dosages / ploidy)
    plants = snp_plants(np.rint(ploidy * second / depths.clip(1)).astype(int), ploidy, prefix)
    calls = replace(plants.calls, codes=plants.calls.codes * (depths > 0))
    return replace(plants, calls=calls, reads=np.array([depths - second, second], np.uint8))


@pytest.mark.parametrize(("ploidy", "depth"), [(2, 2), (4, 8)])
def test_shallow_reads_find_the_plant_and_not_its_sibs(ploidy, depth):
    rng = np.random.default_rng(0)
    founders = rng.binomial(ploidy, rng.uniform(0.1, 0.9, 1500), (40, 1500))
    sibs = sum(rng.hypergeometric(each, ploidy - each, ploidy // 2, (20, 1500)) for each in founders[:2])
    everyone = np.vstack([sibs[:10], founders])
    samples = sequenced(sibs[5:15], ploidy, depth, rng, "s")
    for collection in (sequenced(everyone, ploidy, depth, rng, "p"), snp_plants(everyone, ploidy)):
        found = identity.matches(collection, samples).query("verdict in ['same', 'near']")
        assert found[["sample", "id"]].to_numpy().tolist() == [[f"s{at}", f"p{at + 5}"] for at in range(5)]
        assert set(found["verdict"]) == {"same"} and found["mismatched"].max() < 15


def test_a_line_is_itself_despite_what_is_not_fixed_and_its_sisters_are_not():
    rng = np.random.default_rng(0)
    lines = 2 * rng.binomial(1, 0.5, (40, 1000))
    lines[0, :30] = 1
    same, sister, backcross = np.tile(lines[0], (3, 1))
    same[:15], sister[100:115], backcross[500:750] = 0, 2 - lines[0, 100:115], lines[1, 500:750]
    found = identity.matches(snp_plants(lines), snp_plants(np.array([same, sister, backcross]), prefix="s"))
    assert found[["id", "verdict"]].to_numpy().tolist() == [
        ["p0", "same"],
        ["p0", "near"],
        ["p0", "possible"],
    ]
