import doctest

from tests.support import ROOT


def test_the_examples_of_the_objectives_page_hold():
    outcome = doctest.testfile(str(ROOT / "docs" / "objectives.md"), module_relative=False, encoding="utf-8")
    assert outcome.attempted
    assert not outcome.failed
