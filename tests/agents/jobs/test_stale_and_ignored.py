"""No option is dropped, and no stored result goes stale, without a word. Messages lead somewhere."""

import json
import re
import sys
from importlib.metadata import version
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from bdris_agents import benchmark, collect, evaluate, load_policy, train
from bdris_agents._recipes.catalogue import read_recipes
from support import gaussian, make

SHORT = {"episode_length": 2, "num_elements": 4, "num_users": 2, "num_antennas": 2}
SET = [word for pair in SHORT.items() for word in ("--set", "{}={}".format(*pair))]
BRIEF = {"evaluations": 1, "validation_episodes": 1}
PPO = BRIEF | {"steps": 8, "num_envs": 2, "width": 4, "batch_size": 8}
TRAIN = ["train", "BDRIS-IID-v0", "--out", "run", *SET]
TRAIN += [word for pair in PPO.items() for word in ("--setting", "{}={}".format(*pair))]
REPRODUCE = ["reproduce", "--draws", 1, "--jobs", 1, "--set", "num_users=1", "--set", "num_antennas=1"]
REWARD = """
import helper
LIMIT = 1e6
TABLE = {"limit": 3e6}
calls = []
def capped(value):
    calls.append(1)
    return value.clip(max=min(LIMIT, TABLE["limit"]))
def reward(rates, weights):
    return capped(rates.min(axis=1)) * helper.SCALE
"""


