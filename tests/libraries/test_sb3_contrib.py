"""The models of sb3-contrib get the score that they earn in Stable-Baselines3's own environments."""

import pytest

from sb3_reference import new_envs, played_by_sb3, scored, sensitive

contrib = pytest.importorskip("sb3_contrib")
OPTIONS = {
    "ARS": ("MlpPolicy", {"zero_policy": False}),
    "RecurrentPPO": ("MlpLstmPolicy", {}),
    "TQC": ("MlpPolicy", {"buffer_size": 1}),
    "CrossQ": ("MlpPolicy", {"buffer_size": 1}),
    "TRPO": ("MlpPolicy", {}),
}


@pytest.mark.filterwarnings("error:.*assumed")
@pytest.mark.parametrize("name", OPTIONS)
def test_model_and_file(name):
    policy, options = OPTIONS[name]
    model = sensitive(getattr(contrib, name)(policy, new_envs(), seed=0, **options))
    model.save("model.zip")
    right = played_by_sb3(model, model.get_env())
    assert scored(model) == pytest.approx(right) and scored("model.zip+none") == pytest.approx(right)
    assert scored("zero") != pytest.approx(right)


@pytest.mark.filterwarnings("error:.*assumed")
def test_the_example(example):
    _, printed = example("with_sb3_contrib.py", 110)
    assert [line.split()[0] for line in printed.splitlines()] == ["ARS", "RecurrentPPO", "TQC", "fp-psla"]
