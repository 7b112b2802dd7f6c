"""What was released keeps working. Additions pass; a loss fails."""

import inspect
import json
from pathlib import Path

import pytest

import gpulp
from tests.released import surface
from tests.released.surface import arguments, find

RELEASES = {
    path.stem: json.loads(path.read_text()) for path in Path(__file__).parent.glob("*.json")
}
# Defaults that were at fault, and what they are now. docs/upgrading.md gives each.
CORRECTED = {("sequences", "max_sequences=30"): "max_sequences=null"}


def in_any_release(section):
    """By name, all that some release had."""
    found = {}
    for release in RELEASES.values():
        for name, entries in release[section].items():
            found.setdefault(name, set()).update(entries)
    return dict(sorted(found.items()))


@pytest.mark.parametrize("version", sorted(RELEASES))
def test_every_function_takes_its_arguments_with_their_defaults(version):
    lost = []
    for name, released in RELEASES[version]["arguments"].items():
        now = arguments(find(name))
        had = [CORRECTED.get((name, a), a) for a in released["positional"] + released["keyword"]]
        has = now["positional"] + now["keyword"]
        # An argument that was required may gain a default; a new one must have one.
        optional = [argument.partition("=")[0] for argument in has]
        lost += [f"{name}: {argument}" for argument in had if argument not in has + optional]
        lost += [f"{name} now needs {a}" for a in has if "=" not in a and a not in had]
        order = [argument.partition("=")[0] for argument in released["positional"]]
        if [a.partition("=")[0] for a in now["positional"][: len(order)]] != order:
            lost.append(f"{name}: the order {order}")
    assert lost == []
    assert issubclass(gpulp.InputError, ValueError)


def test_every_class_keeps_its_members():
    for name, released in in_any_release("members").items():
        owner = gpulp.catalog.b_value(surface.region()) if name == "b_value()" else find(name)
        assert released - set(surface.members(owner)) == set(), name


def test_every_command_keeps_its_flags():
    for command, released in in_any_release("flags").items():
        assert released - set(surface.flags(command)) == set(), command


@pytest.mark.parametrize("name", in_any_release("options"))
def test_keywords_that_are_passed_on_still_arrive(name):
    """Given nothing to work on, a function must get past its keywords to complain of that."""
    function = find(name)
    named = inspect.signature(function).parameters
    needed = {n: 4 for n, p in named.items() if p.kind == p.KEYWORD_ONLY and p.default is p.empty}
    for keyword in in_any_release("options")[name] - set(named):
        if name == "run_study":
            assert keyword in surface.RunOptions.__annotations__
        elif name in surface.STUDIES:
            with pytest.raises(gpulp.InputError):
                function("no such file", **{keyword: 1})
        else:
            value = {"box": (-9, 9, -9, 9), "polygon": "9,9;9,-9;-9,0"}.get(keyword, 1)
            try:
                function(surface.region(), **needed | {keyword: value})
            except gpulp.InputError as error:
                assert "keyword" not in str(error)  # noqa: PT017


@pytest.mark.slow
@pytest.mark.parametrize("name", in_any_release("outputs"))
def test_every_result_keeps_its_variables(name):
    assert in_any_release("outputs")[name] - set(surface.outputs(surface.CALLS[name]())) == set()
