"""How another batch names the alleles of SNPs: on the other strand, counted the other way, or as A and B.

At most SNPs the letters settle it: T/C can only be A/G from the other strand. At the rest (A/T, C/G, and any
written as A and B) there are two readings. Plants that both have typed vote for one, and allele frequencies
should be alike under it. How far the two have drifted apart, and what share of these SNPs is turned, are
learnt from all of them together.
"""

from __future__ import annotations

from enum import IntEnum
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import betaln, expit, logit, logsumexp, softmax

from ...population import COMPLEMENT, UNCALLED, Calls, Population, blocks, cell_text
from .shifts import BASES, COLUMNS, SURE, namesakes

SETTLED = "alleles"
"""The basis of a recoding that needs no evidence."""

_SAME_CODING = 0.99  # that a batch whose letters show no other strand has no SNP turned at all
_TURNED = np.array([0.001, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.95, 0.999])  # else, the share that is
_FREQUENCIES = (np.arange(24) + 0.5) / 24  # of an allele in the gene pool from which both come
_SPECTRA = softmax(np.outer([-0.5, 1], np.log(_FREQUENCIES * (1 - _FREQUENCIES))), axis=1)  # wild; an array's
_CONCENTRATIONS = np.array([0.1, 0.5, 1.5, 4, 10, 30, 100])  # 1/Fst: from one inbred line to a fair draw
_VOTE_ERRORS = np.array([0.02, 0.1, 0.5])  # that a plant of both votes for the wrong reading
_MOST_GENES = 100  # counted towards a frequency; more would only claim a precision that drift denies
_MOST_PLANTS, _MOST_MARKERS, _MOST_PAIRS, _MOST_COMPARED = 300, 500, 40, 10_000_000
_ENOUGH = 30  # markers, to tell one plant from another
_TELLING = 0.15  # share of cells at which strangers must differ, for a match to mean anything
_SAME_IF_NAMED, _SAME_ANYWAY = 0.6, 0.25  # cells that may differ, as a share of those between strangers
_STRANGE = 0.1  # share of SNPs with a third allele, beyond which they are other SNPs and no rare variants
_WHOLE = 12  # a dosage is held in twelfths of the ploidy
_UNTYPED = -1


class _Case(IntEnum):
    SAME = 0
    OTHER_STRAND = 1
    EITHER_STRAND = 2
    EITHER_CODE = 3
    OTHER_LETTERS = 4
    THIRD_ALLELE = 5
    IGNORED = 6


class _Readings(NamedTuple):
    """What their alleles may stand for, as in `T>A C>G`; and our allele whose dosage is compared."""

    case: _Case
    plain: str = ""
    turned: str = ""
    counted: str = ""


def estimate(ours: Population, theirs: Population) -> pd.DataFrame:
    """A row for each SNP of both that they name otherwise, or may. The columns are those of the shifts."""
    snps = [each.marker_table.query("kind == 'snp' and alleles != ''")["alleles"] for each in (ours, theirs)]
    markers = snps[1].index.intersection(snps[0].index, sort=False)
    own, their = (alleles[markers].tolist() for alleles in snps)
    letters = _letters(own), _letters(their)
    readings = pd.DataFrame(
        [_readings(*pair, *letters) for pair in zip(own, their, strict=True)],
        markers,
        list(_Readings._fields),
    )
    table = pd.DataFrame({"marker": markers, "shift": 0, "plants": 0, "basis": SETTLED}, markers)
    table = table.assign(confidence=1.0, recoding=readings["plain"])
    case = readings["case"]
    if case.between(_Case.EITHER_STRAND, _Case.OTHER_LETTERS).any():
        table.update(_weighed(ours, theirs, readings[case <= _Case.OTHER_LETTERS]))
    strange = case == _Case.THIRD_ALLELE
    if (strange.sum() >= 10 and strange.mean() > _STRANGE) or (case == _Case.OTHER_LETTERS).any():
        table.loc[strange, "confidence"] = 0.0
    table["sure"] = table["confidence"] >= SURE
    return table.loc[(table["recoding"] != "") | ~table["sure"], COLUMNS].reset_index(drop=True)


def recoded(samples: Population, recodings: pd.DataFrame) -> Population:
    """With the `recoding` of each `marker` applied. Reads keep their places, as the alleles do."""
    if recodings.empty:
        return samples
    table = samples.marker_table.copy()
    each = recodings.set_index("marker")["recoding"].reindex(table.index, fill_value="").tolist()
    calls = samples.calls.respelled(each, lambda how, cell: cell_text(_renamed(how, cell)) if how else cell)
    table["alleles"] = np.array(
        ["/".join(_renamed(*pair)) for pair in zip(each, table["alleles"], strict=True)], object
    )
    return Population(samples.plants, calls, samples.records, table, samples.clones, reads=samples.reads)


