"""Read counts are part of what a collection stores."""

import numpy as np

from polygen_graph import Database, Settings
from polygen_graph.formats import read_files
from polygen_graph.graph import blocks


def write_vcf(path, seed):
    """The same calls at every seed, with other reads."""
    dosages, rng = np.random.default_rng(0).integers(0, 3, (12, 9)), np.random.default_rng(seed)
    lines = ["#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT P Q R S T U V W X".replace(" ", "\t")]
    for site, row in enumerate(dosages):
        fields = [
            f"{('0/0', '0/1', '1/1')[dosage]}:{(2 - dosage) * depth},{dosage * depth}"
            for dosage, depth in zip(row, rng.integers(1, 9, 9), strict=True)
        ]
        lines.append("\t".join([*f"1 {site + 1} s{site} G A . . . GT:AD".split(), *fields]))
    path.write_text("\n".join(lines), "utf-8")
    return path


def test_reads_are_stored_backed_up_and_seen_by_staleness(
    database, collection, tmp_path, monkeypatch, caplog
):
    monkeypatch.setattr(blocks, "_PLANTS", 4)
    first, deeper = write_vcf(tmp_path / "a.vcf", 1), write_vcf(tmp_path / "b.vcf", 2)
    reads = read_files([first]).population.reads
    collection.run(first, Settings(model="paper"))
    database.backup(tmp_path / "saved", [collection.name])
    collection.delete()
    database.restore(tmp_path / "saved")
    with Database() as anew:
        assert np.array_equal(anew.collection(collection.name).population().reads, reads)
    assert not collection.import_files(first).changed

    collection.edit("P", {"s0": collection.plant("P")["profile"]["s0"]})
    assert collection.status()["stale"] and not collection.population().reads[:, 0, 0].any()
    collection.undo_change()
    assert not collection.status()["stale"]
    assert collection.import_files(deeper, replace=True).stale

    collection.export(tmp_path / "individuals.csv", tables=["individuals"])
    assert "without their read counts" in caplog.text
