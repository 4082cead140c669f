import pytest

from polygen_graph.formats import fold, name_key


@pytest.mark.parametrize(
    "names",
    [
        ["Müller-Thurgau", "Mueller-Thurgau", "Muller Thurgau", "'MÜLLER  THURGAU'"],
        ["Cœur de Bœuf", "coeur-de-boeuf"],
        ["Rød Ananas", "Roed Ananas", "Rod ananas"],
        ["Weißer Riesling", "Weisser Riesling"],
    ],
)
def test_spellings_of_one_name_share_a_key(names):
    assert len(set(map(name_key, names))) == 1


def test_different_names_stay_apart():
    assert name_key("B 1-12") != name_key("B 11-2")
    assert fold("Łódź") == "lodz" and fold("Noel") != fold("Nol")
