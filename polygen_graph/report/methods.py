"""A paragraph for a paper's methods."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from ..linkage import Settings
from ..phrases import counted
from .drawings import SURE

_PAPER = (
    "Proïa, Panloup, Trabelsi and Clotault "
    "(Probabilistic reconstruction of genealogies for polyploid plant species)"
)
_MODELS = {
    "paper": f"the method of {_PAPER}, which allows no typing error and no lost parent",
    "robust": f"its robust model, which extends the method of {_PAPER} to typing errors and lost parents, "
    "and samples whole pedigrees by Markov chain Monte Carlo",
}


def methods(status: dict[str, Any], typed: int, ploidies: list[int], estimates: dict[str, str]) -> str:
    """Of a scoring of so many `typed` plants, with its `estimates_in_words`."""
    settings, usual = status["settings"], asdict(Settings())
    given = [
        f"{name} = {value}"
        for name, value in settings.items()
        if value != usual[name] and name not in ("model", "seed")
    ]
    version = status["provenance"].get("version", "")
    levels = ", ".join(f"{ploidy}x" for ploidy in ploidies if ploidy)
    sentences = [
        f"The parentage of {counted(typed, 'plant')}{f' ({levels})' * bool(levels)} was inferred from "
        f"{counted(status['markers'], 'marker')} with polygen-graph {version}, "
        f"using {_MODELS[settings['model']]}.",
        f"The random seed was {settings['seed']}." * (settings["model"] == "robust"),
        f"The settings were the defaults{', except for ' * bool(given)}{'; '.join(given)}.",
        "Recorded parents were not used to infer the links." * (settings["records"] == "ignore"),
    ]
    if estimates:
        figures = "; ".join(f"{words[0].lower()}{words[1:]}, {figure}" for words, figure in estimates.items())
        sentences.append(f"The model's parameters were: {figures}.")
    if fit := status["estimates"].get("fit"):
        sentences.append(f"The model's fit to the data was {fit['verdict']}.")
    if status["virtual"]:
        sentences.append(f"Lost parents were rebuilt as {counted(len(status['virtual']), 'virtual plant')}.")
    if status["decisions"] or status["corrections"]:
        sentences.append(
            f"The results follow {counted(status['decisions'], 'decision')} on links and "
            f"{counted(status['corrections'], 'correction')} of the data by a curator."
        )
    sentences.append(f"A link was taken as sure where its probability (ν) was at least {SURE}.")
    return " ".join(filter(None, sentences))
