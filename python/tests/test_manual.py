"""The examples in the manual and in the docstrings, run as they are written."""

import doctest
import re

import pytest

import repairc


@pytest.mark.parametrize("page", ["python.md", "engines.md"])
def test_a_page_of_the_manual(page, project, folder):
    examples = "\n".join(re.findall(r"```pycon\n(.*?)```", (project / "docs" / page).read_text(), re.S))
    test = doctest.DocTestParser().get_doctest(examples, {}, page, page, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(test)
    assert attempted > 4 and not failed


def test_the_docstrings():
    failed, attempted = doctest.testmod(repairc)
    assert attempted and not failed
    assert all(getattr(repairc, name).__doc__ for name in repairc.__all__)
