"""What a scoring learnt, in words."""

from __future__ import annotations

from typing import Any

_WORDS = {
    "error_rate": "Typing error",
    "sampled_share": "Share of parents in the collection",
    "lost_heterozygotes": "Heterozygotes typed as homozygotes",
    "selfing": "Selfing",
    "inbred_lines": "Share of plants that are inbred lines",
    "unreduced": "Unreduced gametes",
    "double_reduction": "Double reduction",
    "disomic": "Disomic pairing",
    "gene_pools": "Gene pools",
    "independent_markers": "Independent markers that the SNPs are worth",
    "misdated": "Links against the years",
    "record_reliability": "Reliability of the records",
}
_OF_POLYPLOIDS = ("unreduced", "double_reduction", "disomic")
_FITS = {
    "doubtful": "Treat these results with care: the data do not quite fit the model.",
    "poor": "Do not rely on these results: the data fit the model poorly.",
}


def fit_in_words(status: dict[str, Any]) -> list[str]:
    """The verdict and then its reasons. Nothing where the fit is good, or was not checked."""
    fit = status["estimates"].get("fit")
    return [_FITS[fit["verdict"]], *fit["reasons"]] if fit and fit["verdict"] in _FITS else []


def estimates_in_words(status: dict[str, Any], polyploid: bool) -> dict[str, str]:
    """Each rate, and whether it was learnt or given."""
    estimates, words = status["estimates"], {}
    for key, title in _WORDS.items():
        if key in _OF_POLYPLOIDS and not polyploid:
            continue
        setting = status["settings"].get(key)
        if key == "double_reduction" and estimates.get(key) == 0 and setting is None:
            words[title] = "not estimable: too rare here to tell from typing errors"
        elif estimates.get(key) is not None:
            learnt = setting is None or setting is True  # to allow selfing is not to give its rate
            words[title] = f"{_figure(estimates[key])} ({'learnt' if learnt else 'as given'})"
    return words


def _figure(value: float) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int) and value:
        return f"{value:,}"
    return "under 0.1%" if 0 < value < 0.001 else f"{value:.1%}"
