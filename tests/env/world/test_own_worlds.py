"""Recorded channels, plug-ins and pictures."""

import gymnasium as gym
import numpy as np
import pytest
from PIL import Image

from bdris_env import Channels
from support import gaussian, make, plain_rates

RNG = np.random.default_rng(0)
H, E, G = gaussian(RNG, 5, 12, 6, 2), gaussian(RNG, 5, 12, 6, 3), gaussian(RNG, 5, 12, 3, 2)


def visits(env, seeds):
    """The place in H of each slot of each episode."""
    for seed in seeds:
        env.reset(seed=seed)
        places = []
        for _ in range(env.config.episode_length):
            [place] = np.flatnonzero(np.isclose(H[..., 0, 0].ravel(), env.true_problem().H[0, 0]))
            places.append(place)
            env.step(env.action_space.sample())
        yield np.array(places)


def test_a_file_sets_sizes_noise_weights_and_the_direct_link():
    np.savez("draws.npz", H=H[0] * 1e-4, E=E[0] * 1e-3, G=G[0] * 1e-7, noise_dbm=-120, weights=[1, 3])
    env = make("IID", channel_file="draws.npz")
    observation, _ = env.reset(seed=0)
    problem = env.true_problem()
    assert env.config.sizes == (6, 3, 2) and problem.noise == pytest.approx(1e-12) and problem.G is not None
    assert 0.1 < observation.std() < 3
    assert env.step(env.action_space.sample())[1] == pytest.approx(
        plain_rates(problem, *env.configuration) @ [1, 3]
    )


@pytest.mark.parametrize(
    ("shape", "options"), [((60,), {}), ((5, 12), {}), ((60,), {"channel_axes": "H=TNK,E=TNL"})]
)
def test_training_and_evaluation_parts_never_meet(shape, options):
    np.savez("file.npz", H=H.reshape(*shape, 6, 2), E=E.reshape(*shape, 6, 3))
    train, held_out = (
        np.array(
            [
                *visits(
                    make("Mobile", channel_file="file.npz", channel_split=part, episode_length=5, **options),
                    range(12),
                )
            ]
        )
        for part in ("train", "eval")
    )
    assert train.max() < 48 <= held_out.min()
    assert (np.diff(train) == 1).all() == bool(options or len(shape) == 2)


def test_trajectories_are_known_late_and_end():
    np.savez("paths.npz", H=H, E=E)
    with pytest.raises(ValueError, match="set episode_length to at most 8"):
        make("Stale", channel_file="paths.npz")
    env = make("Stale", channel_file="paths.npz", episode_length=8, csi_error_db=None, channel_split="eval")
    env.reset(seed=0)
    assert np.allclose(env.true_problem().H, H[4, 4]) and np.allclose(env.known_problem().H, H[4, 3])
    assert [env.step(env.action_space.sample())[3] for _ in range(8)][-1]
    with pytest.raises(RuntimeError, match="call reset"):
        env.step(env.action_space.sample())


def test_errors_name_the_environments_own_arguments():
    np.savez("same.npz", H=H[0], E=E[0, ..., :2])
    with pytest.raises(ValueError, match="set channel_draw_axis"):
        make("IID", channel_file="same.npz")
    with pytest.raises(ValueError, match="set num_users=2"):
        make("Fair", channel_file="same.npz", channel_draw_axis="first")


class Parked:
    def __init__(self, config):
        self.users = config.num_users

    def reset(self, rngs):
        self.positions = np.tile([150, 40], (len(rngs), self.users, 1))
        return self.positions

    def step(self):
        return self.positions


class HeightAsGain:
    rms = (40.0, 1.0, 1.0)

    def __init__(self, config):
        pass

    def reset(self, rngs, positions):
        return self.step(positions)

    def step(self, positions):
        return Channels(positions[:, None, :, 1], np.ones((len(positions), 1, 1)))


def doubled(rates, weights):
    return 2 * (weights * rates).sum(axis=1)


