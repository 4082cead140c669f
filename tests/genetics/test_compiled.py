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
