import sys
from importlib import import_module

from polygen_graph.genetics import compiled


def test_a_kernels_cache_follows_the_files_that_it_calls_into(tmp_path, monkeypatch):
    steps = import_module("polygen_graph.genetics.chain.steps")
    before, changed = compiled._source_digest(steps.__name__), tmp_path / "prior.py"
    changed.write_text("# another prior")
    monkeypatch.setattr(sys.modules["polygen_graph.genetics.model.prior"], "__file__", str(changed))
    compiled._source_digest.cache_clear()
    after = compiled._source_digest(steps.__name__)
    compiled._source_digest.cache_clear()
    assert after != before


def doubled(number):
    return 2 * number


def test_a_damaged_cache_only_costs_time(tmp_path, monkeypatch):
    monkeypatch.setattr(compiled.config, "CACHE_DIR", str(tmp_path))
    assert compiled.kernel(doubled)(2) == 4
    files = list(tmp_path.rglob("*.nb?"))
    for file in files:
        file.write_bytes(file.read_bytes()[:40])
    assert len(files) == 2 and compiled.kernel(doubled)(3) == 6
    for file in files:  # now they can be neither read nor written, even by root
        file.unlink()
        file.mkdir()
    assert compiled.kernel(doubled)(4) == 8