def _renamed(recoding: str, alleles: str) -> list[str]:
    new = dict(step.split(">") for step in recoding.split())
    return [new.get(allele, allele) for allele in alleles.split("/")]


def _letters(alleles: list[str]) -> frozenset[str]:
    return frozenset("/".join(set(alleles)).split("/"))


def _code(alleles: list[str], letters: frozenset[str]) -> list[str] | None:
    """The two codes of which these alleles are some; none for bases, and None for anything else."""
    bases = set(alleles) <= COMPLEMENT.keys()
    if "B" in letters and set(alleles) <= {"A", "B"}:
        return ["A", "B"]
    if set(alleles) <= {"1", "2"}:
        return ["1", "2"]
    return [] if bases and ("B" not in letters or letters & {"G", "T"}) else None


@cache
def _readings(own: str, their: str, our_letters: frozenset[str], their_letters: frozenset[str]) -> _Readings:
    ours, theirs = own.split("/"), their.split("/")
    our_code, their_code = _code(ours, our_letters), _code(theirs, their_letters)
    fits = len({*ours, *theirs}) <= 2
    if fits and our_code and not their_letters & {"C", "G", "T"} and not their_code:
        their_code = our_code  # a few plants, of which none has B
    if fits and their_code and not our_letters & {"C", "G", "T"} and not our_code:
        our_code = their_code
    if max(len(ours), len(theirs)) > 2:
        turned = [COMPLEMENT.get(allele, "") for allele in theirs]
        only_turned = set(turned) <= set(ours) and not set(theirs) <= set(ours)
        return (
            _Readings(_Case.OTHER_STRAND, _steps(theirs, turned), "", ours[0])
            if only_turned
            else _Readings(_Case.IGNORED)
        )
    if our_code is None or their_code is None:
        return _Readings(_Case.IGNORED if fits else _Case.THIRD_ALLELE)
    if our_code or their_code:
        source, target = their_code or theirs, our_code or ours
        if len(target) < 2:  # the other base has not been seen
            return _Readings(_Case.THIRD_ALLELE)
        case = _Case.EITHER_CODE if our_code == their_code else _Case.OTHER_LETTERS
        return _Readings(case, _steps(source, target), _steps(source, target[::-1]), target[0])
    turned = [COMPLEMENT[allele] for allele in theirs]
    if len({*ours, *turned}) > 2:
        return _Readings(_Case.SAME if fits else _Case.THIRD_ALLELE, "", "", ours[0])
    if fits:
        return _Readings(_Case.EITHER_STRAND, "", _steps(theirs, turned), ours[0])
    return _Readings(_Case.OTHER_STRAND, _steps(theirs, turned), "", ours[0])


def _steps(source: list[str], target: list[str]) -> str:
    return " ".join(f"{old}>{new}" for old, new in zip(source, target, strict=False) if old != new)


def _weighed(ours: Population, theirs: Population, readings: pd.DataFrame) -> pd.DataFrame:
    """The likelier reading of each SNP that has two, with its evidence."""
    case = readings["case"].to_numpy()
    settled = np.flatnonzero(case < _Case.EITHER_STRAND)
    turned_share = (case[settled] == _Case.OTHER_STRAND).sum() / max(len(settled), 1)
    readings = readings.iloc[
        np.append(_spread(settled, _MOST_MARKERS), np.flatnonzero(case >= _Case.EITHER_STRAND))
    ]
    case = readings["case"].to_numpy()
    plant, sample, basis = _pairs(
        ours, theirs, readings[case < _Case.EITHER_STRAND] if len(settled) > _MOST_MARKERS else readings
    )
    usual = [_spread(_typed_at(each, readings), _MOST_PLANTS) for each in (ours, theirs)]
    own = _gene_counts(_dosages(ours, usual[0], readings))
    their = np.stack([_gene_counts(_dosages(theirs, usual[1], readings, way)) for way in ("plain", "turned")])
    paired = _dosages(ours, plant, readings)
    plain, turned = (_dosages(theirs, sample, readings, way) for way in ("plain", "turned"))
    nearer = np.sign(np.abs(paired - turned) - np.abs(paired - plain)) * (
        np.minimum(paired, plain) > _UNTYPED
    )
    votes = np.stack([(nearer > 0).sum(axis=0), (nearer < 0).sum(axis=0)])

    chance = np.zeros(len(readings))
    priors = {
        _Case.EITHER_STRAND: _SAME_CODING * (1 - turned_share) ** np.sum(case == _Case.EITHER_STRAND),
        _Case.EITHER_CODE: _SAME_CODING,
        _Case.OTHER_LETTERS: 0.0,
    }
    for each, same_coding in priors.items():
        if (some := case == each).any():
            chance[some] = _chance_turned(
                own,
                their,
                votes,
                np.flatnonzero(some),
                np.flatnonzero(case < _Case.EITHER_STRAND),
                same_coding,
            )
    showing = np.where(chance > 0.5, votes[1], votes[0])
    weighed = {
        "recoding": np.where(chance > 0.5, readings["turned"], readings["plain"]),
        "confidence": np.maximum(chance, 1 - chance),
        "plants": showing,
        "basis": np.where(showing, BASES[np.bincount(basis, minlength=1).argmax()], "frequencies"),
    }
    return pd.DataFrame(weighed, readings.index)[case >= _Case.EITHER_STRAND]


