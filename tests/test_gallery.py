"""Each example part passes `check_part`, and meets a closed form or a limiting case."""

import inspect
import re
import runpy

import gymnasium as gym
import numpy as np
import pytest
from scipy.stats import norm

from bdris_agents import evaluate
from bdris_env import Part, check_part
from support import ROOT, witnessed

FILES = sorted((ROOT / "examples/parts").glob("*.py"))
MODULES = {path.stem: runpy.run_path(str(path)) for path in FILES}
PARTS = {
    name: kind
    for module in MODULES.values()
    for name, kind in module.items()
    if inspect.isclass(kind) and issubclass(kind, Part)
}
MOBILE = "Mobile-v1"
HIDDEN = {"observation_mode": "parts", "action_mode": "matrix"}
RADAR = {"num_targets": 1, "min_target_power_dbm": -200, "min_rate_bps_hz": 2}


def part(name, **parameters):
    return {PARTS[name]: parameters}


def rates(parts, action=None, **arguments):
    return witnessed(MOBILE, parts, action, **arguments)[2]["rates"]


@pytest.mark.filterwarnings("error:autodiff and torch_score", "error:no slot calls")
@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_each_file_is_short_and_passes_check_part_as_its_docstring_uses_it(path):
    checked = set()

    def check(env_id, parts, **arguments):
        check_part(parts, env_id, episode_length=4, **arguments)
        checked.update(parts)

    module = MODULES[path.stem]
    usage = "\n".join(re.findall(r"^    (\S.*)", module["__doc__"], re.MULTILINE))
    exec(usage.replace("gym.make", "check"), module | {"check": check})
    assert checked == {kind for name, kind in PARTS.items() if name in module}
    assert len(path.read_text(encoding="utf-8").splitlines()) <= 60
    assert f"examples/parts/{path.name}" in (ROOT / "docs/gallery.md").read_text(encoding="utf-8")


def test_offloading_pays_for_both_kinds_of_work():
    busy = part("Offloading", arrival_kbit=1e6, buffer_kbit=100.0)
    _, reward, info = witnessed("Uplink-v0", busy, {"Uplink": [1, 1, -1, -1], "Offloading": [-1, 0, 1, -1]})
    assert info["done_kbit"] == pytest.approx(info["rates"] + [0, 1, 2, 0])
    assert info["energy_uj"] == pytest.approx([25, 25 + 10, 80, 0])
    assert reward == pytest.approx(info["rates"].sum() + 3 - 0.03 * 140)


def test_offloading_neither_makes_nor_hides_work():
    envs = gym.make_vec("BDRIS-Uplink-v0", 64, parts=part("Offloading"), tx_power_dbm=5, num_elements=4)
    envs.reset(seed=0)
    infos = [envs.step(np.zeros(envs.action_space.shape))[4] for _ in range(100)]
    done, lost = (np.mean([info[name] for info in infos]) for name in ("done_kbit", "lost_kbit"))
    assert lost > 0.5 and done + lost == pytest.approx(2.5, abs=0.1)


@pytest.mark.parametrize(("needed_rate", "softness", "age"), [(-10, 0.25, 1), (0, 1e9, 2), (1e3, 0.25, 41)])
def test_the_age_is_one_over_the_chance_of_an_update(needed_rate, softness, age):
    own = part("AgeOfInformation", needed_rate=needed_rate, softness=softness)
    envs = gym.make_vec("BDRIS-Mobile-v1", 128, parts=own, num_elements=4)
    envs.reset(seed=0)
    for _ in range(40):
        _, rewards, _, _, info = envs.step(np.zeros(envs.action_space.shape))
    assert info["ages"].mean() == pytest.approx(age, rel=0.1)
    assert -rewards.mean() == pytest.approx(age, rel=0.1)


def test_the_battery_gives_what_it_holds():
    sent, _, info = witnessed(MOBILE, part("AgeOfInformation", harvest=0), {"AgeOfInformation": 0.5})
    assert np.linalg.norm(sent.W) ** 2 / sent.power == pytest.approx(0.375)
    assert info["charge"] == pytest.approx(0.125)


