"""Every public name says what it takes and what it gives, and its example runs."""

import doctest
import inspect
import re
from dataclasses import fields

import pytest

import bdris_agents
import bdris_env
import bdris_solvers

PUBLIC = {
    name: getattr(module, name)
    for module in (bdris_solvers, bdris_env, bdris_env.parts, bdris_agents)
    for name in module.__all__
    if not inspect.ismodule(getattr(module, name))
}
# The properties of `Config` are for the package itself, the methods of `SB3VecEnv` are SB3's, and those
# of a shipped part are described in `Part`.
MEMBERS = {
    f"{name}.{member}": getattr(kind, member)
    for name, kind in PUBLIC.items()
    if inspect.isclass(kind) and name not in ("Config", "SB3VecEnv", *bdris_env.parts.__all__)
    for base in kind.__mro__
    if base.__module__.startswith("bdris")
    for member, value in vars(base).items()
    if not member.startswith("_") and (inspect.isfunction(value) or isinstance(value, property))
}


def described(text):
    return [
        name
        for names in re.findall(r"^    (\w+(?:, \w+)*): \S", text, re.MULTILINE)
        for name in names.split(", ")
    ]


@pytest.mark.parametrize("name", PUBLIC | MEMBERS)
def test_arguments_and_results_are_described(name):
    thing = (PUBLIC | MEMBERS)[name]
    assert (text := inspect.getdoc(thing))
    if isinstance(thing, property):
        return
    signature = inspect.signature(thing)
    assert {each for each in signature.parameters if each[0] != "_"} - {"self"} <= set(described(text))
    if not inspect.isclass(thing) and signature.return_annotation is not None:
        assert "\nReturns:\n" in text


def test_config_describes_each_of_its_fields_once():
    assert sorted(described(bdris_env.Config.__doc__)) == sorted(
        field.name for field in fields(bdris_env.Config)
    )


@pytest.mark.parametrize("name", [name for name, thing in PUBLIC.items() if ">>>" in thing.__doc__])
def test_the_example_runs(name):
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, 0)
    assert doctest.DocTestRunner().run(example).failed == 0
