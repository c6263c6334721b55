"""Random problems and checks that share no code with the package."""

import sys
import time
from pathlib import Path
from types import SimpleNamespace

import gymnasium as gym
import numpy as np

import bdris_env  # noqa: F401
from bdris_solvers import Problem
from twists import Witness

ROOT = Path(__file__).parents[1]
SAMPLES = ROOT / "tests" / "samples"
COMMAND = [sys.executable, "-c", "import sys; from bdris_agents._cli import main; sys.exit(main())"]
METHODS = ("fp-psla", "two-stage", "quasi-newton", "manifold", "pdd", "pairing", "riemannian", "best")
TASKS = ("IID", "Paper", "Mobile", "Stale", "Fair")
MODES = (
    ("modes", "modes"),
    ("compact", "features"),
    ("compact", "channels"),
    ("residual", "channels"),
    ("matrix", "channels"),
)


def make(task, **arguments):
    return gym.make(f"BDRIS-{task}-v0", **arguments).unwrapped


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def random_problem(seed, N=16, L=4, K=4, power=0.1, direct=False, unequal=False, **options):
    rng = np.random.default_rng(seed)
    H, E, G = gaussian(rng, N, K), gaussian(rng, N, L), 2 * gaussian(rng, L, K)
    if unequal:
        options = {"weights": rng.uniform(0.2, 2, K), "noise": rng.uniform(0.5, 2, K)} | options
    return Problem(H, E, power, G if direct else None, **options)


def symmetric_unitary(rng, N, group_size=None):
    size = group_size or N
    theta = np.zeros((N, N), complex)
    for start in range(0, N, size):
        Q = np.linalg.qr(gaussian(rng, size, size))[0]
        theta[start : start + size, start : start + size] = Q @ Q.T
    return theta


def random_start(rng, problem):
    (N, K), L = problem.H.shape, problem.E.shape[1]
    W = gaussian(rng, L, K)
    return symmetric_unitary(rng, N, problem.group_size), W * np.sqrt(problem.power) / np.linalg.norm(W)


def plain_rates(problem, theta, W):
    rates = []
    for k, h in enumerate(problem.H.T):
        channel = h.conj() @ theta @ problem.E + (0 if problem.G is None else problem.G[:, k].conj())
        powers = np.abs(channel @ W) ** 2
        rates.append(np.log2(1 + powers[k] / (np.delete(powers, k).sum() + problem.noise[k])))
    return np.array(rates)


def assert_symmetric_unitary(theta, group_size=None):
    N = len(theta)
    assert np.abs(theta - theta.T).max() < 1e-12
    assert np.abs(theta @ theta.conj().T - np.eye(N)).max() < 1e-12
    group = np.arange(N) // (group_size or N)
    assert not theta[group[:, None] != group].any()


def assert_feasible(problem, theta, W):
    assert_symmetric_unitary(theta, problem.group_size)
    assert abs(np.linalg.norm(W) ** 2 / problem.power - 1) < 1e-12


def last(array):
    """With the draws on the last axis, as MATLAB users have them."""
    return np.moveaxis(array, 0, -1)


def cell(*members):
    """What SciPy saves as a 1×n cell array."""
    array = np.empty((1, len(members)), object)
    for place, member in enumerate(members):
        array[0, place] = member
    return array


def assert_read(channels, H, E, G):
    for found, expected in ((channels.H, H), (channels.E, E), (channels.G, G)):
        assert found is None if expected is None else found.shape == expected.shape
        assert expected is None or np.allclose(found, expected, atol=1e-6)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def witnessed(task, parts, action=None, seed=0, **arguments):
    """One step of a task, by default with a random action. Gives the sent slot, the reward and `info`."""
    env = gym.make(f"BDRIS-{task}", parts=[parts, Witness], **arguments).unwrapped
    env.reset(seed=seed)
    env.action_space.seed(seed)
    entries = env.action_space.sample() if action is None else np.zeros(env.action_space.shape)
    for name, values in (action or {}).items():
        entries[env.action_layout[name]] = values
    _, reward, _, _, info = env.step(entries)
    slot = env._simulator.scorekeeper.users_hosts[-1].part.slot
    names = ("H", "E", "G", "F", "theta", "W", "noise", "weights", "rates")
    sent = SimpleNamespace(power=slot.power, env=env, **{name: getattr(slot, name)[0] for name in names})
    return sent, reward, info