@pytest.fixture
def write_module(tmp_path, monkeypatch):
    """Writes a module of the user's, as an editor would between two commands."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    written = set()

    def write(name, text):
        Path(f"{name}.py").write_text(text)
        written.add(name)
        for module in written:
            sys.modules.pop(module, None)
        sys.path_importer_cache.pop(str(tmp_path), None)

    yield write
    for module in written:
        sys.modules.pop(module, None)


@pytest.mark.parametrize(
    ("module", "text"),
    [
        ("mine", REWARD.replace("min(axis", "max(axis")),
        ("mine", REWARD.replace("1e6", "2e6")),  # no short episode shows this edit
        ("mine", REWARD.replace("3e6", "4e6")),
        ("helper", "SCALE = 2"),  # and no source of the reward's module shows this one
    ],
)
def test_an_edited_plugin_is_noticed(bdris, write_module, module, text):
    write_module("helper", "SCALE = 1")
    write_module("mine", REWARD)
    reward = ["--set", "reward=mine:reward"]
    commands = (
        [*TRAIN, *reward],
        ["collect", "BDRIS-IID-v0", "--dataset", "data", "--episodes", 1, *SET, *reward],
    )
    for command in commands:
        bdris(*command)
    write_module("mine", f"# A comment changes nothing.\n{REWARD}\ndef unrelated(): pass")
    for command in commands:
        assert "already" in bdris(*command).err
    write_module(module, text)
    for command in commands:
        assert "the reward mine:reward has been edited" in bdris(*command, fails=True)
    if module == "mine":
        scored = bdris("evaluate", "BDRIS-IID-v0", "--policy", "run", "--episodes", 1, *SET, *reward)
        assert scored.err.count("warning: the reward mine:reward has been edited since") == 1


def test_workers_do_not_keep_a_plugin_that_was_edited(write_module):
    scores = []
    for value in (1.0, 2.0):
        write_module("mine", f"def reward(rates, weights): return 0 * rates[:, 0] + {value}")
        scores += evaluate("BDRIS-IID-v0", "zero", 2, arguments=SHORT | {"reward": "mine:reward"}, jobs=2)[
            "score"
        ]
    assert scores == [1, 1, 2, 2]


def test_an_overwritten_dataset_is_noticed():
    def clone(steps):
        return train(
            "BDRIS-IID-v0", "bc", "run", steps=steps, dataset="data", arguments=SHORT, settings=BRIEF
        )

    collect("BDRIS-IID-v0", 1, "data", arguments=SHORT)
    first = clone(2)
    collect("BDRIS-IID-v0", 1, "data", arguments=SHORT, overwrite=True)
    assert clone(2) == first
    collect("BDRIS-IID-v0", 1, "data", method="two-stage", arguments=SHORT, overwrite=True)
    for steps in (2, 4):
        with pytest.raises(FileExistsError, match="the dataset data-v0 has changed"):
            clone(steps)


def test_an_old_run_is_told_that_its_channel_model_is_now_measured(write_module):
    write_module(
        "loud",
        "import numpy as np\n"
        "class Model:\n"
        "    def __init__(self, config): pass\n"
        "    def reset(self, rngs, positions): return self.step(positions)\n"
        "    def step(self, positions): return (np.ones((len(positions), 4, 2)),) * 2\n",
    )
    arguments = SHORT | {"channel_model": "loud:Model", "noise_dbm": 20}
    train("BDRIS-IID-v0", "ppo", "run", arguments=arguments, settings=PPO)
    run = json.loads(Path("run/run.json").read_text())
    Path("run/run.json").write_text(json.dumps({key: run[key] for key in run.keys() - {"inputs"}}))
    with pytest.warns(UserWarning, match=r"give the model rms = \(0.000427"):
        load_policy("run", make("IID", **arguments))


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("reproduce --set csi_error_db=0", "csi_error_db would change nothing"),
        ("reproduce --set reward=a:b --set action_mode=matrix", "reward, action_mode would change nothing"),
        ("reproduce --set weights=proportional-fair", "would change nothing"),
        ("reproduce --set num_elements=8", "--elements"),
        ("train BDRIS-IID-v0 --out run --algo unfolded --set reward=operator:add", "cannot follow a reward"),
        (
            "train BDRIS-IID-v0 --out run --algo sac --steps 64 --setting warm_up_steps=64",
            "would never learn",
        ),
        ("train BDRIS-IID-v0 --out run --allow-mismatch", "needs an init run or a dataset"),
    ],
)
def test_what_cannot_be_honoured_is_refused(bdris, command, cause):
    assert cause in bdris(*command.split(), fails=True)
    assert not list(Path().iterdir())


@pytest.mark.parametrize("algo", ["sac", "td3"])
def test_a_short_off_policy_run_leaves_its_warm_up_and_can_be_extended(algo):
    options = {"arguments": SHORT, "settings": BRIEF | {"num_envs": 4, "width": 8, "batch_size": 8}}
    first, last = train("BDRIS-IID-v0", algo, "run", steps=40, **options)["curve"]
    assert last["score_mean"] != first["score_mean"]
    assert train("BDRIS-IID-v0", algo, "run", steps=80, **options)["curve"][-1]["step"] == 80


def test_a_setting_without_effect_is_named(bdris):
    assert "warning: the setting gae_lambda has no effect" in bdris(*TRAIN, "--setting", "gae_lambda=0.5").err


def test_a_run_that_failed_leaves_its_folder_free(bdris):
    assert "at least 2" in bdris(*TRAIN, "--setting", "batch_size=1", fails=True)
    setting = "learning_rate=1e30"
    bdris(*TRAIN, "--setting", setting, fails=True)
    Path("run/notes.txt").write_text("mine")
    assert [point["step"] for point in bdris(*TRAIN, "--json")["curve"]] == [0, 8]
    assert "other settings" in bdris(*TRAIN, "--setting", setting, fails=True)
    assert Path("run/notes.txt").exists()


def test_a_run_folder_with_a_built_in_name_is_told_apart():
    train("BDRIS-IID-v0", "ppo", "best", arguments=SHORT, settings=PPO)
    with pytest.warns(UserWarning, match="best is the run folder, not the solver"):
        rows = benchmark("BDRIS-IID-v0", ["best", "./best", "baselines"], 1, arguments=SHORT)["rows"]
    assert rows[0]["score"] == rows[1]["score"] < rows[-1]["score"] and rows[-1]["ratio_to_best"] == 1
    Path("best").rename("zero")
    with pytest.warns(UserWarning, match=r"zero is built in; the run folder is \./zero"):
        evaluate("BDRIS-IID-v0", "zero", 1, arguments=SHORT)


def test_the_advised_option_exists(bdris):
    bdris(*TRAIN)
    other = ["--set", "tx_power_dbm=30"]
    for command in (
        ["render", "BDRIS-IID-v0", "--policy", "run", *SET, *other],
        [*TRAIN, "--out", "tuned", "--init", "run", *other],
    ):
        assert "allow the mismatch" in bdris(*command, fails=True)
        bdris(*command, "--allow-mismatch")
    assert Path("episode.gif").exists() and Path("tuned/model.zip").exists()


def test_a_run_acts_through_a_wrapper_or_refuses_it():
    train("BDRIS-IID-v0", "ppo", "run", arguments=SHORT, settings=PPO)
    plain, rewards = gym.make("BDRIS-IID-v0", **SHORT), []
    for env in (plain, gym.wrappers.RescaleAction(plain, np.float32(0), np.float32(1))):
        rewards.append(env.step(load_policy("run", env).predict(env.reset(seed=0)[0])[0])[1])
    assert rewards[1] == pytest.approx(rewards[0], rel=1e-5)
    with pytest.raises(ValueError, match="NormalizeObservation changes the observations"):
        load_policy("run", gym.wrappers.NormalizeObservation(plain))


def test_reproduce_fits_its_convergence_figure_to_the_groups(bdris):
    assert bdris(*REPRODUCE, "--elements", 6, "--set", "group_size=3", "--json")["convergence_elements"] == 15


def test_reproduce_notices_a_changed_channel_file(bdris):
    rng = np.random.default_rng(0)
    command = [*REPRODUCE, "--elements", 3, "--draws", 4, "--set", "channel_file=own.npz"]
    command += ["--set", "channel_axes=H=DNK,E=DNL"]
    np.savez("own.npz", H=gaussian(rng, 5, 3, 1), E=gaussian(rng, 5, 3, 1))
    bdris(*command)
    assert Path("reproduction/wsr.csv").read_text().splitlines()[1].endswith(",")  # one draw: no interval
    np.savez("own.npz", H=gaussian(rng, 5, 3, 1), E=gaussian(rng, 5, 3, 1))
    assert "the channel file has changed" in bdris(*command, fails=True)


FAULTY = """import numpy as np
def fails(*given):
    return np.ones(2) + np.ones(3)
