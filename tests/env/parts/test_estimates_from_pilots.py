"""The rules for soundings, against plain linear algebra and limiting cases."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import j0
from scipy.stats import multivariate_normal

from bdris_env import OraclePolicy, RulePolicy
from bdris_env._parts import site_of
from bdris_env._parts.pilots.lmmse import linear_estimate
from bdris_env._parts.pilots.places import Places
from bdris_env._parts.pilots.site import Site
from bdris_env._station import Hops
from support import gaussian, make, symmetric_unitary

SMALL = {"num_elements": 6, "num_antennas": 2, "num_users": 2}
EVERYWHERE = {"mobility": "iid", "speed_mps": 1.4, "beam_sounding": False}


def share(env, rule, episodes=3, slots=1, **parameters):
    """Of the genie's WSR, in the last slots."""
    earned = []
    for policy in (RulePolicy(env, rule, **parameters), OraclePolicy(env, "best", genie=True)):
        earned.append(0)
        for seed in range(episodes):
            observation, _ = env.reset(seed=seed)
            for _ in range(slots):
                observation, reward, *_ = env.step(policy.predict(observation)[0])
            earned[-1] += reward
    return earned[0] / earned[1]


def test_the_linear_estimate_is_the_regression_of_the_cascade_on_the_pilots():
    rng = np.random.default_rng(0)
    count, N, L = 200_000, 3, 2
    H = gaussian(rng, N, 1) + gaussian(rng, N, N) @ gaussian(rng, count, N, 1)
    E = gaussian(rng, N, L) + gaussian(rng, N, N) @ gaussian(rng, count, N, L) @ gaussian(rng, L, L)
    G = gaussian(rng, L, 1) + gaussian(rng, L, L) @ gaussian(rng, count, L, 1)
    patterns = np.array([symmetric_unitary(rng, N, 1) for _ in range(3)])
    heard = G[:, None] + (patterns @ E[:, None]).conj().mT @ H[:, None] + gaussian(rng, count, 3, L, 1)
    inputs = np.hstack([heard.reshape(count, -1), np.ones((count, 1))])
    wanted = np.hstack([(H * E.conj()).reshape(count, -1), G[..., 0]])
    regression = inputs[0] @ np.linalg.lstsq(inputs, wanted)[0]
    draws = Hops(H, E, G)
    found = linear_estimate(Site(draws, [draws]), patterns, heard[0], 1.0, 1)
    estimate = np.append(found.H * found.E.conj(), found.G)
    assert np.linalg.norm(estimate - regression) < 0.03 * np.linalg.norm(regression)


def test_a_places_likelihood_is_its_gaussians():
    rng = np.random.default_rng(0)
    root = np.linalg.cholesky((mixing := gaussian(rng, 4, 6)) @ mixing.conj().T)
    places = Places(
        gaussian(rng, 3, 4), gaussian(rng, 3), rng.random(3), rng.random(3), root, np.ones((1, 3)) / 3
    )
    through, heard, channel = gaussian(rng, 2, 4), gaussian(rng, 2), gaussian(rng, 4)

    def log_density(value, mean, covariance):
        real = np.block([[covariance.real, -covariance.imag], [covariance.imag, covariance.real]]) / 2
        return multivariate_normal(np.append(mean.real, mean.imag), real).logpdf(
            np.append(value.real, value.imag)
        )

    each = list(map(places.gaussian, np.eye(3)))
    plain = [log_density(heard, through @ m, through @ c @ through.conj().T + np.eye(2)) for m, c in each]
    found = places.log_likelihoods(through.conj().T @ through, through.conj().T @ heard)
    assert found - found[0] == pytest.approx(plain - plain[0])
    mixed = np.logaddexp.reduce([log_density(channel, *own) for own in each]) - np.log(3)
    assert places.log_densities(channel[None]) - 4 * np.log(np.pi) == pytest.approx(mixed)


