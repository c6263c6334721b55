"""The filter, the frame in which it works, and probing."""

import gymnasium as gym
import numpy as np
import pytest
from scipy.linalg import block_diag

from bdris_env import OraclePolicy, RulePolicy
from bdris_env._parts import DOPPLERS, Belief, sweep_phases, transitions
from support import assert_feasible, gaussian, make, plain_rates, symmetric_unitary

SMALL = {"num_elements": 8, "num_antennas": 2, "num_users": 2}


def pilots(rng, reflected, channels, noise):
    """`channels` has H, and under it any G."""
    N = reflected.shape[-2]
    F = reflected.conj().mT @ channels[..., :N, :] + (channels[..., N:, :] if channels.shape[-2] > N else 0)
    return F + np.sqrt(noise) * gaussian(rng, *F.shape)


def swept(rng, E, channels, noise, order):
    N, K = E.shape[1], channels.shape[-1]
    heard = pilots(rng, sweep_phases(N)[:, :, None] * E[:, None], channels[:, None], noise)
    return Belief.after_sweep(heard, E, noise, [np.ones(K)] * (1 + (channels.shape[1] > N)), order), heard


def relative_error(env):
    H = env.true_problem().H
    return np.linalg.norm(env.known_problem().H - H, axis=0) ** 2 / np.linalg.norm(H, axis=0) ** 2


@pytest.mark.parametrize(("order", "direct"), [(1, False), (2, True)])
def test_each_filter_equals_conditioning_on_all_the_pilots_at_once(order, direct):
    rng, (N, L), noise, slots, model = np.random.default_rng(0), (4, 2), 0.3, 4, 4
    n, E = N + L * direct, gaussian(rng, 1, N, L)
    belief, heard = swept(rng, E, gaussian(rng, 1, n, 1), noise, order)

    def row(slot, reflected):
        seen = np.hstack([reflected.conj().T, np.eye(L)])[:, :n] * belief.levels[0]
        return np.kron(np.eye(1, slots + 1, slot), seen)

    rows, values = [row(0, phases[:, None] * E[0]) for phases in sweep_phases(N)], list(heard[0])
    for slot in range(slots):
        reflected, pilot = symmetric_unitary(rng, N) @ E, gaussian(rng, 1, L, 1)
        belief = belief.corrected(reflected, pilot).predicted()
        rows, values = [*rows, row(slot, reflected[0])], [*values, pilot[0]]

    step = transitions(order)[model]
    lags = np.array([np.linalg.matrix_power(step, lag)[0, 0] for lag in range(slots + 1)])
    prior = np.kron(lags[np.abs(np.subtract.outer(*[np.arange(slots + 1)] * 2))], np.eye(n))
    A = np.vstack(rows)
    gain = prior[-n:] @ A.conj().T @ np.linalg.inv(A @ prior @ A.conj().T + noise * np.eye(len(A)))
    assert np.allclose(belief.means[0, model, :n], gain @ np.vstack(values))
    assert np.allclose(belief.covariances[0, model, :n, :n], np.eye(n) - gain @ A @ prior[:, -n:])


