"""The examples in the public docstrings, which may use `np` and `gpulp` without importing them."""

import doctest

import numpy as np
import pytest

import gpulp

PUBLIC = {
    f"{module.__name__}.{name}": thing
    for module in (gpulp, gpulp.simulate, gpulp.catalog, gpulp.report)
    for name in module.__all__
    if callable(thing := getattr(module, name)) and ">>>" in thing.__doc__
}


@pytest.mark.slow
@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"np": np, "gpulp": gpulp}
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    assert doctest.DocTestRunner().run(example).failed == 0
