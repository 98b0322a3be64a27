"""The two ways in which `auto` raises its bound while the search goes on."""

import math

import numpy as np

from rnd.base.arrays import Floats, Ints
from rnd.design.bounds.cut_lp import CutLp
from rnd.design.bounds.cuts.cut_model import CutModel
from rnd.design.bounds.cuts.mir_rows import opening_rows
from rnd.design.bounds.flow_lp import FlowLp
from rnd.design.core.job import Job
from rnd.design.instance.flow_costs import has_exact_flow_costs, with_flow_costs, with_one_root, with_source_flows
from rnd.design.instance.instance import Instance
from rnd.design.methods.mip import solve_mip
from rnd.design.models.arc_flow import ArcFlowModel
from rnd.design.models.linking import is_facility_like
from rnd.design.portfolio import tuning
from rnd.design.portfolio.choices import Choices
from rnd.design.portfolio.guides import Guide
from rnd.design.portfolio.schedule import Schedule
from rnd.design.routing.dispatch import cheapest_within
from rnd.mip.calling import outlasts_work_limit


def by_rows(job: Job, guide: Guide, schedule: Schedule) -> None:
    """Adds rows to the flow LP in spells. After one that gains little, the search gets a longer turn."""
    run, relaxed = job.run, guide.relaxed
    schedule.construction.run_within(tuning.QUICK_CONSTRUCTION)
    pause = least_pause = tuning.LEAST_PAUSE.given(run.threads)
    provable = Choices(job).is_provable
    while relaxed and not schedule.search.over:
        began, bound = run.clock, run.best.bound or 0
        if not _spell(job, relaxed):
            break
        spent, gained = run.clock - began, (run.best.bound or 0) - bound
        turns = min(spent / (tuning.FULL_TURN * run.horizon), 1)
        stalled = gained < tuning.STALLED * (run.best.value - bound) * turns + 1e-9 * bound
        is_closing = gained > 0 and (run.best.gap or 0) > tuning.WIDE_GAP
        longest = least_pause + (tuning.SHORT_PAUSE if is_closing else tuning.LONG_PAUSE)
        if pause := min(2 * pause + tuning.PAUSE_GROWTH, longest) if stalled else least_pause:
            schedule.give_turn(run.clock + pause * spent)
        if provable and stalled:
            provable, rows = False, relaxed.lp.rows.nearly_tight(relaxed.lp.latest.capacity, tuning.MIP_ROW_SLACK)
            solve_mip(job, run.after(tuning.MIP_SHARE.given(run.threads)), rows=rows)


def by_cuts(job: Job, guide: Guide, schedule: Schedule) -> None:
    """One spell in the flow LP, if that says anything. Then the cut LP or the strong one, and its MIP."""
    run, instance = job.run, job.instance
    if run.threads == 1 or Choices(job).races_a_mip_of_counts:  # the rival's rounds then have the GIL to themselves
        most = tuning.SEARCH_FIRST_SECONDS + tuning.SEARCH_FIRST_SECONDS_PER_NODE * instance.node_count
        schedule.give_turn(run.after(tuning.SEARCH_FIRST_SHARE, most))
    schedule.construction.run_within(tuning.QUICK_CONSTRUCTION)
    end = run.after(tuning.CUT_SHARE.given(run.threads))
    if is_facility_like(instance):
        _by_strong_lp(job, end)
        return
    if guide.relaxed is not None:
        _spell(job, guide.relaxed)
    if instance.edge_count > tuning.EDGES_PER_SECOND * (end - run.clock) + tuning.ALWAYS_EDGES:
        return
    if (rooted := with_one_root(instance)) is not None:
        _by_strong_lp(job, end, rooted)
    else:
        _cut_and_branch(job, guide, end)


def rival_mip(job: Job, guide: Guide, schedule: Schedule) -> None:
    """A second thread's try at a small instance, by another model: the time to a proof varies widely with that."""
    run, instance, choices = job.run, job.instance, Choices(job)
    if choices.races_the_plain_mip:
        solve_mip(job, run.after(tuning.RIVAL_MIP_SHARE))
    elif choices.races_a_mip_of_counts:
        schedule.cool_once(tuning.SEARCH_BEFORE_RIVAL, lane=1)
        end, routed = run.after(*tuning.RIVAL_CUTS), np.arange(instance.scenario_count)
        lp = _cut_lp(job, guide, routed, by_counts=True)
        lp.strengthen(run.after(*tuning.RIVAL_ROUNDS), patience=lambda: tuning.PATIENCE_IF_CLOSE)
        with run.phase("mip"):
            lp.solve_mip(end, routed, only_proving=True)


