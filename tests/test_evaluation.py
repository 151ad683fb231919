import csv
import json

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import slicegym
from slicegym.evaluation import Estimate, Report
from slicegym.evaluation.rollouts import play
from slicegym.seeds import split_of
from slicegym.support.files import atomic
from slicegym.support.folders import numbered_folder

BROKER = "slicegym/Broker-v0"


def evaluate(policies, episodes=3, **keywords):
    return slicegym.evaluate(BROKER, policies, episodes, preset="small", **keywords)


def test_intervals_match_scipys_paired_t_test():
    report = evaluate(["heuristic", "random"], 6)
    interval = stats.ttest_rel(*(r.returns for r in report.policies.values())).confidence_interval()
    difference = report.difference("heuristic", "random")
    assert (difference.low, difference.high) == pytest.approx(tuple(interval))
    assert Estimate(1234.567, 12.3).text() == "1,235 ± 12"
    assert Estimate.of([2.5]).text() == "2.5"


def test_a_report_holds_what_a_plain_loop_gives():
    report, env = evaluate(["first-come"], seed=7), gym.make(BROKER, preset="small")
    policy = slicegym.make_policy("first-come", env)
    by_hand = [play(env, policy, seed).total_reward for seed in report.seeds]
    assert report.seeds == [7, 8, 9]
    assert report.policies["first-come"].returns.tolist() == by_hand


def test_callables_models_and_policies_made_elsewhere_all_play():
    class Model:
        def predict(self, observation, deterministic, action_masks):
            return np.array(6 * action_masks[6]), None

    elsewhere = slicegym.make_policy("first-come", gym.make(BROKER))
    report = evaluate(["first-come", lambda _: 6, lambda _: 6, Model(), elsewhere])
    assert list(report.policies) == ["first-come", "<lambda>", "<lambda> (2)", "Model", "FirstCome"]
    assert len({tuple(result.returns) for result in report.policies.values()}) == 1


def test_baselines_take_their_strongest_control_unless_one_is_chosen():
    names = ["heuristic", "first-come"]
    for keywords, expected in (
        ({}, ["full", "compact"]),
        ({"control": "compact"}, ["compact", "compact"]),
        ({"control": "full"}, ["full", "compact"]),
    ):
        assert [r.control for r in evaluate(names, 1, **keywords).policies.values()] == expected


def test_a_typo_in_a_policys_parameters_is_named():
    with pytest.raises(ValueError, match="did you mean 'width'"):
        slicegym.make_policy("heuristic", gym.make(BROKER, preset="small"), widht=1)


def test_several_jobs_give_the_same_results():
    one, two = (evaluate(["heuristic", "random"], jobs=jobs) for jobs in (1, 2))
    for name in one.policies:
        assert np.array_equal(one.policies[name].returns, two.policies[name].returns)


def test_unseeded_episodes_and_the_train_split_never_meet_held_out_seeds():
    free, kept = (gym.make(BROKER, preset="small", split=s).unwrapped for s in (None, "train"))
    free.reset(seed=0)
    assert split_of(free.episode_seed) == "test"
    free.reset()
    kept.reset(seed=0)
    assert split_of(free.episode_seed) == split_of(kept.episode_seed) == "train"
    with pytest.raises(ValueError, match="one split into the next"):
        evaluate(["random"], seed=999_999)


def test_a_saved_report_opens_whole_and_keeps_users_text_inert(tmp_path):
    label = "=SUM(A1) $\\bad{$ \x1b[31m"
    report = evaluate({"paper": "heuristic", label: "random"}, 2, bound=True)
    report.save(tmp_path)
    assert Report.load(tmp_path).to_dict() == report.to_dict()
    with (tmp_path / "episodes.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert rows[-1]["policy"] == f"'{label}"
    assert float(rows[-1]["return"]) == report.policies[label].returns[-1]
    assert "\x1b" not in str(report)
    with pytest.raises(FileExistsError, match="already exists"):
        report.save(tmp_path)


def test_a_report_from_a_later_release_is_refused(tmp_path):
    (tmp_path / "results.json").write_text(json.dumps({"format": 2}))
    with pytest.raises(ValueError, match="format 2; upgrade"):
        Report.load(tmp_path)


def test_numbered_folders_skip_the_gaps_that_deleting_leaves(tmp_path):
    for name in ("broker-2", "broker-10", "broker-old"):
        (tmp_path / name).mkdir()
    assert numbered_folder(tmp_path, "broker").name == "broker-11"
    assert numbered_folder(tmp_path, "broker", latest=True).name == "broker-10"


def test_a_failed_write_leaves_the_old_file(tmp_path):
    file = tmp_path / "kept.txt"
    file.write_text("old")

    def fail_midway():
        with atomic(file) as scratch:
            scratch.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fail_midway()
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("kept.txt", "old")]
