import gc
import multiprocessing
import os
import socket
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster
from small_structures import config, random_structures

from bridgeopt import (
    Config,
    InputError,
    ProgrammeOptions,
    dask_executor,
    example_inventory,
    plan_network,
    plan_parts,
    plan_program,
    plan_yearly,
)

INVENTORY = example_inventory(400)
SHORT = Config(horizon_years=15, programme=ProgrammeOptions(runs=4))


def assert_same(first, second):
    assert first.summary() == second.summary()
    assert np.array_equal(first.decks.simulated_cost, second.decks.simulated_cost)
    assert np.array_equal(first.outlook.poor, second.outlook.poor)
    assert np.array_equal(first.work.probability, second.work.probability)


def yearly(**where):
    return plan_yearly(example_inventory(6), "200k", SHORT, compare=["100k", "2M"], **where)


@pytest.fixture(scope="module")
def alone():
    return plan_network(INVENTORY, budget="450M", jobs=1)


@pytest.fixture(scope="module")
def yearly_alone():
    return yearly(jobs=1)


@pytest.fixture
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, scheduler_kwargs={"dashboard": False}, **options) as local:
        yield local


def test_threads_change_nothing(alone, yearly_alone):
    assert_same(plan_network(INVENTORY, budget="450M", jobs=64), alone)
    assert_same(yearly(jobs=3), yearly_alone)


def test_any_executor_will_do(alone):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        assert_same(plan_network(INVENTORY, budget="450M", executor=executor), alone)


def test_a_cluster_gives_the_same_plan_when_a_worker_is_killed(alone, yearly_alone, cluster, cli):
    with Client(cluster, set_as_default=False) as client:
        victim = psutil.Process(min(client.run(os.getpid).values()))
    killed = []

    def kill_once(stage, done, total):
        if done == 1 and not killed:
            killed.append(total)
            victim.kill()

    with dask_executor(cluster.scheduler_address) as executor:
        plan = plan_network(INVENTORY, budget="450M", executor=executor, progress=kill_once)
        assert killed[0] > 4
        assert_same(plan, alone)
        assert_same(yearly(executor=executor), yearly_alone)
    remote = cli("plan", "--scheduler", cluster.scheduler_address, "--json", apart=True)
    assert remote.json == plan_network(example_inventory()).summary()


def test_an_unreachable_scheduler_is_a_clear_error_and_leaves_no_client_open():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        for wrong in (address, "127.0.0.1:port", " "):
            with (
                pytest.raises(InputError, match="scheduler") as raised,
                dask_executor(wrong, timeout_seconds=0.3),
            ):
                pass
            clients = [one for one in gc.get_objects() if type(one) is Client]
            assert {one.status for one in clients} <= {"closed", "newly-created"}, raised


def test_programs_and_parts_are_the_same_on_a_cluster_that_loses_a_worker(cluster):
    network, own = random_structures(90), config(8, targets=[{"poor_share": 0.3, "by_year": 4}])
    with Client(cluster, set_as_default=False) as client:
        victims = [psutil.Process(min(client.run(os.getpid).values()))]

    def kill_once(stage, done, total):
        if stage == "Parts" and done == 1 and victims:
            victims.pop().kill()

    with dask_executor(cluster.scheduler_address) as executor:
        program = plan_program(network, "1M", own, compare=["2M"], executor=executor)
        parts = plan_parts(network, "district", "1M", own, executor=executor, progress=kill_once)
    assert not victims
    assert program.summary() == plan_program(network, "1M", own, compare=["2M"]).summary()
    assert parts.summary() == plan_parts(network, "district", "1M", own).summary()
