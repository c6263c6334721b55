"""Each mistake in a part is told with the part, the method, and what was expected."""

import numpy as np
import pytest

from bdris_env import Part, check_part
from support import make
from twists import Battery, OnlyNumPy


def part_with(**members):
    return type("Mine", (Part,), members)


def scales_in_place(self, slot):
    W = slot.W
    W *= 2
    return slot


def assigns(self, slot):
    slot.W = 2 * slot.W


def counts(self, slot):
    self.calls = getattr(self, "calls", 0) + 1
    return slot.reward


def keeps_rngs(self, rngs):
    self.rngs = rngs


def draws(self, slot):
    return slot.rates * np.array([rng.random() for rng in self.rngs])[:, None]


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        (
            {"send": lambda self, slot: None},
            r"Mine.send: it must return slot.replace\(...\), and not NoneType",
        ),
        (
            {"send": lambda self, slot: slot.replace(W=slot.W[0])},
            r"Mine.send .* W must have shape \(3, 4, 4\)",
        ),
        ({"send": lambda self, slot: slot.replace(F=slot.F)}, "Mine.send .* takes H, E, G, theta, W, noise"),
        ({"send": lambda self, slot: slot.replace(H=slot.H * np.nan)}, "Mine.send .* the new H contains NaN"),
        ({"send": lambda self, slot: slot.replace(noise=0)}, "Mine.send .* noise must be positive"),
        ({"send": lambda self, slot: slot.rates}, "Mine.send .* slot.rates is known only in rates"),
        (
            {"send": scales_in_place},
            r"Mine.send .* test_mistakes.py \(W \*= 2\): it changes a read-only array",
        ),
        ({"send": assigns}, r"Mine.send .* return slot.replace\(W=...\)"),
        ({"rates": lambda self, slot: slot.rates.sum(1)}, r"Mine.rates: .* shape \(3, 4\), not \(3,\)"),
        ({"rates": lambda self, slot: slot.rates + 0j}, "Mine.rates: .* must hold real numbers"),
        ({"rates": lambda self, slot: slot.rates - 9}, "Mine.rates: a rate must be at least 0"),
        ({"rates": lambda self, slot: 1 / 0}, r"Mine.rates failed in line \d+ .* ZeroDivisionError"),
        ({"reward": lambda self, slot: slot.reward.mean()}, r"Mine.reward: .* shape \(3,\), not \(\)"),
        ({"reward": counts}, "Mine.reward changed self.calls"),
        ({"reset": keeps_rngs, "rates": draws}, "Mine.rates changed self.rngs, .* slot.normal"),
        ({"reward": 1.0}, "Mine.reward must be a method"),
        ({"observe": lambda self, known: known.weights}, "Mine.observe: it must return a dictionary"),
        (
            {"observe": lambda self, known: {"x": np.ones(4)}},
            r"Mine.observe: the entry 'x' .* \(3, ...\), not \(4,\)",
        ),
        ({"observe": lambda self, known: {"gram_H": known.weights}}, "Mine.observe returns 'gram_H'"),
        ({"observe": lambda self, known: {f"x{known.time}": known.weights}}, "Mine.observe: it must always"),
        ({"advance": lambda self, slot: {"wsr": slot.reward}}, "Mine.advance returns 'wsr'"),
        ({"advance": lambda self, slot: {"x": slot.F}}, "Mine.advance: the entry 'x' must hold real numbers"),
        (
            {"__init__": lambda self, config: setattr(self, "rates", abs)},
            "Mine.rates must be a method of the",
        ),
        (
            {"__init__": lambda self, gain=0.5: None},
            "Mine.__init__ must take the config first, and then gain",
        ),
        ({"action_size": 1.5}, "Mine.action_size must be an integer"),
        ({"__init__": lambda self: None}, r"cannot call Mine.__init__ .* it gets the config"),
    ],
)
def test_a_mistake_shows_when_the_environment_is_made(members, cause):
    with pytest.raises(ValueError, match=cause):
        make("Mobile", parts=[part_with(**members)])


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ([Battery(None)], "parts must be a list of classes .* not an instance of Battery"),
        (["Battery"], "'module:name'.* not 'Battery'"),
        (["twists:Batery"], "cannot import part 'twists:Batery'"),
        (["__main__:Gone"], "run the cell that defines it"),
        ([Exception], "Exception"),
        (
            [type("Plain", (), {"__init__": lambda self, config: None})],
            "Plain must be a subclass of bdris_env.Part",
        ),
        ({Battery: {"capacity": 1}}, "did you mean 'capacity_mj'"),
        ({Battery: 200}, "parameters of Battery must be a dictionary"),
        ({OnlyNumPy: {"cap": 1}}, "OnlyNumPy has no parameters"),
    ],
)
def test_a_wrong_list_of_parts(parts, cause):
    with pytest.raises(ValueError, match=cause):
        make("Mobile", parts=parts)


def test_a_nan_later_in_an_episode_is_named():
    late = part_with(reward=lambda self, slot: slot.reward * (np.nan if slot.time == 5 else 1))
    env = make("Mobile", parts=[late])
    env.reset(seed=0)
    for _ in range(5):
        env.step(np.zeros(40))
    with pytest.raises(ValueError, match=r"Mine\.reward: the reward .* contains NaN"):
        env.step(np.zeros(40))


def test_a_huge_observation_is_not_blamed_on_the_channels():
    env = make("Mobile", parts=[part_with(observe=lambda self, known: {"joules": 1e6 * known.weights})])
    with pytest.warns(UserWarning, match=r"'joules' of Mine\.observe passes"):
        env.reset(seed=0)


class NeverReset(Part):
    total = 0.0

    def advance(self, slot):
        self.total += 1
        return {"total": self.total + 0 * slot.reward}


class CountsLate(Part):
    def rates(self, slot):
        if slot.time > 3:
            self.late = True
        return slot.rates


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("part", "cause"),
    [
        (NeverReset, "NeverReset gives another episode for the same seed"),
        (part_with(rates=lambda self, slot: slot.rates * np.random.rand()), "draw only from the rngs"),
        (
            part_with(rates=lambda self, slot: slot.rates / slot.rates.mean()),
            "other results than it gives alone",
        ),
        (
            part_with(action_size=1, reward=lambda self, slot: np.log(1 + slot.action[:, 0])),
            "Mine.reward.* infinity",
        ),
        (CountsLate, "CountsLate.rates changed self.late"),
    ],
)
def test_check_part_finds_what_only_whole_episodes_show(part, cause):
    make("Mobile", parts=[part])
    with pytest.raises(ValueError, match=cause):
        check_part(part)


def without_its_slope(self, slot):
    return slot.rates * (slot.rates if slot.xp is np else slot.rates.detach())


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        (OnlyNumPy, r"OnlyNumPy.rates failed in line \d+ of twists.py \(return np.minimum"),
        (part_with(rates=without_its_slope), "Mine.rates has the slope"),
        (
            part_with(reward=lambda self, slot: slot.rates.var(1)),
            "Mine.reward gives other values than with NumPy",
        ),
    ],
)
def test_check_part_warns_of_what_cannot_be_differentiated(part, cause):
    pytest.importorskip("torch")
    with pytest.warns(UserWarning, match=cause):
        check_part(part)


@pytest.mark.parametrize(("name", "meant"), [("rate", "rates"), ("rewards", "reward"), ("step", "advance")])
def test_a_misspelt_method_gets_a_warning(name, meant):
    with pytest.warns(UserWarning, match=f"no slot calls Mine.{name}: did you mean {meant}"):
        make("Mobile", parts=[part_with(**{name: lambda self, slot: None})])
