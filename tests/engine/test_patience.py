from dataclasses import replace

import pytest

import rnd
import scaling
from rnd.design import geometric
from rnd.engine.patience import Patience
from scaling.runs import runs_of


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


def first_lost(events, length=2):
    """The first whole second at which patience is lost, given what happens at some seconds."""
    patience = Patience(length, clock := Clock())
    for clock.now in range(30):
        events.get(clock.now, lambda _: None)(patience)
        if patience.is_lost:
            return clock.now
    return None


def cooling(ends):
    return lambda patience: patience.allow_cooling(ends)


def test_patience_counts_from_the_last_better_solution():
    assert first_lost({}) is None
    assert first_lost({3: Patience.renew}, length=None) is None
    assert first_lost({3: Patience.renew, 4: Patience.renew}) == 6


def test_a_cooling_that_began_in_time_may_finish_and_a_later_one_may_not():
    assert first_lost({0: Patience.renew, 1: cooling(9), 5: cooling(20)}) == 9
    assert first_lost({0: Patience.renew, 1: cooling(9), 5: cooling(20), 8: Patience.renew}) == 20
    assert first_lost({0: Patience.renew, 1: Patience.await_cooling, 10: cooling(15)}) == 15


@pytest.mark.parametrize("changes", [{}, {"fixed_cost": 50}, {"failures": 1}])
def test_a_solve_ends_by_its_patience_once_the_search_has_had_its_turn(changes):
    problem = replace(geometric(150, 8, 0.25, seed=1), **changes)
    result = rnd.solve(problem, threads=1, time_limit=None, work_limit=60, patience=0.05)
    assert result.stopped_by == "patience"
    assert result.objective < 0.95 * rnd.solve(problem, method="constructive").objective


def test_patience_must_be_positive(triangle):
    with pytest.raises(rnd.InputError, match="patience"):
        rnd.solve(triangle, patience=0)


def test_a_study_passes_patience_on_and_only_then_changes_its_keys(triangle):
    (without,), (patient,) = (runs_of(scaling.Study(instances=[triangle], patience=given)) for given in (None, 5))
    assert ("patience" in without.limits, patient.limits["patience"]) == (False, 5)
    assert without.key != patient.key
