import pytest

from polygen_graph.genetics.analysis.heredity import Heredity
from polygen_graph.genetics.analysis.kinship import relate
from tests.genetics.analysis.pedigrees import joined

LINKS = "c=a,b d=a,b@0.6 e=a,x f=c,y g=d,z h=e,w i=f,v j=c,d s=a,a t=a,a l=a, m=i,u n=m, sport=d,z"
PEDIGREE = joined(LINKS, same={"sport": "g"})


def related(one, other):
    return relate(one, other, PEDIGREE, Heredity(PEDIGREE))


@pytest.mark.parametrize(
    "pair, relationship, kinship",
    [
        ("ac", "parent and child", 1 / 4),
        ("fa", "grandchild and grandparent", 1 / 8),
        ("ai", "great-grandparent and great-grandchild", 1 / 16),
        ("an", "ancestor and descendant, 5 generations apart", 1 / 64),
        ("as", "parent and child (by selfing)", 1 / 2),
        ("cd", "full sibs", 1 / 4),
        ("st", "full sibs", 1 / 2),
        ("ce", "half sibs", 1 / 8),
        ("cl", "half sibs", 1 / 8),
        ("df", "aunt and niece", 1 / 8),
        ("fe", "half niece and half aunt", 1 / 16),
        ("fg", "first cousins", 1 / 16),
        ("fh", "half first cousins", 1 / 32),
        ("ig", "first cousins once removed", 1 / 32),
        ("jc", "child and parent", 3 / 8),
        ("jj", "the same plant", 5 / 8),
        ("ab", "no known relation", 0),
    ],
)
def test_textbook_relationships(pair, relationship, kinship):
    row = related(*pair).row
    assert (row["relationship"], row["kinship"]) == (relationship, pytest.approx(kinship))


def test_the_paths_and_their_weakest_link_are_given_and_a_duplicate_answers_for_its_group():
    found = related("f", "sport")
    assert sorted(found.links["parent"] + found.links["child"]) == ["ac", "ad", "bc", "bd", "cf", "dg"]
    assert found.row["common_ancestors"] == ["a", "b"]
    assert (found.row["weakest_child"], found.row["weakest_nu"]) == ("d", 0.6)
    assert related("g", "sport").row["relationship"] == "duplicates"


def test_it_says_what_the_paths_rest_on():
    pedigree = joined("c=a,?@0.6", records="a=u,w")
    row = relate("c", "u", pedigree, Heredity(pedigree)).row
    assert (row["sources"], row["direction_known"], row["weakest_nu"]) == (["markers", "record"], False, 0.6)