"""


@pytest.mark.parametrize(
    "options",
    [
        ["--policy", "faulty:fails"],
        ["--solver", "faulty:fails"],
        ["--policy", "zero", "--set", "reward=faulty:fails"],
        ["--policy", "zero", "--set", "mobility=faulty:fails"],
        ["--policy", "faulty:fails", "--jobs", 2],
    ],
)
def test_an_exception_in_the_users_code_has_its_file_and_line(bdris, write_module, options):
    write_module("faulty", FAULTY)
    line = bdris("evaluate", "BDRIS-IID-v0", *options, fails=True)
    assert "ValueError: operands could not" in line and "faulty.py, line 3, in fails" in line


def test_an_exception_while_importing_a_plugin_has_its_line(bdris, write_module):
    write_module("faulty", "\nimport no_such_module")
    assert "faulty.py, line 2" in bdris("evaluate", "BDRIS-IID-v0", "--policy", "faulty:act", fails=True)


def settings_in(table):
    """A recipe has further tables for its tasks and action modes."""
    for name, value in table.items():
        yield from settings_in(value) if isinstance(value, dict) else [name]


def test_help_lists_every_setting_and_the_version_is_printed(bdris):
    listed = set(re.findall(r"^  (\w+)  ", bdris("train", "--help").out.split("keys of --setting")[1], re.M))
    tables = [*read_recipes().values()]
    assert listed == {name for table in tables for name in settings_in(table)}
    assert bdris("--version").out == f"bdris-env {version('bdris-env')}\n"