@pytest.mark.parametrize(("order", "direct"), [(1, True), (2, False)])
def test_errors_match_the_covariance_where_the_model_holds(order, direct):
    """Each user has a Doppler shift of its own, and the last is 12 dB stronger than the filter expects."""
    rng, (batch, N, L), noise = np.random.default_rng(1), (40, 12, 2), 0.2
    models, levels = [2, 4, 5], np.array([1, 1, 4])
    n, E, steps = N + L * direct, gaussian(rng, batch, N, L), transitions(order)[models]
    drives = np.linalg.cholesky(np.eye(order) - steps @ steps.mT)
    states = gaussian(rng, batch, n, 3, order, 1)

    def channels():
        return states[..., 0, 0] * np.where(np.arange(n)[:, None] < N, levels, 1)

    belief, surprises = swept(rng, E, channels(), noise, order)[0], []
    for slot in range(50):
        reflected = symmetric_unitary(rng, N) @ E
        belief = belief.corrected(reflected, pilots(rng, reflected, channels(), noise)).predicted()
        states = steps @ states + drives @ gaussian(rng, *states.shape)
        if slot >= 20:
            errors = (belief.mean() - channels())[:, :N].mT
            whitened = np.linalg.solve(belief.covariance(N), errors[..., None])[..., 0]
            surprises.append(np.vecdot(errors, whitened).real / N)
    # The first sweep sometimes takes a user for 6 dB weaker or stronger, and then the model does not hold.
    right = np.isclose(belief.levels[belief.rows, 0], levels)
    assert right.mean(axis=0).min() > 0.85
    assert np.mean(surprises, axis=(0, 1), where=right) == pytest.approx(1, abs=0.15)
    assert np.median(belief.chances @ DOPPLERS, axis=0) == pytest.approx(DOPPLERS[models], rel=0.15)


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"filter_order": 2, "direct_link": True, "noise_dbm": [-110, -120]},
        {"group_size": 1, "rician_factor_db": 5},
        {"tx_power_dbm": 140, "pilot_noise_db": -100},
    ],
)
def test_with_still_users_probing_finds_the_channel(arguments):
    """The closed loop magnifies rounding, so we take the median over tiny changes of the action."""
    envs = gym.make_vec("BDRIS-Tracking-v0", 41, **SMALL, speed_mps=0, **{"pilot_noise_db": 0} | arguments)
    envs.reset(seed=[0] * 41)
    first = relative_error(envs.worlds[0])
    for _ in range(120):
        envs.step([[1e-9 * run, 0, 1, 1] for run in range(41)])
    last = np.median([relative_error(world) for world in envs.worlds], axis=0)
    assert np.all(last < np.maximum(first, 1e-8)) and last.max() < 0.03
    if not arguments:
        misses = [world.known_problem().H - world.true_problem().H for world in envs.worlds]
        errors = np.median(np.linalg.norm(misses, axis=1) ** 2, axis=0)
        traces = [world.error_covariances.trace(axis1=1, axis2=2).real for world in envs.worlds]
        expected = np.median(traces, axis=0)
        assert np.all((errors < 3 * expected) & (expected < 10 * errors))


def test_serving_the_estimate_loses_the_channel_and_probing_keeps_it():
    outcomes = []
    for probes in (False, True):
        env = make("Tracking")
        observation, _ = env.reset(seed=0)
        rule, rewards = RulePolicy(env, "probing"), []
        for _ in range(80):
            observation, reward, *_ = env.step(probes * rule.predict(observation)[0])
            rewards.append(reward)
        uncertainty = observation[env.observation_layout["uncertainty"]].mean()
        outcomes.append(np.array([1 / np.mean(rewards[40:]), relative_error(env).mean(), uncertainty]))
    assert np.all(outcomes[0] > 1.1 * outcomes[1])


def test_the_filter_tells_slow_users_from_fast_ones():
    def dopplers(speed):
        env = make("Tracking", **SMALL, speed_mps=speed)
        env.reset(seed=0)
        return [env.step([0, 0, 0.5, 0.5])[0] for _ in range(40)][-1][env.observation_layout["dopplers"]]

    assert dopplers(0.3).max() + 0.3 < dopplers(3).min()


@pytest.mark.parametrize("action_mode", ["priorities", "compact", "matrix"])
def test_the_precoder_comes_from_this_slots_pilots_which_take_their_share(action_mode):
    """Beams for the estimate, which is far off at this speed, would leave the users interfering."""
    env = make(
        "Tracking",
        action_mode=action_mode,
        tx_power_dbm=60,
        speed_mps=10,
        pilot_noise_db=-40,
        pilot_share=0.25,
    )
    env.reset(seed=0)
    for _ in range(5):
        problem, known = env.true_problem(), env.known_problem()
        info = env.step(np.zeros(env.action_space.shape))[4]
        theta, W = env.configuration
        assert_feasible(problem, theta, W)
        assert info["rates"] == pytest.approx(0.75 * plain_rates(problem, theta, W))
    assert plain_rates(problem, theta, W).sum() > 25 > 2 * plain_rates(known, theta, W).sum()


