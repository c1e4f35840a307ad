"""A program written against any release keeps working."""

import pytest
import surface
from support import CASES

RELEASES = sorted((CASES / "surface").glob("*.txt"))

# Defaults that changed on purpose, where the old value still does what it did.
SUCCESSORS = {"fastsim.fit has block_length=1": "fastsim.fit has block_length=None"}


@pytest.fixture(scope="module")
def today():
    return set(surface.facts())


def released(path):
    return {SUCCESSORS.get(fact, fact) for fact in path.read_text("utf-8").splitlines()}


def demands(facts):
    return {fact for fact in facts if " needs " in fact}


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_nothing_that_was_released_is_gone(today, release):
    # What had to be given may become optional.
    assert sorted(released(release) - demands(released(release)) - today) == []


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_nothing_that_was_released_needs_more(today, release):
    old = released(release)
    known = {fact.partition(" takes ")[0] for fact in old}
    known |= {" ".join(fact.split(" ")[:2]) for fact in old if fact.startswith("$")}
    added = demands(today) - old
    assert sorted(fact for fact in added if fact.partition(" needs ")[0] in known) == []


def test_every_release_is_held():
    assert [release.stem for release in RELEASES] == ["0.1.0", "0.2.0", "0.3.0"]
    assert "fastsim.simulate takes policy at 1" in released(RELEASES[0])
    assert "Allocation.table has rationed" in released(RELEASES[1])
