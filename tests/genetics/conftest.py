import pytest

from polygen_graph.genetics import parameters


@pytest.fixture
def shipped_effort(effort=parameters.effort):
    return effort


@pytest.fixture(scope="package", autouse=True)
def few_sweeps():
    """Bounds checks slow the sampler several times. `benchmarks/` measures it at its full effort."""
    light = parameters.Effort(
        burn_in=4,
        sweeps=4,
        sure_every=4,
        learn_every=2,
        screened=48,
        screened_rows=8,
        shortlist=8,
        close=4,
        witnesses=6,
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(parameters, "effort", lambda plants, *_: light if plants > 60 else parameters.Effort())
        yield
