import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from polygen_graph import InputError, Settings, formats, infer

PAPER = Settings(model="paper")


def test_a_frame_gives_what_its_file_gives_in_a_collection(paper, paper_file):
    frame = pd.read_csv(paper_file)
    for source in (paper_file, frame, frame.set_index("id"), [frame.iloc[:, :5], frame.iloc[:, [0, 5, 6]]]):
        found = infer(source, PAPER)
        assert found.links.equals(paper.links()) and found.tree.equals(paper.tree())


def test_no_database_is_started(paper_file, tmp_path):
    code = f"import polygen_graph as p; r = p.infer({str(paper_file)!r}, p.Settings(model='paper'))"
    code += "; print(len(r.links))"
    home = {name: value for name, value in os.environ.items() if not name.startswith("NEO4J")}
    home["POLYGEN_HOME"] = str(tmp_path / "home")
    assert subprocess.check_output([sys.executable, "-c", code], env=home).strip() == b"45"
    assert not (tmp_path / "home").exists()


def test_a_collection_takes_frames_too(collection, paper_file):
    frame = pd.read_csv(paper_file)
    collection.import_files(frame)
    collection.import_files(pd.DataFrame({"id": [11, 12], "mother": [2, 5], "father": [1, np.nan]}))
    assert collection.population().records[["child", "parent1", "parent2"]].to_numpy().tolist() == [
        ["11", "2", "1"],
        ["12", "5", ""],
    ]


def test_an_unnamed_index_of_text_holds_the_ids_and_gaps_leave_sizes_whole():
    frame = pd.DataFrame(
        {"M1_1": [120, np.nan], "M1_2": [124, np.nan], "M2": ["90/94", "92"]}, ["007", "Rosé"]
    )
    cells = formats.read_files([frame]).population.genotypes
    assert cells.to_dict("index") == {"007": {"M1": "120/124", "M2": "90/94"}, "Rosé": {"M1": "", "M2": "92"}}


def test_a_frame_without_genotypes_is_refused():
    with pytest.raises(InputError, match="No genotypes"):
        infer(pd.DataFrame({"id": ["a", "b"], "year": [1900, 1901]}))