def _chance_turned(
    own: np.ndarray,
    their: np.ndarray,
    votes: np.ndarray,
    open_: np.ndarray,
    settled: np.ndarray,
    same_coding: float,
) -> np.ndarray:
    """For the markers `open_`. All are 0 if the batch is likelier to have none turned than some."""
    some = _spread(open_, _MOST_MARKERS)
    drift = _log_drift(own[:, settled], their[:1, :, settled]).sum(axis=(-1, -2))
    # (spectra, our drift, theirs, vote errors, readings, markers)
    likelihood = _log_drift(own[:, some], their[:, :, some])[:, :, :, None] + _log_votes(votes[:, some])
    top = likelihood.max(axis=-2)
    plain, turned = np.moveaxis(np.exp(likelihood - top[..., None, :]), -2, 0)
    by_share = np.stack(
        [(np.log((1 - share) * plain + share * turned) + top).sum(axis=-1) for share in _TURNED]
    )
    by_share += drift[..., None]
    unturned = logsumexp(likelihood[..., 0, :].sum(axis=-1) + drift[..., None])
    if logit(same_coding) + unturned > logsumexp(by_share) - np.log(len(_TURNED)):
        return np.zeros(len(open_))
    _, spectrum, our_drift, their_drift, error = np.unravel_index(by_share.argmax(), by_share.shape)
    share = softmax(logsumexp(by_share, axis=(1, 2, 3, 4))) @ _TURNED
    pool = _SPECTRA[spectrum] * _drawn(own[:, open_])[our_drift]
    each = np.log([(pool * _drawn(genes[:, open_])[their_drift]).sum(axis=1) for genes in their])
    each += _log_votes(votes[:, open_])[error]
    return np.asarray(expit(logit(share) + each[1] - each[0]))


def _drawn(genes: np.ndarray) -> np.ndarray:
    """(drifts, markers, frequencies): the beta-binomial chance of these genes, but for their order."""
    distinct, place = np.unique(genes, axis=1, return_inverse=True)
    one, other = (_CONCENTRATIONS[:, None, None] * share for share in (_FREQUENCIES, 1 - _FREQUENCIES))
    chance = np.exp(betaln(one + distinct[0, :, None], other + distinct[1, :, None]) - betaln(one, other))
    return np.asarray(chance[:, place.ravel()])


def _log_drift(own: np.ndarray, their: np.ndarray) -> np.ndarray:
    """(spectra, our drift, theirs, readings, markers)."""
    theirs = np.stack([_drawn(genes) for genes in their])
    return np.log(np.einsum("sf,omf,rtmf->sotrm", _SPECTRA, _drawn(own), theirs, optimize=True))


def _log_votes(votes: np.ndarray) -> np.ndarray:
    """(vote errors, readings, markers)."""
    errors = _VOTE_ERRORS[:, None, None]
    return np.asarray(votes * np.log(1 - errors) + votes[::-1] * np.log(errors))


def _typed_at(population: Population, readings: pd.DataFrame) -> np.ndarray:
    columns = population.marker_table.index.get_indexer(readings.index)
    return np.flatnonzero(population.calls.codes[:, _spread(columns, _MOST_MARKERS)].any(axis=1))


def _dosages(population: Population, rows: np.ndarray, readings: pd.DataFrame, way: str = "") -> np.ndarray:
    """(plants, markers): the twelfths of the counted allele, as they are or under one reading."""
    calls: Calls = population.calls.take(rows, population.marker_table.index.get_indexer(readings.index))
    recodings = readings[way] if way else [""] * len(readings)
    kind, kinds = pd.factorize(pd.Series(zip(recodings, readings["counted"], strict=True)))
    lookup = np.full((len(kinds), len(calls.cells)), _UNTYPED, np.int8)
    for code in np.unique(calls.used()[1]).tolist():
        if UNCALLED not in (cell := calls.cells[code]):
            copies = [_renamed(recoding, cell).count(counted) for recoding, counted in kinds]
            lookup[:, code] = np.rint(_WHOLE * np.array(copies) / (cell.count("/") + 1))
    dosages = np.empty(calls.codes.shape, np.int8)
    for some in blocks(len(dosages), len(readings)):
        dosages[some] = lookup[kind, calls.codes[some]]
    return dosages


