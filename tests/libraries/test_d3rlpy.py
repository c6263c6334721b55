"""d3rlpy learns from a collected dataset, and its models are scored."""

import shutil

import minari
import numpy as np
import pytest

from bdris_agents import collect, evaluate
from support import SAMPLES, make

d3rlpy = pytest.importorskip("d3rlpy")
ID, SHORT = "BDRIS-Mobile-v0", {"episode_length": 20}
pytestmark = pytest.mark.filterwarnings("ignore:d3rlpy's get_minari")


def test_the_example_trains_on_the_right_pairs_and_both_model_and_file_are_scored(example):
    variables, printed = example("with_d3rlpy.py", 50)
    buffer, model = variables["buffer"], variables["model"]
    assert variables["env"].spec.max_episode_steps == 20 and len(buffer.episodes) == 10
    for episode, stored in zip(buffer.episodes, minari.load_dataset(variables["NAME"])):
        assert np.array_equal(episode.observations, stored.observations[:-1])
        assert np.array_equal(episode.actions, stored.actions)

    right = evaluate(ID, lambda seen: model.predict(seen[None])[0], 2, arguments=SHORT)
    assert f"clone.d3   {right['score_mean']:.2f}" in printed
    for policy in (model, "clone.d3"):
        assert evaluate(ID, policy, 2, arguments=SHORT)["score"] == pytest.approx(right["score"], rel=1e-5)
    with pytest.raises(ValueError, match=r"of d3rlpy takes observations of the shape .* num_users=4"):
        evaluate(ID, model, 1, arguments={"num_users": 3})


def test_the_reader_warns_exactly_while_it_shifts_the_episodes():
    stored = collect(ID, 2, "short-v0", arguments={"episode_length": 5})
    with pytest.warns(UserWarning, match="get_minari pairs the actions with the wrong observations"):
        buffer, _ = d3rlpy.datasets.get_minari("short-v0")
    assert np.array_equal(buffer.episodes[1].observations[1:], stored[1].observations[:4])


def test_a_dataset_of_the_first_release_loads():
    shutil.copytree(SAMPLES / "format-1/datasets", "datasets")
    buffer, env = d3rlpy.datasets.get_minari("sample-v0")
    assert env.spec.max_episode_steps == len(buffer.episodes[0].actions)


def test_a_model_that_cannot_name_its_action_mode_gets_a_warning():
    arguments, model = SHORT | {"action_mode": "residual"}, d3rlpy.algos.BCConfig().create()
    with pytest.raises(ValueError, match="fit it first"):
        evaluate(ID, model, 1, arguments=arguments)
    model.build_with_env(make("Mobile", action_mode="matrix"))
    with pytest.warns(UserWarning, match="assumed to be trained with action_mode='residual'"):
        evaluate(ID, model, 1, arguments=arguments)


def test_a_discrete_model_learns_from_the_planner_and_is_scored():
    task, arguments = "BDRIS-UAV-v0", {"episode_length": 5, "moves": "discrete"}
    collect(task, 1, "moves-v0", arguments=arguments)
    with pytest.warns(UserWarning, match=r"may not use all 9. Call model.build_with_env"):
        buffer, env = d3rlpy.datasets.get_minari("moves-v0")
    model = d3rlpy.algos.DQNConfig().create()
    model.build_with_env(env)
    model.fit(buffer, 1, 1, logger_adapter=d3rlpy.logging.NoopAdapterFactory(), show_progress=False)
    assert model.action_size == 9
    right = evaluate(task, lambda seen: model.predict(seen[None])[0], 2, arguments=arguments)
    assert evaluate(task, model, 2, arguments=arguments)["score"] == right["score"]


def test_levels_are_not_taken_for_one_choice_in_silence():
    few_bits = {"episode_length": 2, "bits": 2, "group_size": 1, "num_elements": 6}
    collect(ID, 1, "levels-v0", arguments=few_bits | {"action_mode": "levels"})
    with pytest.warns(UserWarning, match="each holds 6 choices. Collect .* action_mode='components'"):
        d3rlpy.datasets.get_minari("levels-v0")
    collect(ID, 1, "components-v0", arguments=few_bits | {"action_mode": "components"})
    buffer, env = d3rlpy.datasets.get_minari("components-v0")
    assert buffer.dataset_info.action_space.name == "CONTINUOUS"
    assert (buffer.dataset_info.action_size,) == env.action_space.shape