def test_clean_pilots_of_known_channels_give_the_solvers_own_rates():
    env = make("Tracking", action_mode="matrix", speed_mps=0, pilot_noise_db=-100, weights=[3, 1, 1, 0.2])
    observation, _ = env.reset(seed=0)
    oracle = OraclePolicy(env, "riemannian")
    plan = oracle.plan(env.worlds[0])
    rates = env.step(oracle.predict(observation)[0])[4]["rates"]
    assert rates == pytest.approx(plain_rates(plan.problem, plan.theta, plan.W), abs=0.02)


def test_channels_show_the_raw_pilots_and_the_surface_that_they_went_through():
    env = make("Tracking", **SMALL, observation_mode="channels", group_size=4, pilot_noise_db=3)
    env.reset(seed=0)
    seen, clean = [], []
    for _ in range(100):
        problem, observation = env.true_problem(), env.step([0, 0, 0.5, 0.5])[0]
        heard, triangles = (
            observation[env.observation_layout[name]].view("c8") for name in ("measurement", "theta")
        )
        blocks = np.zeros((2, 4, 4), complex)
        blocks[:, *np.triu_indices(4)] = blocks[:, *np.triu_indices(4)[::-1]] = triangles.reshape(2, -1) / 2
        seen.append(heard)
        clean.append(
            (block_diag(*blocks) @ problem.E).conj().T @ problem.H * np.sqrt(problem.power / problem.noise)
        )
    seen, clean = np.ravel(seen), np.ravel(clean)
    scale = np.vdot(clean, seen) / np.vdot(clean, clean)
    assert np.mean(np.abs(seen / scale - clean) ** 2) == pytest.approx(10**0.3, rel=0.15)


def test_a_change_that_the_pilots_cannot_show_leaves_all_knowledge_as_it_was():
    rng = np.random.default_rng(0)
    H, E = gaussian(rng, 1, 1, 6, 2).repeat(5, axis=1), gaussian(rng, 1, 1, 6, 2).repeat(5, axis=1)

    def observed(H):
        np.savez(name := f"{abs(H).sum()}.npz", H=H, E=E)
        env = make(
            "Tracking", channel_file=name, episode_length=5, action_mode="matrix", channel_draw_axis="first"
        )
        env.reset(seed=0)
        theta = env.configuration[0]  # the zero action holds it
        return theta, [env.step(np.zeros(env.action_space.shape))[0] for _ in range(5)]

    theta, before = observed(H)
    directions = np.linalg.svd(theta @ E[0, 0])[0]
    later = (np.arange(5) == 4)[:, None, None]  # the scale of observations is from the slots before
    assert np.allclose(observed(H + later * directions[:, 2:4])[1], before, atol=1e-4)
    assert not np.allclose(observed(H + later * directions[:, :2])[1], before, atol=0.1)


@pytest.mark.parametrize("sizes", [(1, 1, 1), (2, 4, 3), (5, 2, 7), (6, 4, 1)])
@pytest.mark.parametrize("power", [-120, 30])
def test_any_size_and_power(sizes, power):
    env = make("Tracking", **dict(zip(SMALL, sizes)), tx_power_dbm=power, direct_link=sizes[0] == 2)
    env.reset(seed=0)
    env.action_space.seed(0)
    for _ in range(4):
        observation, reward, *_ = env.step(env.action_space.sample())
        assert np.abs(observation).max() < 20 and reward > 0
        assert_feasible(env.true_problem(), *env.configuration)


@pytest.mark.parametrize(
    ("task", "arguments", "cause"),
    [
        ("IID", {"tracking": True}, "last from slot to slot"),
        ("Stale", {"tracking": True}, "csi_delay_slots is for direct estimates"),
        ("Mobile", {"pilot_share": 0.1}, "needs tracking=True"),
        ("Tracking", {"pilot_share": 1}, "pilot_share"),
        ("Tracking", {"tracking": "yes"}, "true or false"),
        ("Tracking", {"num_elements": 4096}, "GiB"),
    ],
)
def test_refusals(task, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        make(task, **arguments)
