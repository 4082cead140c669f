"""Samples from elsewhere, and profiles in the graph."""

import numpy as np
import pandas as pd
import pytest

from polygen_graph import Database, InputError
from polygen_graph.graph import blocks, plants

SHIFTS = {"M0": 2, "M1": -3, "M2": 0, "M3": 1, "M4": 0, "M5": 4, "M6": -1, "M7": 0}
CELLS = "MATCH (i:Individual {collection: $collection}) RETURN i.cells ORDER BY i.input_order"


@pytest.fixture
def garden(tmp_path):
    sizes = np.sort(100 + 2 * np.random.default_rng(0).integers(0, 12, (120, len(SHIFTS), 2)))

    def write(name, rows, prefix, shifts):
        cells = [[f"{a}/{b}" for a, b in plant] for plant in sizes[rows] + np.array(shifts)[..., None]]
        table = pd.DataFrame(cells, pd.Index([f"{prefix}{row}" for row in rows], name="id"), list(SHIFTS))
        table.assign(ploidy=2).to_csv(tmp_path / name)
        return tmp_path / name

    return write("ours.csv", range(120), "p", 0), write("theirs.csv", range(15), "s", [*SHIFTS.values()])


def test_another_laboratorys_sizes_are_noticed_aligned_and_recorded(collection, garden):
    ours, theirs = garden
    collection.import_files(ours)
    revision = collection.revision
    assert dict(collection.shifts(theirs)[["marker", "shift"]].to_numpy()) == SHIFTS
    assert any("--align" in note for note in collection.identify(theirs).notes)
    assert any("--align" in note for note in collection.import_files(theirs, dry_run=True).notes)
    best = collection.identify(theirs, align=True).matches.drop_duplicates("sample")
    assert best["id"].tolist() == [f"p{row}" for row in range(15)]
    assert collection.revision == revision

    collection.import_files(theirs, align=True)
    assert collection.plant("s3")["profile"] == collection.plant("p3")["profile"]
    recorded = collection.history().query("action == 'align'")
    assert dict(zip(recorded["field"], map(int, recorded["new"]), strict=True)) == {
        m: s for m, s in SHIFTS.items() if s
    }
    assert not collection.import_files(theirs, align=True).changed


def test_profiles_come_back_from_blocks_and_cells_are_listed_up_to_a_limit(collection, garden, monkeypatch):
    assert plants.LISTED_CELLS == 60_000_000  # release 0.1 took that many, and listed them
    monkeypatch.setattr(blocks, "_PLANTS", 7)
    monkeypatch.setattr(plants, "LISTED_CELLS", 960)
    collection.import_files(garden[0])
    table = pd.read_csv(garden[0], index_col="id", dtype=str)[list(SHIFTS)]
    assert collection.query(CELLS)["i.cells"].tolist() == table.to_numpy().tolist()

    collection.import_files(garden[1])
    with pytest.raises(InputError, match="do not list them"):
        collection.query(CELLS)
    assert collection.query(CELLS.replace("i.cells", "count(i['cells']) //")).iloc[0, 0] == 0
    with Database() as database:
        stored = database.collection(collection.name)
        assert stored.plant("p20")["profile"] == table.loc["p20"].to_dict()
        assert stored.population().genotypes.head(120).to_numpy().tolist() == table.to_numpy().tolist()
        pd.testing.assert_frame_equal(stored.population().marker_table, collection.population().marker_table)


def test_a_sample_that_is_a_plant_has_that_plants_relatives(paper):
    population = paper.population()
    relatives = paper.identify(population.only(population.plants.index == "14")).relatives
    parents, offspring = (relatives[relatives["relation"] == each] for each in ("parents", "offspring"))
    assert parents[["id1", "id2"]].to_numpy().tolist() == [["3", "4"]]
    assert len(offspring) and set(offspring["id1"]) <= set(paper.offspring("14")["child"])
    assert "14" not in set(offspring["id2"])
