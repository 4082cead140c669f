from pathlib import Path

import pytest

from polygen_graph.formats import ReadOptions, read_files


@pytest.fixture
def samples():
    return Path(__file__).parent / "data"


@pytest.fixture
def write(tmp_path):
    def write(content, name="plants.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(write):
    """Read texts as the files 1.csv, 2.csv..., or under the names of a dict."""

    def read(*contents, **options):
        named = {}
        for number, content in enumerate(contents, 1):
            named |= content if isinstance(content, dict) else {f"{number}.csv": content}
        return read_files([write(text, name) for name, text in named.items()], ReadOptions(**options))

    return read


@pytest.fixture
def cells():
    """A reading's or merge's genotypes as `{id: [cell, ...]}`."""
    return lambda result: {plant: list(row) for plant, row in result.population.genotypes.iterrows()}


@pytest.fixture
def parents():
    """A reading's or merge's records as sorted `(child, parent1, parent2)`."""
    return lambda result: sorted(
        map(tuple, result.population.records[["child", "parent1", "parent2"]].to_numpy())
    )