def test_each_access_point_keeps_to_its_limit_and_one_point_is_the_usual_station():
    sent, _, _ = witnessed(MOBILE, part("CellFree"), num_antennas=8)
    assert (abs(sent.W) ** 2).reshape(4, -1).sum(1).max() == pytest.approx(25)
    usual, _, _ = witnessed(MOBILE, [], num_antennas=8)
    assert abs(sent.E / usual.E)[0] ** 2 == pytest.approx(10 ** -(0.3 * np.arange(4).repeat(2)))
    assert rates(part("CellFree", access_points=1)) == pytest.approx(rates([]))


def test_one_hybrid_beam_is_equal_gain_transmission_and_a_chain_for_each_antenna_loses_nothing():
    sent, _, info = witnessed(MOBILE, part("HybridBeams"), {}, num_users=1, num_antennas=8)
    assert info["rates"] == pytest.approx(np.log2(1 + sent.power / 8 * abs(sent.F).sum() ** 2 / sent.noise))
    assert rates(part("HybridBeams")) == pytest.approx(rates([]), rel=1e-4)


def test_phase_errors_leave_the_mean_gain_of_their_closed_form():
    gains = []
    for spread in (0.0, 0.3):
        alone = {"num_users": 1, "num_antennas": 1, "group_size": 1, "channel_seed": 0, "weights": None}
        envs = gym.make_vec("BDRIS-Mobile-v1", 1000, parts=part("PhaseErrors", spread_rad=spread), **alone)
        envs.reset(seed=0)
        problem = envs.worlds[0].true_problem()
        gains.append(np.mean(2 ** envs.step(np.zeros(envs.action_space.shape))[1] - 1))
    paths = abs(problem.H * problem.E)
    coherent = np.exp(-((2 * 0.3) ** 2))  # a wave meets its port's error twice
    assert gains[1] / gains[0] == pytest.approx(
        coherent + (1 - coherent) * (paths**2).sum() / paths.sum() ** 2, rel=0.02
    )


def test_an_element_is_lossless_at_one_phase_and_weakest_at_the_opposite_one():
    phases = 0.43 * np.pi + np.array([np.pi / 2, -np.pi / 2, 0])
    action = {"theta": np.exp(1j * phases).view(float)}
    sent, _, _ = witnessed(
        MOBILE, part("LossyPhases"), action, num_elements=3, group_size=1, action_mode="matrix"
    )
    assert np.diag(sent.theta) == pytest.approx([1, 0.2, 0.2 + 0.8 * 0.5**1.6] * np.exp(1j * phases))


def test_distortion_caps_the_rate_at_any_power():
    alone = {"num_users": 1, "num_antennas": 1, "tx_power_dbm": 100}
    assert rates(part("Distortion", evm=0.1), {}, **alone) == pytest.approx([np.log2(101)])


def test_without_minima_the_best_echo_is_the_bound_of_its_closed_form():
    arguments = RADAR | {"parts": part("RadarEcho"), "min_rate_bps_hz": 0, "num_users": 1, "num_elements": 4}
    arguments["episode_length"] = 1
    env = gym.make("BDRIS-ISAC-v0", **arguments).unwrapped
    env.reset(seed=0)
    problem = env.true_problem()
    gain = (np.linalg.norm(problem.targets[0]) * np.linalg.norm(problem.E, 2)) ** 2
    bound_db = 125 + 10 * np.log10(gain**2 * problem.power / problem.noise[0])
    assert evaluate("BDRIS-ISAC-v0", "autodiff", 1, 0, arguments=arguments)["score_mean"] == pytest.approx(
        bound_db, abs=0.02
    )


def test_the_echo_pays_for_each_missing_bit():
    _, reward, info = witnessed("ISAC-v0", part("RadarEcho"), **RADAR)
    missing = (2 - info["rates"]).clip(min=0).sum()
    assert missing > 0 and reward == pytest.approx(info["echo_snr_db"] - 10 * missing)


def test_short_packets_have_the_normal_approximation_and_long_ones_shannons_rate():
    shannon = rates([], {}, tx_power_dbm=30)
    sinr = 2**shannon - 1
    dispersion = sinr * (sinr + 2) / (sinr + 1) ** 2 / np.log(2) ** 2
    short = rates(part("ShortPackets", symbols=100, error=1e-3), {}, tx_power_dbm=30)
    assert short == pytest.approx(shannon - np.sqrt(dispersion / 100) * norm.isf(1e-3))
    assert rates(part("ShortPackets", symbols=1e16), {}, tx_power_dbm=30) == pytest.approx(shannon)


