"""Scoring on real Dask workers, each a process of its own."""

import os
import socket

import pandas as pd
import psutil
import pytest
from distributed import LocalCluster

from polygen_graph import PolygenError, Settings, genetics
from polygen_graph.genetics import blocks
from tests.genetics.samples import PAPER, scored


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = str(tmp_path_factory.mktemp("dask"))
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, local_directory=folder
    ) as cluster:
        yield cluster


@pytest.fixture(autouse=True)
def many_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "_CLUSTER_BLOCK", 10)


def assert_equal(one, other):
    for table in ("links", "weights", "children", "markers"):
        pd.testing.assert_frame_equal(getattr(one, table), getattr(other, table), check_exact=True)


def test_results_equal_the_local_ones(cluster):
    simulation, robust = scored()
    for local in (robust, genetics.score(simulation.population, PAPER)):
        assert_equal(
            genetics.score(simulation.population, local.settings, scheduler=cluster.scheduler_address), local
        )


def test_a_worker_killed_in_the_middle_loses_nothing(cluster):
    simulation, local = scored()
    with cluster.get_client() as client:
        doomed = list(client.run(os.getpid).values())[:1]

    def kill_one(step, done, total):
        if doomed and 0 < done < total:
            psutil.Process(doomed.pop()).kill()

    remote = genetics.score(
        simulation.population, Settings(), progress=kill_one, scheduler=cluster.scheduler_address
    )
    assert not doomed
    assert_equal(remote, local)


def test_no_scheduler_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(blocks, "_WAIT_SECONDS", 1)
    with socket.socket() as silent, pytest.raises(PolygenError, match="No Dask scheduler answers"):
        silent.bind(("127.0.0.1", 0))
        genetics.score(scored()[0].population, PAPER, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
