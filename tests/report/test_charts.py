import numpy as np
import pandas as pd

from polygen_graph.report.charts import distribution_chart, mismatch_chart, offspring_chart
from polygen_graph.report.plants import Plants


def ranking(expected, line):
    ids = [str(i) for i in range(len(expected))]
    frame = pd.DataFrame({"id": ids, "expected_offspring": expected, "threshold": line, "line": line})
    return frame.assign(favored=frame["expected_offspring"] > frame["line"])


def test_favored_parents_stand_above_the_line_and_are_named():
    chart = offspring_chart(ranking([1, 0, 5, 1], [2.0] * 4), Plants())
    assert [name.text for name in chart.names] == ["2"]
    assert [dot.plant.id for dot in chart.dots if dot.y < chart.line[0][1]] == ["2"]


def test_a_large_collection_gives_a_bounded_chart():
    expected = np.random.default_rng(0).exponential(1, 50_000)
    chart = offspring_chart(ranking(expected, 4.0), Plants())
    assert len(chart.dots) + sum(map(len, chart.clouds.values())) + len(chart.crosses) < 30_000
    assert chart.dots[0].value == expected.max()


def test_a_chart_without_offspring_or_line_still_has_axes():
    chart = offspring_chart(ranking([0.0], [np.nan]), Plants())
    assert chart.line == chart.crosses == []
    assert chart.axes.y_ticks[0] == (chart.axes.bottom, "0")


def test_distribution_keeps_the_counts_that_can_happen():
    chart = distribution_chart([0.0] * 40 + [0.25, 0.5, 0.25])
    assert [bar.offspring for bar in chart.bars] == [40, 41, 42]
    assert chart.mean == 41


def test_the_two_modes_of_mismatch_lie_apart_with_each_record_at_its_rate():
    rates = pd.DataFrame(
        [("c", "p", "best", 0.004)] * 30
        + [("c", "p", "random", 0.08)] * 50
        + [("c", "wrong", "recorded", 0.08)],
        columns=["child", "parent", "kind", "rate"],
    )
    chart = mismatch_chart(rates, Plants())
    heaps = {
        kind: [x for x, y in outline if y < chart.axes.bottom] for kind, outline in chart.outlines.items()
    }
    (record,) = chart.records
    assert max(heaps["best"]) < min(heaps["random"]) < record.x < max(heaps["random"])
    assert record.y < min(y for _, y in chart.outlines["random"]) and record.parent.id == "wrong"
    assert mismatch_chart(rates.head(0), Plants()) is None
