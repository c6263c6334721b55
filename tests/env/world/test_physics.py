"""Mobility and fading against theory."""

import numpy as np
import pytest
from scipy.special import j0

from bdris_env._parts import make_config
from bdris_env._world.fading import Fading
from bdris_env._world.mobility import make_mobility
from support import make

WAVELENGTH = 299_792_458 / 3.5e9


def simulate(slots, worlds=200, **arguments):
    """Positions as complex numbers (slots, worlds, K), and the channels of each slot."""
    config = make_config(arguments)
    rngs = [np.random.default_rng(seed) for seed in range(worlds)]
    mobility, fading = make_mobility(config), Fading(config)
    positions = [mobility.reset(rngs)] + [mobility.step() for _ in range(slots - 1)]
    channels = [fading.reset(rngs, positions[0])] + [fading.step(place) for place in positions[1:]]
    return np.array(positions) @ [1, 1j], channels


def unit_fading(points, channels):
    path_gain = 1e-3 * np.abs(points - (150 + 50j)) ** -2.2
    return np.array([slot.H for slot in channels]) / np.sqrt(path_gain)[:, :, None, :]


@pytest.mark.parametrize("mobility", ["random-waypoint", "gauss-markov"])
def test_autocorrelation_is_j0_at_each_users_own_speed(mobility):
    points, channels = simulate(60, mobility=mobility, speed_mps=[2, 13])
    fading, speeds = unit_fading(points, channels), np.abs(np.diff(points, axis=0)).mean(axis=0) / 1e-3
    for group in (speeds < 5, speeds > 10):
        for lag in (0, 1, 2, 3, 5, 8, 13, 30, 50):
            measured = (fading[lag:] * fading[: 60 - lag].conj()).mean(axis=(0, 2))[group]
            assert abs(np.mean(measured - j0(2 * np.pi * speeds[group] / WAVELENGTH * lag * 1e-3))) < 0.03


@pytest.mark.parametrize("mobility", ["iid", "random-waypoint"])
@pytest.mark.parametrize("rician_factor_db", [None, 5])
def test_mean_powers_follow_the_path_loss(mobility, rician_factor_db):
    points, channels = simulate(
        1, 800, mobility=mobility, direct_link=True, rician_factor_db=rician_factor_db
    )
    powers = np.abs(unit_fading(points, channels)) ** 2
    assert powers.mean() == pytest.approx(1, rel=0.02)
    assert np.mean(np.abs(channels[0].E) ** 2) == pytest.approx(1e-3 / (150**2 + 50**2), rel=0.02)
    assert np.mean(np.abs(channels[0].G) ** 2 * np.abs(points[0, :, None]) ** 3.5) == pytest.approx(
        1e-3, rel=0.03
    )
    factor = 0 if rician_factor_db is None else 10**0.5
    assert np.mean(powers**2) == pytest.approx((2 + 4 * factor + factor**2) / (1 + factor) ** 2, rel=0.05)


def test_iid_slots_are_independent_and_uniform_in_the_disc():
    points, channels = simulate(2, 500)
    fading = unit_fading(points, channels)
    assert abs(np.mean(fading[0] * fading[1].conj())) < 0.02
    assert not np.allclose(channels[0].E, channels[1].E)
    assert np.mean(np.abs(points - 150) ** 2) == pytest.approx(50, rel=0.04)


def test_line_of_sight_has_the_phases_of_the_geometry():
    far = {"surface_position_m": [900, 700], "area_center_m": [1500, -400], "area_radius_m": 200}
    points, [channels] = simulate(1, 1, rician_factor_db=150, direct_link=True, **far)
    elements = 900 + 700j + np.arange(16) * WAVELENGTH / 2
    antennas = 1j * np.arange(4) * WAVELENGTH / 2
    for gain, one_end, other_end in (
        (channels.H[0].conj(), elements, points[0, 0]),
        (channels.E[0], elements, antennas),
        (channels.G[0].conj(), antennas, points[0, 0]),
    ):
        travelled = np.exp(-2j * np.pi * np.abs(one_end[:, None] - other_end) / WAVELENGTH)
        assert np.abs(np.angle(gain / travelled)).max() < 0.03


def test_spatial_correlation():
    points, channels = simulate(1, 1500, surface_correlation=0.8, antenna_correlation=0.5)
    H, E = unit_fading(points, channels)[0], channels[0].E
    for gap in (1, 3):
        assert np.mean(H[:, gap:] * H[:, :-gap].conj()) == pytest.approx(0.8**gap, abs=0.03)
        assert np.mean(E[..., gap:] * E[..., :-gap].conj()) / np.mean(abs(E) ** 2) == pytest.approx(
            0.5**gap, abs=0.03
        )


@pytest.mark.parametrize("mobility", ["random-waypoint", "gauss-markov"])
def test_users_roam_the_area_at_their_speed_and_never_leave(mobility):
    points, _ = simulate(1500, 3, mobility=mobility, speed_mps=2, slot_ms=200)
    assert np.abs(points - 150).max() <= 10 + 1e-9
    assert np.abs(np.diff(points, axis=0)).mean() == pytest.approx(0.4, rel=0.05)
    assert points.real.std(axis=0).min() > 2 and np.abs(points - 150).mean() < 8


@pytest.mark.parametrize("mobility", ["random-waypoint", "gauss-markov"])
def test_speed_zero_fixes_the_channel_for_an_episode(mobility):
    env = make("Mobile", speed_mps=0, mobility=mobility)
    first, _ = env.reset(seed=0)
    assert np.allclose(env.step(env.action_space.sample())[0], first, atol=1e-6)
    assert not np.allclose(env.reset()[0], first)
