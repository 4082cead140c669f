import pytest

from polygen_graph.names import fold, search_key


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
    assert len(set(map(search_key, names))) == 1


def test_different_names_stay_apart():
    assert fold("Łódź") == "lodz" and fold("Noel") != fold("Nol")