def _spell(job: Job, relaxed: FlowLp) -> bool:
    """Returns whether there was time for it."""
    run = job.run
    available = tuning.SPELL_SHARE.given(run.threads) * run.remaining - relaxed.certifying_work
    if available < Choices(job).fewest_spell_steps * relaxed.lp.step_work:
        return False
    with run.phase("bound"):
        end = run.clock + available
        relaxed.strengthen(tuning.SPELL_ROUNDS, run.clock + available / 2)
        relaxed.advance(tuning.SPELL_STEPS, end)
        relaxed.certify()
    return True


def _by_strong_lp(job: Job, end: float, rooted: Instance | None = None) -> None:
    """With a `rooted` statement of the instance, each customer has a trace."""
    from rnd.design.bounds.strong_lp import StrongLp
    from rnd.design.models.disaggregation import DisaggregatedFlows

    run, instance = job.run, job.instance
    is_priced = has_exact_flow_costs(instance)

    def best() -> Floats:
        return arcs.point(model, with_source_flows(instance, job.best_flows) if is_priced else job.best_flows)

    def offer(capacity: Ints) -> None:
        job.offer(cheapest_within(run, instance, capacity[: instance.edge_count]))

    with run.phase("bound"):
        stated = rooted or (with_flow_costs(instance) if is_priced else instance)
        builder = (arcs := ArcFlowModel(stated, strong=True, steps=tuning.GATED_STEPS)).builder()
        if rooted is not None:
            budget = min(tuning.TRACES_PER_SECOND_IF_ROOTED * (end - run.clock), tuning.MOST_TRACES)
            DisaggregatedFlows(builder, arcs, "trace", np.ones(1), int(budget))
        model = builder.build()
        lp = StrongLp(run, arcs, model, best(), has_binary_paths=rooted is not None)
        lp.advance(end, tuning.PATIENCE)
    if (run.best.gap or 0) < tuning.CLOSE_STRONG_LP:
        end = max(end, run.after(tuning.CLOSE_MIP_SHARE))
    if rooted is None or math.isinf(end) or (lp.is_worth_branching and not outlasts_work_limit(run, model)):
        with run.phase("mip"):
            lp.kernel_search(best(), offer, end)
            lp.solve_mip(best(), offer, end, is_complete=True)


def _cut_and_branch(job: Job, guide: Guide, end: float) -> None:
    run, instance, choices = job.run, job.instance, Choices(job)

    def is_close() -> bool:
        return (run.best.gap or 0) < tuning.CLOSE_GAP

    most_routed = tuning.ROUTED_SIZE // instance.edge_count if choices.has_flows_in_cut_lp else 0
    routed = np.array(job.leading[:most_routed], dtype=np.int64)
    with run.phase("bound"):
        lp = _cut_lp(job, guide, routed)
        lp.strengthen(end, patience=lambda: tuning.PATIENCE_IF_CLOSE if is_close() else tuning.PATIENCE)
    if choices.is_provable or instance.scenario_count == 1:
        routed = np.arange(instance.scenario_count)
    if is_close() or instance.size <= tuning.PROVABLE or math.isinf(end) or lp.is_small:
        with run.phase("mip"):
            # The solver cannot be stopped within its heuristics, and would hold up the rival's proof.
            lp.solve_mip(end, routed, only_proving=choices.races_a_mip_of_counts)


def _cut_lp(job: Job, guide: Guide, routed: Ints, *, by_counts: bool = False) -> CutLp:
    best = guide.ascents[: int(np.clip(tuning.ORIENTED_SIZE // job.instance.edge_count, 1, tuning.MOST_ORIENTED))]
    model = CutModel(job.instance, [scenarios for scenarios, _ in best], by_counts=by_counts)
    lp = CutLp(job, model, routed)
    for scenarios, found in best[:1]:
        for way, sets in found.sets.items():
            view = model.oriented_view(way, 0) if model.oriented else model.view(way, scenarios)
            lp.add(opening_rows(model.purchases, view, sets, model.width))
    return lp
