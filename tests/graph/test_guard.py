"""The text checks alone, since the test server does not speak Cypher 25."""

import pytest

from polygen_graph import InputError
from polygen_graph.graph.guard import check
from polygen_graph.graph.queries import stored_queries


@pytest.mark.parametrize(
    "cypher",
    [
        "USE other RETURN 1",
        "USE(other) RETURN 1",
        "CYPHER 25 runtime = slotted USE `other` RETURN 1",
        "PROFILE USE other RETURN 1",
        "RETURN 1 AS x UNION ALL USE other RETURN 1 AS x",
        "CALL () {USE other RETURN 1 AS x} RETURN x",
        "CYPHER 25 RETURN 1 AS x NEXT USE other RETURN x",
        "RETURN 1 AS x next/* */use graph.byName('other') RETURN x",
        "WHEN true THEN USE other RETURN 1 AS x",
        "WHEN false THEN RETURN 1 AS x ELSE USE index RETURN 2 AS x",
    ],
)
def test_use_is_refused_wherever_a_query_can_begin(cypher):
    with pytest.raises(InputError, match="USE is not allowed"):
        check(cypher, {}, 30)


@pytest.mark.parametrize(
    "cypher",
    [
        "RETURN reduce(a = 0, x IN range(1, 2000000000) | a + reduce(b = 0, y IN range(1, 2000000000) | b))",
        "RETURN [x IN range(1,100_000) | size([y IN range(100000, 1, -1) WHERE y > x])]",
        "RETURN reduce(a = 0, x IN range(1, $Many) | a + x)",
    ],
)
def test_loops_that_plainly_cannot_end_in_time_are_refused(cypher):
    with pytest.raises(InputError, match="too long to end within 30 seconds"):
        check(cypher, {"Many": 10**10}, 30)


@pytest.mark.parametrize(
    "cypher",
    [
        "CYPHER 25 RETURN coll.sort([2, 1]), string.join(['a'], '')",
        "CYPHER 5 WITH 1 AS use RETURN CASE WHEN true THEN use ELSE use END",
        "MATCH (i) WHERE i.use IN ['NEXT USE other'] RETURN {use: i.use}",
        "RETURN [x IN range(1, 100000) | x], [y IN range(1, 100000) | y], [z IN range(1, $unknown) | z]",
        "UNWIND range(1, 2000000000) AS n RETURN n, n IN range(1, 2000000000)",
        *(pytest.param(query.text, id=name) for name, query in stored_queries().items()),
    ],
)
def test_harmless_queries_pass(cypher):
    assert check(cypher, {}, 30) is None
