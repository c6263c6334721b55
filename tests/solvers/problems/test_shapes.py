"""No public call reaches a kernel with an array of the wrong shape, for kernels check no sizes."""

import copy

import gymnasium as gym
import numpy as np
import pytest

from bdris_solvers import (
    Problem,
    Surface,
    project_symmetric_unitary,
    solve,
    solve_batch,
    upper_bound,
    weighted_sum_rate,
)
from support import METHODS, gaussian, make, random_problem, random_start

SURFACES = ({}, {"group_size": 2}, {"topology": "tree"}, {"sectors": [0, 1, 0]}, {"objective": "max-min"})


def misshapen(rng, array, axes=None):
    """With one of `axes` longer or shorter, with an axis more, or flattened."""
    array, kind = np.asarray(array), rng.integers(4)
    if kind == 2:
        return np.stack([array, array])
    if kind == 3 and array.ndim > 1:
        return array.ravel()
    axis = rng.choice(axes or array.ndim)
    length = rng.choice([each for each in range(2 * array.shape[axis]) if each != array.shape[axis]])
    return np.take(array, np.arange(length), axis, mode="wrap")


def changed(problem, **attributes):
    other = copy.copy(problem)
    for name, value in attributes.items():
        setattr(other, name, value)
    return other


@pytest.mark.parametrize("seed", range(30))
def test_a_wrong_shape_is_refused_by_name_in_every_call(seed):
    rng = np.random.default_rng(seed)
    N, L, K = rng.choice([4, 6, 8]), rng.integers(2, 6), 3
    sizes = {"num_elements": N, "num_antennas": L, "num_users": K}
    env = make("Stale", direct_link=True, min_rate_bps_hz=0.1, **sizes, **SURFACES[seed % len(SURFACES)])
    env.reset(seed=seed)
    [world], problem, (theta, W) = env.worlds, env.known_problem(), env.configuration
    action, taps, method = np.zeros(env.action_space.shape), np.zeros((K, 3)), rng.choice(METHODS)

    for name in ("H", "E", "G", "weights", "noise", "min_rate_bps_hz", "sectors"):
        usual = getattr(problem, name) if name != "sectors" else [0] * K
        wrong = changed(problem, **{name: misshapen(rng, usual, [0] if name in "HE" else None)})
        calls = [
            (solve, wrong, method),
            (solve_batch, [problem, wrong], method),
            (upper_bound, wrong),
            (weighted_sum_rate, wrong, theta, W),
            (world.rates, action, wrong),
            (wrong.scattering_matrix, np.zeros(problem.num_components)),
        ]
        for function, *arguments in calls:
            with pytest.raises(ValueError, match=rf"\b{name}\b"):
                function(*arguments)

    envs = gym.make_vec("BDRIS-IID-v0", 2, **sizes)
    envs.reset(seed=0)
    arguments = [
        ("theta", theta, lambda x: solve(problem, method, (x, W))),
        ("W", W, lambda x: solve(problem, method, (theta, x))),
        ("theta", theta, lambda x: weighted_sum_rate(problem, x, W)),
        ("W", W, lambda x: weighted_sum_rate(problem, theta, x)),
        ("theta", theta, lambda x: env.encode(x, W)),
        ("W", W, lambda x: env.encode(theta, x)),
        ("near", theta, lambda x: project_symmetric_unitary(theta, x)),
        ("components", np.zeros(problem.num_components), problem.scattering_matrix),
        ("taps", taps, world.known_problem),
        ("taps", taps, lambda x: world.encode(theta, W, x)),
        ("action", action, world.rates),
        ("action", action, env.step),
        ("action", np.zeros(envs.action_space.shape), envs.step),
        ("coupling", 50 * np.eye(N), lambda x: solve(changed(problem, surface=Surface(coupling=x)))),
    ]
    for name, usual, call in arguments:
        with pytest.raises(ValueError, match=rf"\b{name}\b"):
            call(misshapen(rng, usual))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("group_size", 3),
        ("power", -1),
        ("surface", "tree"),
        ("objective", "speed"),
        ("H", np.full((16, 4), np.nan)),
    ],
)
def test_any_other_changed_attribute_is_checked_too(name, value):
    with pytest.raises(ValueError, match=name):
        solve(changed(random_problem(0), **{name: value}), "best")


def test_attributes_that_fit_together_give_the_answer_of_a_new_problem():
    rng, problem = np.random.default_rng(0), random_problem(0)
    given = {
        "H": gaussian(rng, 3, 6).T,
        "E": rng.normal(size=(6, 2)).tolist(),
        "weights": [1, 2, 3],
        "noise": 2,
    }
    for name, value in given.items():  # in between, they do not fit
        setattr(problem, name, value)
    new = Problem(power=problem.power, **given)
    assert solve(problem, "best").wsr == solve(new, "best").wsr and upper_bound(problem) == upper_bound(new)
    assert weighted_sum_rate(problem, *(point := random_start(rng, new))) == weighted_sum_rate(new, *point)
    assert problem.weights == [1, 2, 3]


def test_a_view_refuses_a_problem_of_another_world():
    env = make("IID")
    env.reset(seed=0)
    problem, action = env.known_problem(), np.zeros(env.action_space.shape)
    others = {
        "H": {"H": problem.H[:, :2], "weights": 1, "noise": problem.noise[0]},
        "group_size": {"group_size": 4},
    }
    for name, attributes in others.items():
        with pytest.raises(ValueError, match=f"must be of this slot.*its ({name}|noise) differs"):
            env.worlds[0].rates(action, changed(problem, **attributes))
