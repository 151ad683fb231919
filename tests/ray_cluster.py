"""Uses a two-node Ray cluster, and leaves what happened in the current folder for test_ray.py.

Start it only through examples/trainers/loopback.sh. Its arguments are two slicegym commands.
"""

import contextlib
import io
import json
import os
import signal
import sys
import threading
import time
from functools import partial
from pathlib import Path

import numpy as np

import slicegym
from slicegym.baselines.broker.heuristic import Heuristic
from slicegym.cli import main
from slicegym.support.parallel import run_all

if not os.environ.get("LOOPBACK_ONLY"):
    sys.exit("start this through examples/trainers/loopback.sh")

import ray
from ray.cluster_utils import Cluster

EPISODES = 8


def wait_until(condition):
    deadline = time.monotonic() + 200
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("the cluster never got there")
        time.sleep(0.05)


class Witness(Heuristic):
    """The heuristic, logging each episode that it starts. One of them meets with `fate`."""

    def __init__(self, env, log, fate, second_node):
        super().__init__(env)
        self.log, self.fate, self.second_node = log, fate, second_node

    def starts(self):
        return [line.split() for line in self.log.read_text().splitlines()]

    def reset(self, seed=None):
        super().reset(seed)
        node = ray.get_runtime_context().get_node_id()
        with self.log.open("a") as log:
            print(seed, node, file=log)
        # Waiting makes sure that the second node finishes one episode and begins another.
        on_second = [int(s) for s, where in self.starts() if where == self.second_node]
        victim = self.log.with_suffix(".victim")
        if node != self.second_node:
            wait_until(victim.exists)
        elif len(on_second) == 2:
            victim.write_text(str(seed))
            self.fate()


def command(words):
    with (
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()) as err,
    ):
        try:
            main(words.split())
        except SystemExit as stopped:
            return {"status": stopped.code, "out": out.getvalue(), "err": err.getvalue()}


def evaluate_with_a_death(name, fate, cluster, second):
    log = Path(f"{name}.log").absolute()
    parameters = {"log": log, "fate": fate, "second_node": second.node_id}
    policies = {"heuristic": slicegym.registry.PolicySpec(Witness, "full", parameters)}
    with contextlib.redirect_stdout(io.StringIO()) as out:
        report = slicegym.evaluate(
            "broker", policies, EPISODES, ray_address=cluster.address, preset="small"
        )
    return {"report": report.to_dict(), "out": out.getvalue()}


def task_error(address):
    try:
        run_all([partial(int, "seven")], "tasks", ray_address=address)
    except ValueError as error:
        return repr(error)


def use(cluster, second, evaluation, training):
    address = cluster.address
    seen = {"evaluation": command(f"{evaluation} --ray-address {address}")}
    seen["left connected"] = ray.is_initialized()

    # From here on one connection is shared, and with it the workers and their imports.
    ray.init(address, _node_ip_address="127.0.0.1", include_dashboard=False)
    seen["task error"] = task_error(address)
    in_place = partial(np.ndarray.__iadd__, np.ones(3), 1)
    seen["in place"] = run_all([in_place], "tasks", ray_address=address)[0].tolist()
    seen["training"] = command(f"{training} --ray-address {address}")

    def die():
        os.kill(os.getpid(), signal.SIGKILL)

    seen["worker"] = evaluate_with_a_death("worker", die, cluster, second)

    def pull_the_plug():
        wait_until(Path("node.victim").exists)
        cluster.remove_node(second, allow_graceful=False)

    remover = threading.Thread(target=pull_the_plug, daemon=True)
    remover.start()
    seen["node"] = evaluate_with_a_death("node", partial(time.sleep, 200), cluster, second)
    remover.join()
    return seen


if __name__ == "__main__":
    evaluation, training = sys.argv[1:]
    # Nothing listens yet: this network namespace is new.
    seen = {"no cluster": command(f"{evaluation} --ray-address 127.0.0.1:6379")}
    seen["no port"] = command(f"{evaluation} --ray-address 127.0.0.1")
    cluster = Cluster()
    try:
        node = {"num_cpus": 1, "node_ip_address": "127.0.0.1", "include_dashboard": False}
        cluster.add_node(**node)
        seen |= use(cluster, cluster.add_node(**node), evaluation, training)
    finally:
        ray.shutdown()
        cluster.shutdown()
    Path("seen.json").write_text(json.dumps(seen))
