import pytest
from hypothesis import given
from hypothesis import strategies as st

from polygen_graph.linkage import Decision
from tests.genetics.analysis.pedigrees import joined


def parents(pedigree, id="c"):
    return " ".join(filter(None, pedigree.loc[id, ["mother", "mother_source", "father", "father_source"]]))


@pytest.mark.parametrize(
    "links, records, expected",
    [
        ("c=a,b", "c=b,a", "b markers a markers"),
        ("c=a,b", "c=u1,u2", "a markers b markers"),
        ("c=a,", "c=u,a", "u record a markers"),
        ("c=a,b@0.7", "c=x,y", "x record y record"),
        ("c=a,b@0.7", "c=b,", "b record a markers"),
        ("c=a,b@0.7", "c=x,a!", "b markers a markers"),
        ("", "c=x,u!", ""),
        ("", "c=x, c=,y", "x record y record"),
        ("c=a,?@0.6", "a=c,u", ""),
        ("c=a,", "a=c,u c=u1,u2", "u1 record u2 record"),
        ("c=a,virtual-1 d=a,virtual-1 e=b,virtual-1", "d=a,u e=u,b", "a markers u markers"),
        ("c=a,virtual-1 d=a,virtual-1 e=b,virtual-1", "d=a,u1 e=u2,b", "a markers virtual-1 markers"),
        ("c=a,virtual-1 d=a,virtual-1 e=b,virtual-1", "c=a,u2 d=a,u e=u,b", "a markers u2 record"),
    ],
)
def test_a_sure_link_comes_before_a_record_and_that_before_the_rest(links, records, expected):
    assert parents(joined(links, records)) == expected


def test_a_decision_comes_first():
    def decided(verdict, *named):
        return parents(
            joined("c=a,b@0.2", "c=u,x", [Decision(child="c", parents=named, verdict=verdict)], min_nu=0.5)
        )

    assert decided("confirmed", "a", "b") == "a decision b decision"
    assert decided("confirmed", "x") == "u record x decision"
    assert decided("rejected", "x") == "u record"
    assert decided("rejected", "x", "u") == ""


def test_a_sex_or_a_record_tells_the_mother():
    pedigree = joined("c=a,b d=x,y e=a, f=x,", "f=,x", sex={"a": "Male"})
    assert pedigree.loc[list("cdef"), ["mother", "father", "roles_known"]].to_numpy().tolist() == [
        ["b", "a", True],
        ["x", "y", False],
        ["", "a", True],
        ["", "x", True],
    ]


def test_full_sibs_share_their_lost_parents_under_any_recorded_name():
    families = [("a", ["c", "d"]), ("", ["e", "f"]), ("b", ["g", "h", "i"])]
    pedigree = joined("c=a, d=a, g=b, h=b, i=b,", "g=u,b", families=families)
    pairs = ["".join(sorted(pedigree.loc[id, ["mother", "father"]])) for id in "cdefgi"]
    assert pairs == ["alost-1", "alost-1", "lost-2lost-3", "lost-2lost-3", "bu", "bu"]
    assert (pedigree["kind"] == "lost").sum() == 3


def test_a_duplicate_is_nobodys_parent_and_its_record_counts_for_its_group():
    pedigree = joined(records="sport=u1,u2 c=sport, a=,", same={"sport": "a"})
    assert (parents(pedigree, "a"), parents(pedigree)) == ("u1 record u2 record", "a record")


TRIOS = st.lists(st.tuples(*[st.sampled_from("abcdef")] * 3).map("{0[0]}={0[1]},{0[2]}".format), min_size=1)


@given(TRIOS, TRIOS)
def test_parents_come_first_whatever_circles_are_claimed(links, records):
    seen = {""}
    for plant in joined(" ".join(links), " ".join(records)).itertuples():
        assert {plant.mother, plant.father} <= seen
        seen.add(plant.Index)
