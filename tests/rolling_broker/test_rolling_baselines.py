import numpy as np
import pytest

import slicegym
from slicegym.baselines.linear import Program
from slicegym.baselines.rolling_broker.bound import bound
from slicegym.envs.rolling_broker import RollingBrokerEnv
from slicegym.evaluation.rollouts import play

SEED = 2_000_000


def primal(env):
    """The bound's program written out, with each tick's traffic free to wait for its frame."""
    world, ticks, program = env.world, env.config.ticks_per_slot, Program(maximise=True)
    usage = world.usage[env.generator.activity.history_slots :]
    served = {key: [] for key in np.ndindex(len(usage), len(env.capacity))}
    for window in range(env.config.windows):
        for i in range(*world.first[window : window + 2]):
            request = world.requests[i : i + 1]
            (slots,), (k,), (tenant,) = request.slots, request.traffic_class, request.tenant
            admit = program.variables(env.config.starts, cost=request.price[0])
            program.constrain((1, admit), upper=1)
            deadline = (1, 5, 10, 15, 30, 100)[k]
            for delay, age in np.ndindex(len(admit), slots):
                start = 9 * window + request.earliest[0] + delay
                frame_ends = ((age * ticks + np.arange(ticks)) // deadline + 1) * deadline
                last_ages = np.minimum((frame_ends - 1) // ticks, slots - 1)
                for last, count in zip(*np.unique(last_ages, return_counts=True), strict=True):
                    for cell, share in enumerate(usage[start + age, tenant]):
                        given = program.variables(last - age + 1)
                        missed = program.variables(1, cost=-env.penalties[k])
                        traffic = request.blocks[0] * share * count / ticks
                        program.constrain(
                            (1, given), (1, missed), (-traffic, admit[delay]), lower=0
                        )
                        for wait, variable in enumerate(given):
                            served[start + age + wait, cell].append(variable)
    for (_, cell), variables in served.items():
        program.constrain((1, np.array(variables, int)), upper=env.capacity[cell])
    return program.solve().objective


def test_the_bound_is_just_above_the_linear_programs_optimum():
    keywords = {"sites": 1, "windows": 2, "lead_s": 600, "delay_s": 400, "request_s": (600, 1600)}
    env = RollingBrokerEnv(preset="small", request_share=(0.2, 0.5), **keywords)
    env.reset(seed=SEED)
    optimum = primal(env)
    assert optimum < 0.9 * env.world.requests.price[env.world.first[0] :].sum()
    assert optimum - 1e-9 <= bound(env) <= 1.005 * optimum


def test_looking_ahead_pays_and_keeps_class_0_whole():
    names = ["myopic", "heuristic", "planner"]
    report = slicegym.evaluate("rolling-broker", names, 3, seed=SEED, windows=12)
    assert report.difference("heuristic", "myopic").mean > 0
    assert report.difference("planner", "myopic").mean > 0
    assert report.policies["planner"].metrics["class_0_missed"].mean() < 0.001


def test_the_planner_without_futures_is_the_rule():
    env = RollingBrokerEnv(preset="small")
    rule, blind, planner = (
        play(env, slicegym.make_policy(name, env, **parameters), SEED).total_reward
        for name, parameters in (("heuristic", {}), ("planner", {"futures": 0}), ("planner", {}))
    )
    assert rule == blind != planner


@pytest.mark.parametrize("name", ["myopic", "heuristic", "planner"])
def test_a_rule_can_take_over_in_the_middle_of_a_window(name):
    env = RollingBrokerEnv(preset="small")
    env.reset(seed=SEED)
    observation = env.step(0)[0]
    assert env.view().index == 1
    assert slicegym.make_policy(name, env)(observation) > 0


def test_rl_nsb_keeps_its_plans_within_capacity_across_windows():
    env = RollingBrokerEnv(preset="small", control="full", load=2)
    policy = slicegym.make_policy("paper", env)
    play(env, policy, SEED)
    assert 0.95 < (policy._taken / env.capacity).max() <= 1 + 1e-6


@pytest.mark.parametrize("control", ["compact", "full"])
@pytest.mark.parametrize("name", ["paper", "myopic", "heuristic", "planner"])
@pytest.mark.parametrize(
    "keywords", [{"load": 1.5}, {"lead_s": 0, "delay_s": 0, "request_s": (200, 1800)}], ids=str
)
def test_baselines_take_valid_actions_under_both_controls(name, control, keywords):
    env = RollingBrokerEnv(preset="small", windows=3, control=control, **keywords)
    metrics = play(env, slicegym.make_policy(name, env), SEED).metrics
    assert metrics["invalid_actions"] == 0 < metrics["acceptance"]


def test_milans_held_out_days_drive_it(shared_data):
    with pytest.warns(slicegym.network.DefaultsWarning):
        trace = slicegym.read_trace(shared_data / "milan_wide_25sq_30d.csv")
    report = slicegym.evaluate("rolling-broker", ["heuristic", "myopic"], 2, trace=trace)
    assert report.difference("heuristic", "myopic").mean > 0


def test_a_price_floor_keeps_cheap_requests_out_of_rl_nsbs_plans():
    env = RollingBrokerEnv(preset="small", control="full", windows=3)
    play(env, slicegym.make_policy("paper", env, min_price=0.8), SEED)
    sold = env.world.requests[env.admitted]
    assert (sold.price / sold.area).min() >= 0.8


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("paper", {"observed_seasons": 30}),
        ("heuristic", {"traffic_price": 1}),
        ("planner", {"closeness": -1}),
    ],
)
def test_bad_parameters_of_a_rolling_baseline_are_named(name, parameters):
    with pytest.raises(ValueError, match=next(iter(parameters))):
        slicegym.make_policy(name, RollingBrokerEnv(preset="small"), **parameters)
