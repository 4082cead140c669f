"""Other people's files, as they are."""

import pytest

from polygen_graph.errors import InputError
from polygen_graph.formats import ReadOptions, merge, read_files

pytestmark = pytest.mark.external


@pytest.mark.parametrize(
    ("pattern", "plants", "markers", "records"),
    [
        ("aster-2x-6x/PopInfo_Ploidies.txt", 735, 0, 0),
        ("formats-breedbase-ssr/ssr_data.xlsx", 4, 4, 0),
        ("formats-breedbase-ssr/pedigree_upload.txt", 10, 0, 4),
        ("formats-genalex/Qagr_adult_genotypes.txt", 262, 10, 0),
        ("formats-genalex/Qagr_pericarp_genotypes.txt", 568, 10, 0),
        ("formats-genalex/Qagr_genotypes.xlsx", 830, 10, 0),
        ("formats-helium/Maris_Wheat_Categorical.helium", 29, 0, 0),
        ("formats-helium/Maris_Wheat_Pedigree.helium", 161, 0, 128),
        ("formats-helium/RL_2016_Pedigrees.helium", 85, 0, 40),
        ("formats-helium/WinterWheat_RL_Pedigree.helium", 139, 0, 77),
        ("formats-helium/gp_pedigree.helium", 43, 0, 23),
        ("formats-helium/maris_otter_pedigree.helium", 42, 0, 26),
        ("formats-helium/sample_pedigree.helium", 551, 0, 361),
        ("formats-mcpd-germinate/example-germplasm-mcpd.xlsx", 2010, 0, 8),
        ("formats-mcpd-germinate/example-pedigree-data.xlsx", 8, 0, 12),
        ("grape-vivc/*sv", 6666, 9, 339),
        ("polypatex/FR_Genotype.csv", 139, 7, 25),
        ("polypatex/GF_Phenotype.csv", 70, 7, 40),
        ("rubus-genemapper/*.txt", 20, 3, 0),
        ("simulated/mixed10/population.csv", 2000, 10, 0),
    ],
)
def test_counts(external_data, pattern, plants, markers, records):
    reading = read_files(sorted(external_data.glob(pattern)))
    population = reading.population
    assert (len(population), len(population.markers), len(population.records)) == (plants, markers, records)
    assert not merge(population, reading).changed


def test_potatoes(external_data):
    population = read_files(external_data.glob("potato-endelman2018/*.csv")).population
    typed = population.genotypes.index[population.genotypes.iloc[:, 0] != ""]
    assert (len(population), len(typed), len(population.markers)) == (1138, 571, 3895)
    assert population.records[["child", "parent1", "parent2"]].isin(list(typed)).all(axis=1).sum() == 98


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("formats-genalex/rootrot.csv", "binary"),
        ("formats-breedbase-ssr/ssr_marker_info.xlsx", "describes markers"),
    ],
)
def test_files_without_codominant_genotypes(external_data, name, cause):
    with pytest.raises(InputError, match=cause):
        read_files([external_data / name])


def test_oaks_in_text_and_excel_agree(external_data):
    folder = external_data / "formats-genalex"
    sheet = read_files([folder / "Qagr_genotypes.xlsx"], ReadOptions(sheet="Qagr_adult_genotypes"))
    assert sheet.population.genotypes.equals(
        read_files([folder / "Qagr_adult_genotypes.txt"]).population.genotypes
    )


def test_aster_files_agree(external_data):
    """SPAGeDi and GenoDive count repeats where the other two give sizes."""
    names = ["data_polysat.txt", "data_structure.txt", "dataSpagedi.txt", "data_genoDive.txt"]
    populations = [read_files([external_data / "aster-2x-6x" / name]).population for name in names]
    motifs = [2, 3, 4, 2, 3, 3, 2]

    def alleles(population, units=(1,) * 7):
        return {
            plant: [
                {int(a) // unit for a in cell.split("/") if a} for cell, unit in zip(row, units, strict=True)
            ]
            for plant, row in population.genotypes.iterrows()
        }

    polysat, structure, spagedi, genodive = populations
    assert polysat.genotypes.shape == (735, 7)
    assert alleles(polysat) == alleles(structure)
    assert alleles(polysat, motifs) == alleles(spagedi) == alleles(genodive)
    for population in (structure, spagedi):
        assert population.plants["ploidy"].value_counts().to_dict() == {2: 334, 6: 401}
