import copy
import os
import signal
import sys
import threading
import time
from pathlib import Path

import gymnasium

from icn_experiments import run_suite
from icn_experiments.execution.cluster import worker_command

SWEEP = "sweep --grid aps=1,2,3 --devices 5 --seeds 0 1 --episodes 1500 --policies mvr mine.py:bold"
LOCAL_ONLY = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
}
POLICY = """
from icn_agents.rules import Vr

bold = Vr(0.9)
"""


def test_a_cluster_that_loses_a_worker_gives_the_local_csv(icn, tmp_path_factory, monkeypatch):
    from distributed import Client, LocalCluster

    home, killed = Path.cwd(), []
    monkeypatch.chdir(tmp_path_factory.mktemp("workers"))  # where the policy's file is not
    with LocalCluster(n_workers=2, threads_per_worker=1, **copy.deepcopy(LOCAL_ONLY)) as cluster:
        with Client(cluster, set_as_default=False) as client:
            victim, _ = client.run(os.getpid).values()
        monkeypatch.chdir(home)
        Path("mine.py").write_text(POLICY)

        def kill_once_a_point_is_done():
            for _ in range(10_000):
                if done := list(home.glob("cluster/points/*/point.json")):
                    os.kill(victim, signal.SIGKILL)
                    return killed.append(len(done))
                time.sleep(0.01)

        threading.Thread(target=kill_once_a_point_is_done, daemon=True).start()
        icn(SWEEP, "--out", "cluster", "--scheduler", cluster.scheduler_address)
    assert 0 < killed[0] < 10
    icn(SWEEP, "--out", "local")
    assert Path("cluster/sweep.csv").read_text() == Path("local/sweep.csv").read_text()


SITE = """
import numpy as np

class Even:
    def draw(self, scenario, random):
        return np.full((scenario.devices, scenario.aps), 3.0)

    def relay_snr(self, scenario, layout, random):
        return np.ones((len(random), scenario.devices, scenario.devices))
"""


def test_an_empty_cluster_says_so_and_a_late_worker_runs_a_users_site(icn):
    from distributed import LocalCluster

    Path("mine.py").write_text(SITE)
    command = "sweep --site mine.py:Even --devices 5 --policies limit two-hop --episodes 20"
    with LocalCluster(n_workers=0, threads_per_worker=1, **copy.deepcopy(LOCAL_ONLY)) as cluster:

        def arrive():
            Path("mine.py").unlink()  # as on another machine
            cluster.scale(1)

        threading.Timer(5, arrive).start()
        assert "no workers" in icn(command, "--scheduler", cluster.scheduler_address).err


def test_a_job_on_a_cluster_may_start_an_async_vector(few_suite_episodes):
    from distributed import LocalCluster

    def train(make_env, steps, seed):
        envs = gymnasium.vector.AsyncVectorEnv([make_env] * 2)
        action = envs.reset()[0][0, :2] / 20
        envs.close()
        return lambda observation: action

    with LocalCluster(n_workers=1, threads_per_worker=1, **copy.deepcopy(LOCAL_ONLY)) as cluster:
        report = run_suite(train, ["paper"], 1, scheduler=cluster.scheduler_address)
    assert report.tasks["paper"].error is None


def test_the_suggested_worker_listens_on_the_loopback_address_only(tmp_path):
    import psutil
    from distributed import Client, LocalCluster

    with LocalCluster(n_workers=0, **copy.deepcopy(LOCAL_ONLY)) as cluster:
        command = [sys.executable, "-m", *worker_command(cluster.scheduler_address).split()]
        worker = psutil.Popen(command, cwd=tmp_path)
        try:
            with Client(cluster, set_as_default=False) as client:
                client.wait_for_workers(1, timeout=120)
            sockets = [x for each in (worker, *worker.children()) for x in each.net_connections()]
        finally:
            worker.terminate()
            worker.wait()
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