def test_a_chosen_rate_gets_through_only_below_shannons():
    shannon = rates([], {}, tx_power_dbm=30)
    chosen = shannon * [0.99, 1.01, 1, 0.5]
    own = part("Outage", symbols=1e9, highest_rate=20.0)
    assert rates(own, {"Outage": chosen / 10 - 1}, tx_power_dbm=30) == pytest.approx(chosen * [1, 0, 0.5, 1])


def test_the_jammer_is_heard_directly_and_through_the_surface():
    sent, _, _ = witnessed(MOBILE, part("Jammer"))
    jammer = sent.env._simulator.scorekeeper.users_hosts[0].part
    for k, h in enumerate(sent.H.T):
        heard = jammer.d[0, k] + np.vdot(h, sent.theta @ jammer.j[0, :, 0])
        assert sent.noise[k] == pytest.approx(1e-11 + 100 * abs(heard) ** 2, rel=1e-9, abs=0)
    assert rates(part("Jammer", power_dbm=-200)) == pytest.approx(rates([]))


def test_positions_are_all_that_is_seen():
    envs = gym.make_vec("BDRIS-IID-v0", 500, parts=part("Positions", error_m=2.0), area_radius_m=6, **HIDDEN)
    observations, _ = envs.reset(seed=0)
    assert list(envs.unwrapped.observation_layout) == ["positions", "weights"]
    # A coordinate that is uniform in a disc has the variance r²/4, and the error's adds to that.
    assert np.mean(observations[:, :8] ** 2) == pytest.approx((6**2 / 4 + 2**2) * (2 / 6) ** 2, rel=0.05)


def test_a_few_elements_show_their_own_channels_up_to_a_factor():
    env = gym.make("BDRIS-IID-v0", parts=part("FewElements", sensing=[2, 5]), **HIDDEN).unwrapped
    sensed = env.reset(seed=0)[0][env.observation_layout["sensed"]].view(np.complex64).reshape(2, 4)
    H = env.true_problem().H
    assert sensed[1] / sensed[0] == pytest.approx(H[5] / H[2], rel=1e-5)


def test_the_pattern_has_its_peak_ahead_and_nothing_behind():
    ahead = {"bs_position_m": [150, -100], "area_radius_m": 0.001}
    peak_db = 10 * np.log10(2 * (3 + 1))
    assert rates(part("GainPattern"), {}, **ahead) == pytest.approx(
        rates([], {}, tx_power_dbm=20 + 2 * peak_db, **ahead)
    )
    assert not rates(part("GainPattern"), area_center_m=[150, 100]).any()


def test_a_drawn_power_is_the_task_at_that_power():
    sent, _, info = witnessed(MOBILE, part("DrawnPower"), {}, seed=1)
    power_dbm = 20 * np.log10(np.linalg.norm(sent.W))
    assert 1 < abs(power_dbm - 20) < 15
    assert info["rates"] == pytest.approx(rates([], {}, seed=1, tx_power_dbm=power_dbm))


@pytest.mark.parametrize(
    ("name", "task", "told"),
    [
        ("Offloading", MOBILE, "needs the part Uplink"),
        *(
            (name, "Uplink-v0", "there can be no Uplink")
            for name in ("CellFree", "HybridBeams", "Distortion")
        ),
        *(("Jammer", task, "a plain passive surface") for task in ("Active-v0", "Hybrid-v0", "MIMO-v0")),
        *(("GainPattern", task, "one fixed surface") for task in ("UAV-v0", "Multi-v0")),
        ("LossyPhases", MOBILE, "set group_size=1"),
        ("RadarEcho", MOBILE, "num_targets"),
    ],
)
def test_an_example_refuses_what_it_does_not_model(name, task, told):
    with pytest.raises(ValueError, match=told):
        gym.make(f"BDRIS-{task}", parts=part(name))


def test_noise_that_is_worked_out_before_a_change_of_theta_is_warned_of():
    with pytest.warns(UserWarning, match="changes theta, .* with PhaseErrors before Distortion"):
        gym.make(f"BDRIS-{MOBILE}", parts=[part("Distortion"), part("PhaseErrors")])
