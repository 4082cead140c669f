"""The words that people write above columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache

from ...names import fold, squeeze

_THING = "accession|acc|sample|plant|individual|ind|variety|cultivar|genotype|clone|germplasm|tree|line|entry"
_EVENT = (
    "bred|breeding|cross|crossed|crossing|origin|originated|birth|born|raised|obtention|obtained|creation"
    "|created|developed|development|hybridi[sz](?:ed|ation)|sown|sowing|pollination|croisement|zuchtung"
    "|kreuzung|obtencion|cruzamiento|incrocio|costituzione|kruising"
)
_LATER_EVENT = (
    "release|released|introduction|introduced|selection|selected|registration|registered|named|naming"
    "|described|inscription|einfuhrung|zulassung|introductie"
)
_YEAR = "year|yr|annee|jahr|ano|anno|jaar"
_OF = "(?:of|de|di|der|van|d)?(?:first)?"
_SAID = (
    "(?:recorded|reported|putative|presumed|declared|documented|known|expected|pedigree|nameof|idof|id|name)?"
)
_LABEL = (
    "(?:accessions?|accenumb|cultivar|variety|genotype|clone|line|tree|germplasm)?(?:id|name|code|no|number)?"
)
_PARENT = "parent|elter|elternteil|genitor|genitore|geniteur|progenitor|parental|ouder"


def _parent(alone: str, adjective: str) -> str:
    parent = f"(?:{adjective})(?:{_PARENT}|plant|donor)|(?:{_PARENT})[12]?(?:{adjective})"
    return f"{_SAID}(?:{alone}|{parent})s?{_LABEL}"


# A role's patterns match a header's letters and digits, best first.
_ROLES = {
    "id": [
        "id|identifier|identifiant|iid",
        "accenumb|accenumbattributes",
        "(?:facility|customer)?sample(?:name|id)|subjectid|dnaassay",
        f"(?:{_THING})(?:id|no|nr|num|number|code)|(?:id|no|n|numero|code)d?(?:{_THING})",
        "samples?|echantillon|muestra|probe",
        "accessions?|accesion|akzession",
        "ind|indiv|individuals?|individu|individuo|child|progeny|offspring",
    ],
    "name": [
        "name|accename|primename|nom|nombre|nome|naam",
        f"(?:{_THING}|progeny|unique|stock|preferred|child)name|nom(?:dela|du)?(?:variete|cultivar)",
        "cultivars?|variety|varieties|variete|variedad|varieta|sorte|cepage|denomination|designation",
    ],
    "label": ["genotypes?|clone|line|plant|germplasm|germplasmdbid|entry|tree|isolate|taxa|code|gid|stockid"],
    "ploidy": ["ploid(?:y|ies|ie|ia)(?:level|x)?|(?:niveaude|levelof)ploid(?:y|ie)|ploidiegrad|cytotype"],
    "year": [
        f"(?:{_YEAR})s?",
        f"(?:{_YEAR}|date){_OF}(?:{_EVENT})|(?:{_EVENT})s?(?:{_YEAR}|date)|(?:bred|obtained|raised)(?:in)?"
        "|born|obtention|zuchtjahr",
        f"(?:{_YEAR}|date){_OF}(?:{_LATER_EVENT})|(?:{_LATER_EVENT})s?(?:{_YEAR}|date)"
        "|(?:released|introduced)(?:in)?",
    ],
    "earliest year": ["year(?:min|from)|(?:min|earliest)year"],
    "latest year": ["year(?:max|to)|(?:max|latest)year"],
    "synonyms": ["synonym(?:s|e|es)?[0-9]*|sinonimos?|alias(?:es)?|othernames?|alternat(?:iv)?enames?|aka"],
    "parent1": [
        _parent(
            "mother|mom|mum|dam|mere|madre|mae|mutter(?:sorte|pflanze)?|moeder|maternal|matka",
            "female|seed|maternal|mother|femelle|maternel|femenino|femminile|materno",
        ),
        f"{_SAID}(?:(?:{_PARENT})[1a]|firstparent|1stparent|female|femelle){_LABEL}",
    ],
    "parent2": [
        _parent(
            "father|dad|sire|pere|padre|pai|vater(?:sorte|pflanze)?|vader|paternal|ojciec",
            "male|pollen|paternal|father|paternel|masculino|maschile|paterno",
        ),
        f"{_SAID}(?:(?:{_PARENT})[2b]|secondparent|2ndparent|male){_LABEL}",
    ],
    "parent": [f"parent{_LABEL}"],
    "parent type": ["parenttype|parentrole|relationship|relationshiptype"],
    "pedigree": [
        f"{_SAID}(?:pedigree|parentage)(?:string|text)?|ancest|ancestry",
        "cross|parents|croisement|genealogie|genealogia|abstammung|kreuzung|incrocio|cruzamiento",
    ],
    "marker": [
        "(?:facility|customer)?(?:markers?|locus|loci|marqueur|snps?|rs|probeset|assay|variant(?=id"
        "|name))(?:names?|ids?)?"
    ],
}
_RANKED = [(role, pattern) for role, patterns in _ROLES.items() for pattern in patterns]
_ANY_ROLE = re.compile("|".join(f"({pattern})" for _, pattern in _RANKED))
_SIGNS = str.maketrans({"♀": " female ", "♂": " male "})

# Columns that describe a marker, in a table with a row for each.
_MARKER_FACTS = {
    "chromosome": "(?:chr|chrom|chromosome)(?:id|name|no|number)?|lg|linkagegroup(?:chromosome)?"
    "|scaffold|contig|sequence",
    "position": "(?:chr|chrom|physical|snp)?(?:pos|position)(?:bp)?|bp|(?:chromosome)?start|mapinfo",
    "map position": "(?:genetic|map)?(?:pos|position|distance)?cm|(?:genetic|map)(?:pos|position)|mbp?",
    "reference allele": "(?:ref|reference)(?:allele|base)?|alleleref",
    "alternative allele": "(?:alt|alternate|alternative)(?:allele|base)?|allelealt",
    "counted allele": "counted(?:allele)?",
    "allele A": "allelea",
    "allele B": "alleleb",
    "statistic": "(?:n|no|nb|num|number|pct|percent|prop|freq|call|quality)?(?:of)?"
    "(?:missing|miss|typed|call|read|het|hom|(?:hetero|homo)zygo[a-z]+|(?<=n)(?:aa|ab|bb|nc)|depth|score"
    "|cluster|note|comment|cnt|count|freq|frequency|pvalue|maf)(?:s|count|rate|freq|score|pct|data)?",
    "other": "[a-z]*alleles?[a-z0-9]?|[a-z]*primer[a-z0-9]*|strand|major|minor|af|pic|h[eo]"
    "|qual|quality|filter|info|format|index|address|assembly|center|qccode|gene"
    "|(?:prot|assay|panel)(?:lsid)?|annotation|type|motif|dye|flank(?:ing)?(?:seq|sequence)?|gentrainscore"
    "|frac[acgt]|stop|end",
}
_FACTS = {fact: re.compile(pattern) for fact, pattern in _MARKER_FACTS.items()}
_SNP_NAME = re.compile(r"snp|^rs\d|^ax-?\d|^(?:chr|scaffold|contig)\w*?\d[_:.-]\d|^s\d+_\d{4}", re.IGNORECASE)
_MARKER_NAME = re.compile(
    r"^(?:chr|scaffold|contig)|^s\d+_\d{3}|^(?:m|mk|mrk|loc|locus|marker)[._-]?\d+$", re.IGNORECASE
)

_DESCRIPTIVE = re.compile(
    r"\b(?:acid|acidity|age|altitude|annee|area|barcode|batch|bed|berry|block|bloom|box|breeder|brix"
    r"|bunch|category|chromosomes?|class|cluster|collected|collection|colou?r|comments?|couleur|count|country"
    r"|dates?|days?|depth|description|diameter|donor|dye|elevation|family|field|firmness|flowering|flowers?"
    r"|fruits?|garden|gender|generation|genus|group|harvest|hauteur|height|index|lat|latitude|leaf|length"
    r"|location|lon|long|longitude|lot|maturity|month|notes?|number|orchard|origin|panel|parcelle|pays|peak"
    r"|petals?|ph|phone|planted|plate|plot|poids|popinfo|popn?|population|pos|position|price|quality|rang"
    r"|rank|rating|ratio|ref|reference|region|remarks?|rep|replicate|resistance|row|run|score|season|sex"
    r"|site|source|species|status|subpop(?:ulation)?|sugar|taille|temperature|time|total|trait|tray|trial|tube|type|utm[a-z]*|vigou?r|weight"
    r"|well|width|years?|yield|zone)\b|^size$"
)


@lru_cache(maxsize=4096)
def role_of(header: str) -> tuple[str, int]:
    """What a header stands for and its rank among the headers for that (lowest is best), or `""`."""
    if len(header) > 200:
        return "", 0
    keys = [header] if header.isascii() else [header.translate(_SIGNS), header]
    if "(" in header or "[" in header:
        keys.append(re.sub(r"[(\[].*[)\]]", "", fold(header)))
    for key in map(squeeze, keys):
        if found := _ANY_ROLE.fullmatch(key):
            rank = (found.lastindex or 1) - 1
            return _RANKED[rank][0], rank
    return "", 0


def parent_among_words(header: str) -> str:
    """`parent1` or `parent2`, where a few of a header's words name one, and no other word a trait of it."""
    words = re.findall(r"[a-z]+|\d+", fold(re.sub("(?<=[a-z])(?=[A-Z])", " ", header[:200])))
    runs = [" ".join(words[start : start + 2 - alone]) for start in range(len(words)) for alone in (0, 1)]
    roles = {role_of(run)[0] for run in runs} & {"parent1", "parent2", "ploidy"}
    rest = " ".join(
        word for word in words if word not in ("number", "ref", "reference", "field", "collection")
    )
    is_trait = _DESCRIPTIVE.search(rest) or re.search("grand|steril|fertil|confiden|prob|lod|match", rest)
    return roles.pop() if len(roles) == 1 and "ploidy" not in roles and not is_trait else ""


def marker_fact(header: str) -> str:
    """What a column says about markers, in a table with a row for each; or `""`."""
    key = squeeze(header)
    return next((fact for fact, pattern in _FACTS.items() if pattern.fullmatch(key)), "")


def named_like_snps(names: Sequence[str], surely: bool = False) -> float:
    """The share of the first names. `M9` may be a marker, but not surely: it is a rootstock too."""
    like = [_SNP_NAME.search(name) or (not surely and _MARKER_NAME.search(name)) for name in names[:100]]
    return sum(map(bool, like)) / max(len(like), 1)


def is_descriptive(header: str) -> bool:
    words = re.findall("[a-z]+", fold(re.sub("(?<=[a-z]{3})(?=[A-Z])", " ", header)))
    return bool(_DESCRIPTIVE.search(" ".join(words)))
