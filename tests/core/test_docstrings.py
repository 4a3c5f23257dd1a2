"""The examples in the public docstrings run, and print what they say."""

import doctest

import pandas as pd
import pytest

from viario import core

WITH_EXAMPLES = [name for name in core.__all__ if ">>>" in (getattr(core, name).__doc__ or "")]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_an_example_gives_its_result(name, tmp_path, monkeypatch):
    """An example may use pandas as ``pd`` and every public name, and write files into the current folder."""
    monkeypatch.chdir(tmp_path)
    names = {public: getattr(core, public) for public in core.__all__} | {"pd": pd}
    example = doctest.DocTestParser().get_doctest(names[name].__doc__, names, name, None, 0)
    differences = []
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example, out=differences.append)
    assert outcome.attempted
    assert not outcome.failed, "".join(differences)
