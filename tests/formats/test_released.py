"""Each layout that a release read, at a size where the checks of plausibility apply."""

import numpy as np
import pytest

from .test_ploidies import lines

PLANTS, SNPS, SSRS = 96, 240, 12
IDS = [f"G{number:03}" for number in range(PLANTS)]
MARKERS = [f"vq_{number}" for number in range(1001, 1001 + SNPS)]
LOCI = [f"Kd{number}x" for number in range(SSRS)]
PLACES = [(1 + at // 40, 1000 * at + 17) for at in range(SNPS)]
PAIRS = [("AG", "CT", "GT", "AC")[at % 4] for at in range(SNPS)]
IUPAC = {"AG": "R", "CT": "Y", "GT": "K", "AC": "M"}
CODED = ["A/A", "A/B", "B/B"]


def doses_of(breeding):
    random = np.random.default_rng(1)
    if breeding == "one family":
        parents = random.integers(0, 3, (2, 1, SNPS)) / 2
        return (random.random((2, PLANTS, SNPS)) < parents).sum(axis=0)
    doses = random.binomial(2, shares := random.uniform(0.05, 0.95, SNPS), (PLANTS, SNPS))
    if breeding == "inbred lines":
        doses = np.where(random.random(doses.shape) < 0.02, doses, 2 * (random.random(doses.shape) < shares))
    return doses


def across(header, cells, *above, facts=()):
    return lines(*above, header, *([id, *facts, *row] for id, row in zip(IDS, cells, strict=True)))


def down(header, cells, facts, *above, ids=IDS):
    return lines(*above, [*header, *ids], *([*facts(at), *row] for at, row in enumerate(np.transpose(cells))))


def by_call(header, cells, markers=MARKERS):
    return lines(header, *([IDS[row], markers[at], cell] for (row, at), cell in np.ndenumerate(cells)))


def snp_files(doses):
    """Each layout's files, and the cells that they hold."""
    pairs = np.array([[pair[0] * 2, pair, pair[1] * 2] for pair in PAIRS])[np.arange(SNPS), doses]
    bases, coded = np.vectorize("/".join)(pairs), np.array(CODED)[doses]
    letters = np.vectorize(lambda pair: IUPAC.get(pair, pair[0]))(pairs)
    calls = np.array(["0/0", "0/1", "1/1"])[doses]
    vcf = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"]
    hapmap = ["rs#,alleles,chrom,pos,strand,assembly#,center,protLSID,assayLSID,panelLSID,QCcode"]

    def site(name):
        return lambda at: [*PLACES[at], name or MARKERS[at], *PAIRS[at], ".", "PASS", ".", "GT"]

    def mapped(at):
        return [MARKERS[at], *PLACES[at]]

    def tagged(at):
        return [MARKERS[at], "/".join(PAIRS[at]), *PLACES[at], "+", *["NA"] * 6]

    ped = lines(*(["f", id, 0, 0, 0, -9, *"".join(row)] for id, row in zip(IDS, pairs, strict=True)))
    places = lines(
        *([chromosome, name, 0, bp] for name, (chromosome, bp) in zip(MARKERS, PLACES, strict=True))
    )
    raw = lines(
        ["FID,IID,PAT,MAT,SEX,PHENOTYPE", *(f"{name}_A" for name in MARKERS)],
        *(["f", id, 0, 0, 0, -9, *row] for id, row in zip(IDS, doses, strict=True)),
    )
    illumina = ["Sample ID", "SNP Name", "Allele1 - Top", "Allele2 - Top"]
    return {
        "table": (across(["id", *MARKERS], bases), bases),
        "two letters": (across(["id", *MARKERS], pairs), bases),
        "IUPAC": (across(["id", *MARKERS], letters), bases),
        "A, H, B": (across(["id", *MARKERS], np.array(list("AHB"))[doses]), coded),
        "0/1": (across(["id", *MARKERS], calls), coded),
        "markers in rows": (down(["marker"], pairs, lambda at: [MARKERS[at]]), bases),
        "dosages": (across(["id", *MARKERS], doses), coded),
        "dosages in rows": (down(["marker"], doses, lambda at: [MARKERS[at]]), coded),
        "VCF": (down(vcf, calls, site("")).replace(",", "\t"), bases),
        "VCF without ids": (down(vcf, calls, site(".")).replace(",", "\t"), bases),
        "HapMap": (down(hapmap, letters, tagged), bases),
        "GWASpoly": (down(["Marker", "Chrom", "Position"], doses, mapped), coded),
        "PLINK": ({"x.ped": ped.replace(",", " "), "x.map": places.replace(",", "\t")}, bases),
        "PLINK raw": (raw.replace(",", " "), coded),
        "Axiom": (down(["probeset_id"], doses, lambda at: [MARKERS[at]], ["#%guid=1"]), coded),
        "DArT": (
            down(["AlleleID", "RepAvg"], np.array([0, 2, 1])[doses], lambda at: [MARKERS[at], 1]),
            coded,
        ),
        "KASP grid": (across(["DNA \\ Assay", *MARKERS], np.char.replace(bases, "/", ":")), bases),
        "KASP report": (by_call(["SubjectID", "SNPID", "Call"], np.char.replace(bases, "/", ":")), bases),
        "GenomeStudio": (by_call(illumina, np.char.replace(bases, "/", ",")), bases),
        "fitPoly": (
            by_call(["SampleName,MarkerName,P0,P1,P2,geno"], np.char.add("0,0,0,", doses.astype(str))),
            coded,
        ),
    }


def ssr_files(inbred):
    random = np.random.default_rng(2)
    sizes = np.sort(110 + 20 * np.arange(SSRS)[:, None] + 2 * random.integers(0, 9, (PLANTS, SSRS, 2)))
    if inbred:
        sizes[3:, :, 1] = sizes[3:, :, 0]
    cells = np.char.add(np.char.add(sizes[..., 0].astype(str), "/"), sizes[..., 1].astype(str))
    packed, slots = np.char.replace(cells, "/", ""), sizes.reshape(PLANTS, -1)
    spaced = [name for locus in LOCI for name in (locus, "")]
    sets = ([id, 1, *copy] for id, plant in zip(IDS, sizes, strict=True) for copy in plant.T)
    genepop = (f"{id}, {' '.join(row)}" for id, row in zip(IDS, packed, strict=True))
    return cells, {
        "table": across(["id", *LOCI], cells),
        "packed": across(["id", *LOCI], packed),
        "markers in rows": down(["locus"], cells, lambda at: [LOCI[at]]),
        "a column per allele": across(["id", *(f"{locus}_{slot}" for locus in LOCI for slot in "12")], slots),
        "GeneMapper": by_call(
            ["Sample Name,Marker,Allele 1,Allele 2"], np.char.replace(cells, "/", ","), LOCI
        ),
        "GenAlEx": across(["Ind", "Pop", *spaced], slots, [SSRS, PLANTS, 1, PLANTS], ["Title"], facts=["x"]),
        "SPAGeDi": across(["Ind", *LOCI], packed, [PLANTS, 0, 0, SSRS, 3, 2], [0]) + "\nEND",
        "GenoDive": lines(
            ["Title"],
            [PLANTS, 1, SSRS, 2, 3],
            ["x"],
            ["Population", "Individual", *LOCI],
            *([1, id, *row] for id, row in zip(IDS, packed, strict=True)),
        ),
        "Genepop": "\n".join(["Title", *LOCI, "Pop", *genepop]),
        "STRUCTURE": lines(LOCI, *sets).replace(",", " "),
    }


def differences(read, text, cells):
    reading = read(text)
    plants = reading.population
    same = plants.plants.index.tolist() == IDS and np.array_equal(plants.calls.texts(), cells)
    return [
        line for line in reading.files[0].lines() if not same or "Looks wrong" in line or "although" in line
    ]


@pytest.mark.parametrize("breeding", ["outbred", "inbred lines", "one family"])
def test_snps(read, breeding):
    for layout, (text, cells) in snp_files(doses_of(breeding)).items():
        assert not differences(read, text, cells), layout


@pytest.mark.parametrize("inbred", [False, True])
def test_ssrs(read, inbred):
    cells, files = ssr_files(inbred)
    for layout, text in files.items():
        assert not differences(read, text, cells), layout


@pytest.mark.parametrize("layout", ["GenAlEx", "SPAGeDi", "GenoDive", "Genepop"])
def test_a_layout_that_states_its_structure_is_not_refused_for_its_shape(read, layout):
    reading = read(ssr_files(False)[1][layout].replace("G0", "snp0"))
    assert len(reading.population) == PLANTS


def test_sites_without_names_are_named_by_their_places(read):
    text = snp_files(doses_of("outbred"))["HapMap"][0]
    for name in MARKERS:
        text = text.replace(name, ".")
    assert read(text).population.markers[:2] == ["1:17", "1:1017"]
