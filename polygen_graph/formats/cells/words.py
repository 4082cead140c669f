"""The words that curators use: in headers, and for "not known"."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

_PUNCTUATION = str.maketrans("‘’`´“”‐‑–—−", "''''\"\"-----")
_PLAIN_LETTERS = str.maketrans(
    dict(zip("øØłŁđĐı", "oOlLdDi", strict=True)) | {"œ": "oe", "Œ": "Oe", "æ": "ae", "Æ": "Ae"}
)
_THING = "accession|acc|sample|plant|individual|ind|variety|cultivar|genotype|clone|germplasm|tree|line|entry"
_EVENT = (
    "bred|breeding|cross|crossed|crossing|origin|birth|born|raised|obtention|creation|croisement|zuchtung"
)
_LATER_EVENT = "release|released|introduction|introduced|selection|selected|registration|registered"
_YEAR = "year|yr|annee|jahr|ano|anno|jaar"
_LABEL = "(?:accessions?|accenumb|id|name|code)?"

# A role's patterns match a header's letters and digits, best first.
_ROLES = {
    "id": [
        "id|identifier|identifiant",
        "accenumb|accenumbattributes",
        "sample(?:name|id)",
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
        f"(?:{_YEAR}|date)(?:of|de|d)?(?:{_EVENT})|(?:{_EVENT})s?(?:{_YEAR}|date)|bred|bredin|born",
        f"(?:{_YEAR}|date)(?:of|de|d)?(?:{_LATER_EVENT})|(?:{_LATER_EVENT})(?:{_YEAR}|date)|released|introduced",
    ],
    "earliest year": ["year(?:min|from)|(?:min|earliest)year"],
    "latest year": ["year(?:max|to)|(?:max|latest)year"],
    "synonyms": ["synonym(?:s|e|es)?[0-9]*|sinonimos?|alias(?:es)?|othernames?|alternat(?:iv)?enames?|aka"],
    "parent1": [
        f"(?:mother|dam|mere|madre|mutter|(?:female|seed|maternal|mother)(?:parent|plant)|parentfemelle){_LABEL}",
        f"(?:recorded)?parent[1a]{_LABEL}|firstparent|female",
    ],
    "parent2": [
        f"(?:father|sire|pere|padre|vater|(?:male|pollen|paternal|father)(?:parent|plant|donor)|parentmale){_LABEL}",
        f"(?:recorded)?parent[2b]{_LABEL}|secondparent|male",
    ],
    "parent": [f"parent{_LABEL}"],
    "parent type": ["parenttype|parentrole|relationship|relationshiptype"],
    "pedigree": [
        "(?:recorded)?(?:pedigree|parentage)(?:string|text)?|ancest|ancestry",
        "cross|parents|croisement|genealogie|abstammung",
    ],
    "marker": ["(?:markers?|locus|loci|marqueur|snps?|rs|probeset)(?:name|id)?"],
}
_PATTERNS = [(role, re.compile(pattern)) for role, patterns in _ROLES.items() for pattern in patterns]

_DESCRIPTIVE = re.compile(
    r"\b(?:acid|acidity|age|altitude|annee|area|barcode|batch|bed|berry|block|bloom|box|breeder|brix"
    r"|bunch|category|chromosomes?|class|collected|collection|colou?r|comments?|couleur|count|country"
    r"|dates?|days?|depth|description|diameter|donor|dye|elevation|family|field|firmness|flowering|flowers?"
    r"|fruits?|garden|gender|generation|genus|group|harvest|hauteur|height|index|lat|latitude|leaf|length"
    r"|location|lon|long|longitude|lot|maturity|month|notes?|number|orchard|origin|panel|parcelle|pays|peak"
    r"|petals?|ph|phone|planted|plate|plot|poids|popinfo|popn?|population|pos|position|price|quality|rang"
    r"|rank|rating|ratio|ref|reference|region|remarks?|rep|replicate|resistance|row|run|score|season|sex"
    r"|site|source|species|status|sugar|taille|temperature|time|total|trait|trial|tube|type|vigou?r|weight"
    r"|well|width|years?|yield|zone)\b|^size$"
)
_NOT_KNOWN = re.compile(
    r"|[-?.*_/]+|-9+|n[./]?[ad]\.?|nan|none|null|nil|missing|no data|not (?:known|recorded|available)|unk\.?"
    r"|unknown|inconnue?|unbekannt|desconocid[oa]|#n/?[adv]|#[a-z/0]+[!?]"
)
_NO_PARENT = re.compile(
    r"0|0\.0|o\.? ?p\.?|open|(?:open|free|wind)[ -]?pollinat(?:ed|ion)|pollinisation libre"
    r"|(?:chance )?seedling"
    r"|unnamed(?: seedling)?|founder|unknown (?:father|mother|male|female|parents?|pollen|seedling|parentage)"
)


def unaccented(text: str) -> str:
    if text.isascii():
        return text
    parts = unicodedata.normalize("NFKD", text.translate(_PUNCTUATION)).translate(_PLAIN_LETTERS)
    return "".join(part for part in parts if not unicodedata.combining(part))


def fold(text: str) -> str:
    """A name without case, accents, typographic punctuation, doubled spaces or cultivar quotes."""
    text = " ".join(unaccented(text).casefold().split())
    return text[1:-1] if len(text) > 2 and text[0] == text[-1] and text[0] in "'\"" else text


def name_key(text: str) -> str:
    """For searching: folded, with punctuation as spaces and an umlaut's `e` dropped.

    `Müller-Thurgau`, `Mueller Thurgau` and `muller thurgau` have one key. So have `Noel` and `Nol`.
    """
    words = re.sub(r"[\W_]+", " ", fold(text)).strip()
    return re.sub("(?<=[aou])e+", "", words) or fold(text)


def squeeze(text: str) -> str:
    """Only the folded letters and digits."""
    return re.sub(r"[\W_]+", "", fold(text))


@lru_cache(maxsize=4096)
def role_of(header: str) -> tuple[str, int]:
    """What a header stands for and its rank among the headers for that (lowest is best), or `""`."""
    for key in dict.fromkeys([squeeze(header), squeeze(re.sub(r"[(\[].*[)\]]", "", fold(header)))]):
        for rank, (role, pattern) in enumerate(_PATTERNS):
            if pattern.fullmatch(key):
                return role, rank
    return "", 0


def is_descriptive(header: str) -> bool:
    words = re.findall("[a-z]+", fold(re.sub("(?<=[a-z]{3})(?=[A-Z])", " ", header)))
    return bool(_DESCRIPTIVE.search(" ".join(words)))


def is_not_known(text: str) -> bool:
    return bool(_NOT_KNOWN.fullmatch(fold(text)))


def is_no_parent(text: str) -> bool:
    key = fold(text).strip("()[]")
    return bool(_NOT_KNOWN.fullmatch(key) or _NO_PARENT.fullmatch(key))
