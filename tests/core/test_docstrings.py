"""The public docstrings are complete, their examples run, and the manual's page of them is current."""

import doctest
import inspect

import pandas as pd
import pytest
from support import api_page

from viario import core

CLASSES = [name for name in core.__all__ if inspect.isclass(getattr(core, name))]
FUNCTIONS = [name for name in core.__all__ if name not in CLASSES]
WITH_EXAMPLES = [name for name in core.__all__ if ">>>" in (getattr(core, name).__doc__ or "")]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_gives_every_parameter_its_result_and_an_example(name):
    function = getattr(core, name)
    sections = api_page.sections(function)
    assert set(api_page.entries(sections["Args"])) == set(inspect.signature(function).parameters)
    assert sections["Returns"]
    assert ">>>" in sections["Example"]


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_gives_every_attribute_and_method(name):
    cls = getattr(core, name)
    sections = api_page.sections(cls)
    assert sections[""]
    assert set(api_page.entries(sections.get("Attributes", ""))) >= set(api_page.attributes(cls))
    assert [method for method, body in api_page.methods(cls).items() if not body.__doc__] == []


def test_the_api_page_is_current():
    is_current = api_page.PAGE.read_text(encoding="utf-8") == api_page.page()
    assert is_current, "Run scripts/record."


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
