"""What a scoring learnt, in words."""

from __future__ import annotations

from typing import Any

_WORDS = {
    "error_rate": "Typing error",
    "sampled_share": "Share of parents in the collection",
    "selfing": "Selfing",
    "unreduced": "Unreduced gametes",
    "double_reduction": "Double reduction",
    "disomic": "Disomic pairing",
    "gene_pools": "Gene pools",
    "independent_markers": "Independent markers that the SNPs are worth",
    "misdated": "Links against the years",
    "record_reliability": "Reliability of the records",
}
_OF_POLYPLOIDS = ("unreduced", "double_reduction", "disomic")


def estimates_in_words(status: dict[str, Any], polyploid: bool) -> dict[str, str]:
    """Each rate, and whether it was learnt or given."""
    estimates, words = status["estimates"], {}
    for key, title in _WORDS.items():
        if key in estimates and (polyploid or key not in _OF_POLYPLOIDS):
            setting = status["settings"].get(key)
            learnt = setting is None or setting is True  # to allow selfing is not to give its rate
            words[title] = f"{_figure(estimates[key])} ({'learnt' if learnt else 'as given'})"
    return words


def _figure(value: float) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int) and value:
        return f"{value:,}"
    return "under 0.1%" if 0 < value < 0.001 else f"{value:.1%}"