def _gene_counts(dosages: np.ndarray) -> np.ndarray:
    """(the counted allele and the other, markers), at two genes a plant."""
    plants = (dosages > _UNTYPED).sum(axis=0)
    genes = np.minimum(2 * plants, _MOST_GENES)
    counted = np.rint(genes * dosages.clip(0).sum(axis=0) / (_WHOLE * plants.clip(1)))
    return np.stack([counted, genes - counted])


def _pairs(ours: Population, theirs: Population, readings: pd.DataFrame) -> tuple[np.ndarray, ...]:
    """Plants and samples that are one, with the place in `BASES` of the reason.

    They are judged by what no reading changes: at an open SNP, only whether a plant is heterozygous.
    """
    readings = readings.iloc[_spread(np.arange(len(readings)), _MOST_MARKERS)]
    plants, samples = _typed_at(ours, readings), _typed_at(theirs, readings)
    if not (len(plants) and len(samples)):
        return tuple(np.empty((3, 0), int))
    open_ = readings["case"].to_numpy() >= _Case.EITHER_STRAND
    own, their = (
        _quarters(_dosages(ours, plants, readings), open_),
        _quarters(_dosages(theirs, samples, readings, "plain"), open_),
    )
    named = pd.Index(plants).get_indexer(namesakes(ours, theirs)[:, samples].ravel()).reshape(2, -1)
    candidates = np.vstack([named, _closest(own, their)])
    typed = (own[candidates] > _UNTYPED) & (their > _UNTYPED)
    compared = typed.sum(axis=2)
    differing = (typed & (own[candidates] != their)).sum(axis=2) / compared.clip(1)
    strangers = _between_strangers(own, their, candidates, open_)
    telling = (compared >= _ENOUGH) & (strangers >= _TELLING)
    same = np.vstack(
        [
            ~telling[:2] | (differing[:2] <= _SAME_IF_NAMED * strangers[:2]),
            telling[2] & (differing[2] <= _SAME_ANYWAY * strangers[2]),
        ]
    )
    same &= candidates >= 0
    found = _spread(np.flatnonzero(same.any(axis=0)), _MOST_PAIRS)
    basis = same[:, found].argmax(axis=0)
    return plants[candidates[basis, found]], samples[found], basis


def _between_strangers(
    own: np.ndarray, their: np.ndarray, candidates: np.ndarray, open_: np.ndarray
) -> np.ndarray:
    """The share of cells at which each pair would differ by chance: two inbred lines at no open SNP."""

    def shares(quarters: np.ndarray, axis: int) -> np.ndarray:
        counts = np.stack([(quarters == level).sum(axis=axis) for level in range(5)], axis=-1)
        return np.asarray(counts / counts.sum(axis=-1, keepdims=True).clip(1))

    by_marker = (shares(own, 0) * shares(their, 0)).sum(axis=1).mean()
    by_plant = sum(
        some.mean() * (shares(own[:, some], 1)[candidates] * shares(their[:, some], 1)).sum(axis=2)
        for some in (open_, ~open_)
    )
    return np.asarray(1 - np.maximum(by_marker, by_plant))


def _quarters(dosages: np.ndarray, open_: np.ndarray) -> np.ndarray:
    folded = np.where(open_, np.minimum(dosages, _WHOLE - dosages), dosages)
    return np.where(dosages > _UNTYPED, (folded + 1) // 3, _UNTYPED)


def _closest(own: np.ndarray, their: np.ndarray) -> np.ndarray:
    """Each sample's most similar plant; -1 for those beyond the number that can be searched."""

    def shared(one: np.ndarray, other: np.ndarray) -> np.ndarray:
        return np.asarray(one.astype(np.float32) @ other.astype(np.float32).T)

    searched = _spread(np.arange(len(their)), max(_MOST_PAIRS, _MOST_COMPARED // len(own)))
    agreeing = sum(shared(their[searched] == level, own == level) for level in range(5))
    closest = np.full(len(their), -1)
    closest[searched] = np.argmax(
        agreeing / (shared(their[searched] > _UNTYPED, own > _UNTYPED) + _ENOUGH), axis=1
    )
    return closest


def _spread(items: np.ndarray, most: int) -> np.ndarray:
    return items[:: -(-len(items) // most) or 1]
