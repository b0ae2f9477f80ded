"""A slice of `make test-histories`."""

import re
from collections import Counter

import pytest

from tests.histories.mutants import MUTANTS, mutate
from tests.histories.sweep import try_seed
from tests.support import ROOT


@pytest.mark.long("10", "20", "30")
@pytest.mark.parametrize("first", range(0, 40, 10))
def test_the_commands_keep_their_promises(first):
    total = Counter()
    for seed in range(first, first + 10):
        counts, story = try_seed(seed)
        assert story is None, story
        total.update(counts)
    assert (
        min(total["verdicts: pass"], total["verdicts: fail"], total["periods that must pass"], total["dates"])
        > 0
    )


@pytest.mark.parametrize("seed", [65, 307, 344])
def test_histories_that_have_found_a_fault(seed):
    """A cut before the first window, with no date, twice; and one while a reference's failed check is
    stored."""
    assert try_seed(seed)[1] is None


def test_a_broken_promise_is_told_with_its_seed_and_story(monkeypatch):
    monkeypatch.setattr("gaugenode.monitoring.period_verdict._unseen", lambda period: [])
    story = next(story for _, story in map(try_seed, range(10, 30)) if story)
    assert re.match(r"(?s)seed \d+:\n.*configures.*wrong pass: ", story)


@pytest.mark.parametrize("mutant", MUTANTS, ids=lambda mutant: mutant.name)
def test_each_mutant_still_fits_the_code(mutant, tmp_path):
    mutate(mutant, tmp_path)
    for path, _, _ in mutant.edits:
        assert (tmp_path / path).read_bytes() != (ROOT / path).read_bytes()
