"""A back-test's workers die under it. The cluster is in this process, on loopback."""

import os

import pytest

from mbca.market.errors import MbcaError
from mbca.studies.backtest import workers

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture
def cluster(monkeypatch):
    distributed = pytest.importorskip("distributed")
    for name, seconds in {"_LOOK_EVERY_S": 0.05, "_WAIT_FOR_WORKER_S": 0.1, "_CONNECT_SECONDS": 2}.items():
        monkeypatch.setattr(workers, name, seconds)
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        yield cluster


def work_after(mishap, address):
    with workers.cluster_workers(address) as on:
        assert on.result(on.executor.submit(abs, -1)) == 1
        mishap()
        on.result(on.executor.submit(abs, -2))


def test_a_cluster_that_loses_its_last_worker_is_not_waited_for(cluster):
    with pytest.raises(MbcaError, match="has lost its workers"):
        work_after(lambda: cluster.sync(cluster.workers[0].close), cluster.scheduler_address)


def test_a_cluster_that_is_gone_is_an_ordinary_error(cluster):
    with pytest.raises(MbcaError, match="is gone"):
        work_after(cluster.close, cluster.scheduler_address)


def test_a_local_worker_that_dies_is_an_ordinary_error():
    with pytest.raises(MbcaError, match="a worker died"), workers.local_workers(1) as on:
        on.result(on.executor.submit(os._exit, 1))