def test_plugins():
    plugins = {"mobility": "Parked", "channel_model": "HeightAsGain", "reward": "doubled"}
    arguments = {name: f"{__name__}:{plugin}" for name, plugin in plugins.items()}
    arguments |= {"num_antennas": 1, "num_users": 1, "noise_dbm": 20}
    env = gym.make_vec("BDRIS-Mobile-v0", 2, num_elements=1, **arguments)
    env.reset(seed=0)
    assert env.step(env.action_space.sample())[1] == pytest.approx([2 * np.log2(1 + 40**2)] * 2)
    with pytest.raises(ValueError, match=r"channel model's H must have shape \(1, 16, 1\)"):
        make("Mobile", **arguments).reset()


def test_record_video(tmp_path):
    pytest.importorskip("moviepy")
    env = gym.wrappers.RecordVideo(gym.make("BDRIS-Fair-v0", render_mode="rgb_array"), tmp_path / "videos")
    env.reset(seed=0)
    env.step(env.action_space.sample())
    env.close()
    assert [path.suffix for path in (tmp_path / "videos").iterdir()] == [".mp4"]


def test_the_render_command_writes_changing_frames(bdris):
    np.savez("draws.npz", H=H[0], E=E[0])
    for options in ([], ["--set", "channel_file=draws.npz"]):
        bdris(
            "render",
            "BDRIS-Stale-v0",
            "--policy",
            "random",
            "--set",
            "episode_length=3",
            "--out",
            "a.gif",
            *options,
        )
        with Image.open("a.gif") as animation:
            assert animation.n_frames == 3  # Pillow would merge equal frames


class Unscaled:
    """Rayleigh fading with no `rms`, at a level that the geometry knows nothing of."""

    def __init__(self, config):
        self.level = config.area_center_m[1] or 1.0

    def reset(self, rngs, positions):
        self.rngs = rngs
        return self.step(positions)

    def step(self, positions):
        H, E, G = (np.array([gaussian(rng, rows, 4) for rng in self.rngs]) for rows in (16, 16, 4))
        return Channels(self.level * H, 1e-2 * E, 0.1 * self.level * G)


@pytest.mark.parametrize("level", [1e-7, 1e-2, 1.0])
@pytest.mark.parametrize("observation_mode", ["features", "channels"])
def test_the_scale_of_a_channel_model_is_measured(level, observation_mode):
    arguments = {"channel_model": f"{__name__}:Unscaled", "area_center_m": (150, level), "direct_link": True}
    arguments |= {"noise_dbm": 20 * np.log10(level), "observation_mode": observation_mode}
    env = gym.make_vec("BDRIS-IID-v0", 50, **arguments)
    observations, _ = env.reset(seed=0)
    for name in env.observation_layout.keys() & {"gram_H", "gram_E", "H", "E", "G"}:
        assert 0.4 < np.sqrt(np.mean(observations[:, env.observation_layout[name]] ** 2)) < 0.9
    assert np.array_equal(make("IID", **arguments).reset(seed=3)[0], observations[3])


def test_a_wrong_rms_is_not_clipped_in_silence(monkeypatch):
    monkeypatch.setattr(HeightAsGain, "rms", (1e-3, 1.0, 1.0))
    arguments = {"mobility": f"{__name__}:Parked", "channel_model": f"{__name__}:HeightAsGain"}
    with pytest.warns(UserWarning, match="observations are clipped"):
        make("Mobile", num_elements=1, num_antennas=1, num_users=1, noise_dbm=20, **arguments).reset()


@pytest.mark.parametrize(
    "arguments",
    [
        {"channel_users": "rows"},
        {"exponent_direct": 3},
        {"fairness_window_slots": 5},
        {"slot_ms": 2},
        {"channel_file": "draws.npz", "rician_factor_db": 3},
    ],
)
def test_an_argument_without_effect_is_named(arguments):
    np.savez("draws.npz", H=H[0], E=E[0])
    with pytest.warns(UserWarning, match=f"{list(arguments)[-1]} has no effect"):
        make("IID", **arguments)