def test_the_survey_finds_the_fadings_correlation_and_places_only_in_a_line_of_sight():
    site = site_of(make("Pilots", rician_factor_db=None, speed_mps=10, **SMALL).config)
    turn = 2 * np.pi * 3.5e9 / 299_792_458 * 0.01
    assert site.users_lasting == pytest.approx(j0(turn * np.arange(4)), abs=0.02)
    assert site.E_lasting == pytest.approx(1) and not site.E_mean.any() and site.places is None
    site = site_of(make("Pilots", rician_factor_db=15, area_radius_m=40, **SMALL | EVERYWHERE).config)
    assert not site.users_lasting[1] and not site.E_lasting and site.places is not None


@pytest.mark.parametrize("arguments", [{"direct_link": True}, {"group_size": 1}, {"rician_factor_db": None}])
def test_with_many_quiet_pilots_the_estimates_are_as_good_as_the_truth(arguments):
    env = make("Pilots", soundings=30, pilot_noise_db=-40, **SMALL | EVERYWHERE | arguments)
    assert share(env, "posterior") > 0.99
    assert share(env, "lmmse") > (0.99 if arguments.get("group_size") else 0.5)


def test_with_few_pilots_the_posterior_passes_the_linear_estimate():
    wide = {"rician_factor_db": 15, "area_radius_m": 40, "num_elements": 16, "num_users": 1, "group_size": 1}
    env = make("Pilots", soundings=4, tx_power_dbm=15, pilot_noise_db=-25, **SMALL | EVERYWHERE | wide)
    assert share(env, "posterior", 12) > max(0.93, share(env, "lmmse", 12) + 0.03)


def test_the_posterior_learns_from_earlier_slots_and_more_from_fresh_patterns():
    fixed = make("Pilots", soundings=1, **SMALL)
    fresh = make("Pilots", soundings=1, sounding_patterns="agent", **SMALL)
    shares = (
        share(fixed, "posterior", 4, 15, forgetting=1),
        share(fixed, "posterior", 4, 15),
        share(fresh, "posterior", 4, 15),
    )
    assert shares[0] + 0.05 < shares[1] < shares[2]


def test_the_codebook_keeps_the_pattern_that_sounded_best():
    env = make("Pilots", soundings=7, pilot_noise_db=-80, slot_symbols=None, **SMALL | {"num_users": 1})
    observation, _ = env.reset(seed=0)
    patterns, heard = env.worlds[0].pilots
    problem = env.true_problem()
    gains = np.linalg.norm(heard, axis=(1, 2)) ** 2
    reward = env.step(RulePolicy(env, "codebook").predict(observation)[0])[1]
    assert env.configuration[0] == pytest.approx(patterns[gains.argmax()], abs=1e-6)
    assert reward == pytest.approx(np.log2(1 + gains.max() * problem.power / problem.noise[0]), rel=1e-4)


def test_of_a_file_only_the_training_part_is_surveyed():
    rng = np.random.default_rng(0)
    H = gaussian(rng, 200, 6, 2)
    E = np.broadcast_to(gaussian(rng, 6, 2), (200, 6, 2))
    sites = []
    for name, last in (("plain.npz", 1), ("other.npz", 5)):
        np.savez(name, H=np.concatenate([H[:160], last * H[160:]]), E=E)
        env = make(
            "IID",
            channel_file=name,
            noise_dbm=0,
            action_mode="matrix",
            soundings=4,
            channel_split="eval",
            channel_draw_axis="first",
        )
        sites.append(site_of(env.config))
    assert np.array_equal(sites[0].H[0].covariance, sites[1].H[0].covariance) and sites[0].places is None
    assert share(env, "posterior") > 0.95  # E is one of the site's constants here
    with pytest.warns(UserWarning, match="channel_split='all' plays too"):
        site_of(replace(env.config, channel_split="all"))


@pytest.mark.parametrize("power", [-60, 120])
@pytest.mark.parametrize("rule", ["codebook", "lmmse", "posterior"])
def test_the_rules_stay_finite_at_any_power(rule, power):
    env = make("Pilots", tx_power_dbm=power, speed_mps=0, direct_link=True, objective="max-min", **SMALL)
    assert 0 <= share(env, rule, 1, 3) < 1e3
