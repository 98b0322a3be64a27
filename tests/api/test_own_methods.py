import dataclasses
import logging
import pickle
import threading
from functools import partial

import pytest

import rnd
from rnd.design import DesignSolution
from tests.samples import GRID, SAMPLES, SITED


@dataclasses.dataclass(frozen=True)
class Uniform(rnd.Method):
    units: int = 2

    def solve(self, problem, run):
        return DesignSolution([self.units] * problem.network.edge_count)


def test_offers_are_verified_traced_and_completed(triangle):
    def mine(problem, run):
        with pytest.raises(rnd.VerificationError):
            run.offer(DesignSolution([1, 0, 0]))
        with run.phase("guessing"):
            assert [run.offer(DesignSolution(plan)) for plan in ([2, 2, 2], [1, 0, 2], [2, 2, 0], [3, 3, 3])] == [
                1,
                1,
                1,
                0,
            ]
        assert (run.best.capacity.tolist(), run.threads, run.done) == ([2, 2, 0], 1, False)

    result = rnd.solve(triangle, method=mine, threads=1)
    assert (result.status, result.method, result.stopped_by) == ("feasible", "mine", "method")
    assert [point.objective for point in result.trace if point.objective] == [18, 11, 10]
    assert [(phase.name, phase.objective) for phase in result.phases] == [("guessing", 10)]
    assert result.solution.flows.shape == (2, 3)


def test_a_dataclass_or_a_partial_records_its_parameters(triangle, tmp_path):
    result = rnd.solve(triangle, method=Uniform(3))
    assert (result.method, result.parameters, result.objective) == ("Uniform", {"units": 3}, 27)
    result = rnd.solve(
        triangle, method=partial(lambda problem, run, how: DesignSolution([1, 1, 1]), how=threading.Lock)
    )
    rnd.write(pickle.loads(pickle.dumps(result)), tmp_path / "result.json")
    assert list(rnd.read_result(tmp_path / "result.json").parameters) == ["how"]


def test_a_claimed_bound_proves_nothing(triangle):
    def mine(problem, run):
        run.offer_bound(11), run.offer_bound(4)
        return DesignSolution(plan)

    plan = [1, 0, 2]
    result = rnd.solve(triangle, method=mine)
    assert (result.status, result.details["claimed_bound"]) == ("feasible", 11)
    assert result.bound is None or result.bound <= 9
    plan = [1, 1, 1]
    with pytest.warns(rnd.RndWarning, match="claimed bound of 11 is false"):
        rnd.solve(triangle, method=mine)


@pytest.mark.parametrize("problem", [*SAMPLES.values(), SITED, GRID], ids=[*SAMPLES, "sited", "grid"])
def test_a_method_can_build_on_ours(problem):
    result = rnd.solve(problem, method=lambda problem, run: rnd.solve(problem))
    assert rnd.verify(problem, result) == pytest.approx(rnd.solve(problem).objective)


def test_an_inner_solve_keeps_to_the_outer_limit():
    problem = rnd.design.geometric(100, 5, seed=1)
    result = rnd.solve(
        problem, method=lambda problem, run: rnd.solve(problem, time_limit=None), work_limit=0.3, threads=1
    )
    assert (result.status, result.work) == ("feasible", pytest.approx(0.3, abs=0.1))


def test_one_seed_and_a_work_limit_repeat_a_method(triangle):
    def mine(problem, run):
        while not run.done:
            run.offer(DesignSolution(run.rng.integers(2, 99, 3)))

    first, again, other = (rnd.solve(triangle, method=mine, work_limit=0.2, seed=seed).objective for seed in (1, 1, 2))
    assert first == again != other


def test_a_method_that_ignores_done_is_left_behind(triangle):
    release = threading.Event()

    def mine(problem, run):
        run.offer(DesignSolution([2, 2, 2]))
        release.wait(60)
        run.offer(DesignSolution([1, 1, 1]))

    with pytest.warns(rnd.RndWarning, match="left behind"):
        result = rnd.solve(triangle, method=mine, time_limit=1)
    release.set()
    assert (result.objective, result.stopped_by) == (18, "time limit")


@pytest.mark.parametrize(
    ("method", "error", "message"),
    [
        (lambda problem, run: 1 / 0, ZeroDivisionError, "division"),
        (lambda problem, run: [1, 1, 1], rnd.InputError, "expected it to give a DesignSolution"),
        (lambda problem, run: DesignSolution([0, 0, 0]), rnd.VerificationError, "cannot"),
        (lambda problem, run: run.offer_bound(float("nan")), rnd.InputError, "offer_bound"),
        (Uniform, rnd.InputError, "not a class"),
        (7, rnd.InputError, r"a function of \(problem, run\)"),
    ],
)
def test_a_methods_fault_reaches_the_caller(triangle, method, error, message):
    with pytest.raises(error, match=message):
        rnd.solve(triangle, method=method)


def test_a_callback_stops_a_solve_and_the_log_tells_of_it(caplog):
    def watch(progress):
        if progress.objective and sum(record.levelname == "INFO" for record in caplog.records) > 1:
            raise rnd.Stop

    with caplog.at_level(logging.DEBUG, "rnd"):
        result = rnd.solve(problem := rnd.design.geometric(100, 5, seed=1), on_progress=watch, threads=1)
    assert (result.stopped_by, rnd.verify(problem, result)) == ("callback", result.objective)
    assert {record.levelname for record in caplog.records} == {"INFO", "DEBUG"}


@pytest.mark.parametrize("kind", SAMPLES)
def test_verbose_says_what_auto_chose(kind, tmp_path, cli):
    rnd.write(SAMPLES[kind], tmp_path / "sample.json")
    assert "auto" in cli("solve", "sample.json", "--verbose", "--quiet").stderr


@pytest.mark.parametrize("method", ["constructive", "rounding"])
def test_a_papers_method_records_its_own_objective_beside_a_better_start(method):
    problem = rnd.design.geometric(40, 5, 0.5, seed=1)
    best = rnd.solve(problem, threads=1, work_limit=1)
    alone, started = (rnd.solve(problem, method=method, start=start, threads=1) for start in (None, best))
    assert started.details["own_objective"] == alone.details["own_objective"] > started.objective == best.objective
    assert "own_objective" not in best.details


@pytest.mark.filterwarnings("ignore::rnd.RndWarning")
@pytest.mark.parametrize("kind", SAMPLES)
def test_every_papers_method_has_an_objective_of_its_own(kind):
    from rnd.engine.family import family_of

    problem, sign, seen = SAMPLES[kind], -1 if kind == "failure-flow" else 1, 0
    for name in family_of(problem).method_table.keys() - {"auto", "repair"}:
        try:
            result = rnd.solve(problem, method=name, threads=1, work_limit=0.3)
        except rnd.InputError:  # it does not take this sample
            continue
        seen += 1
        assert sign * result.details["own_objective"] >= sign * result.objective - 1e-9, name
    assert seen
