"""One small problem of each kind, with awkward names and every optional field."""

import rnd

A, B, C, D = "NA", "007", "=1+1", "Köln"
ARCS = rnd.Network([(A, B), (A, C), (B, C), (B, D), (C, D), (C, D)], [A, B, C, D], [[0, 0], [1, 1], [1, -1], [2, 0.5]])
BALANCES = [{A: 2, D: -2}, {A: 3, C: -1, D: -2}]
NAMES = {"scenario_names": ["day", "@night <b>"], "name": "sample"}

SAMPLES = {
    "design": rnd.Design(
        ARCS, [3, 2.5, 0, 4, 1, 2], BALANCES, existing=[0, 1, 0, 0, 0, 0], limit=[None] * 4 + [1, None], **NAMES
    ),
    "minmax-flow": rnd.MinMaxFlow(
        ARCS,
        [[1, 5, -1, 2, 3, 3], [4, 1, 2, 2.5, 1, 9]],
        BALANCES[0],
        capacity=[2, 2, None, 1, 1, 1],
        lower=[1, 0, 0, 0, 0, 0],
        criterion="regret",
        **NAMES,
    ),
    "failure-flow": rnd.FailureFlow(ARCS, [3, 2.5, 1, 2, 1, 2], A, D, 1, safe=[1, 0, 0, 0, 0, 0], name="sample"),
    "consistent-flow": rnd.ConsistentFlow(
        ARCS, [3, 2, 0, 4, 1, 2], BALANCES, capacity=[None, 2, 2, 2, 1, 2], fixed=[0, 1, 0, 0, 1, 0], **NAMES
    ),
    "decomposition": rnd.Decomposition(
        ARCS,
        [[3, 2, 1, 2, 1, 2], [1, 1, 0, 1, 0, 1]],
        [[3, 2, 1, 2, 1, 2], [2, None, 2, 2, 2, 2]],
        weight_cost=1,
        robustness="less-adjustable",
        **NAMES,
    ),
}

SITED = rnd.Design(
    rnd.Network([("dam", "town"), ("town", "farm")]),
    [2, 30],
    [{"town": -6, "farm": -1}, {"town": -2.5}],
    flow_cost=[0.1, 0],
    weight=[2, 5],
    sites=[
        rnd.design.Site("turbine", "dam", modules=[(4, 3)], fixed_cost=2),
        rnd.design.Site("diesel", "town", existing=2, limit=3, cost=1, flow_cost=4),
    ],
    availability=[{}, {"turbine": 0.25}],
    shortfall_cost={"farm": 3},
    scenario_names=["winter", "summer"],
)

GRID = rnd.Design(
    rnd.Network([("a", "b"), ("b", "c"), ("a", "c")]),
    balances=[{"a": 90, "c": -90}],
    existing=50,
    reactance=1,
    modules=[[rnd.design.Module(50, cost, reactance=1)] for cost in (4, 4, 10)],
    power_flow=True,
)

REAL_GRID = rnd.Design(
    GRID.network,
    balances=[{"a": 20, "c": -90}],
    supply={"a": 80},
    existing=50,
    limit=[0, 0, None],
    reactance=[-0.5, 2, 1],
    phase_shift=[0, 5, 0],
    angle_min=[None, -10, None],
    modules=[[], [], [rnd.design.Module(50, 8, reactance=1)]],
    must_run={"a": 20},
    must_run_cost=2.5,
    power_flow=True,
)

SETS = rnd.Design(
    rnd.Network([("p", "h"), ("h", "a"), ("h", "b"), ("a", "b")]),
    [10, 1, 1, 2],
    [{"a": -4, "b": -2.5}, {"p": 1}, {"a": 1, "b": -1}],
    supply=[{"p": 20}, None, None],
    deviation=[{"p": 3, "a": 2, "b": 1.5}, None, None],
    budget=[2, None, None],
    range=[None, {"a": (-7, 2), "b": (-1, 6)}, None],
    outages=[[], [3], []],
    scenario_names=["winter", "exchange", "plain"],
    name="sets",
)

TRAFFIC = rnd.Design(
    rnd.Network([("a", "b"), ("b", "c"), ("c", "d"), ("d", "a"), ("a", "c")]),
    [3, 2, 2, 3, 4],
    traffic=[{("a", "c"): 4, ("c", "a"): 1.5, ("b", "d"): 2}, {("d", "b"): 3}],
    duplex=[True, True, False, False, True],
    flow_cost=[1, 0, 0, 1, 2],
    weight=[1, 2],
    outages=[[], [0]],
    scenario_names=["day", "night"],
    name="traffic",
)
