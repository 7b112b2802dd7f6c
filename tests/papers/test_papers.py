"""The claims hold the reference values of the five papers; `make test-long` runs them in full."""

import pytest

from gpulp import papers

pytestmark = pytest.mark.parametrize("paper", papers.PAPERS)


def misses(paper, quick):
    claims = papers.reproduce(paper, papers.Setting.of("auto", 0, quick))[paper].claims
    assert len(claims) >= 8
    return [claim.record() for claim in claims if not claim.holds]


@pytest.mark.slow
def test_quickly(paper):
    assert misses(paper, quick=True) == []


@pytest.mark.long
def test_in_full(paper):
    assert misses(paper, quick=False) == []
