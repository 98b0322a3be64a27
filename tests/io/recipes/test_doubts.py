"""What the reader does not understand is converted, or named, and never taken for nothing."""

import io
import json
import re
import shlex
import warnings
import zipfile

import openpyxl
import pytest

import rnd

EDGES, DEMAND, SUPPLY = "from,to,cost\nA,B,2\nB,C,3\n", "node,demand\nC,4\n", "node,supply\nA,9\n"
PLANTS = "name,node,existing ({}),flow_cost ({})\nwell,A,50,2\n"


def read(edges=EDGES, **given):
    given = {"demand": DEMAND, "supply": None if "sites" in given else SUPPLY} | given
    given = {
        key: io.StringIO(value) if isinstance(value, str) and "\n" in value else value for key, value in given.items()
    }
    with warnings.catch_warnings(action="ignore"):
        return rnd.read(io.StringIO(edges), format="csv", problem="design", **given)


def said(problem):
    return "\n".join(problem.reading.doubts)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"demand": "node,demand (MGD)\nC,4\n"}, "'MGD', which is no unit"),
        ({"demand": "node,demand_mgd\nC,4\n", "supply": "node,supply_gpm\nA,9\n"}, "'mgd', which is no unit"),
        ({"demand": "node,demand (1000 MW)\nC,4\n"}, "'1000 MW', which is no unit"),
        ({"demand": "node,demand (MT)\nC,4\n", "supply": "node,supply (t)\nA,9\n"}, "case leaves 'MT' open"),
        ({"demand": "node,demand (MBps)\nC,4\n", "supply": "node,supply (Mbps)\nA,9\n"}, "case leaves 'MBps' open"),
        ({"edges": "from,to,cost,fixed cost (TEUR)\nA,C,2,3\n"}, "'TEUR'"),
        ({"edges": "from,to,cost,fixed cost (MEUR 2020)\nA,C,2,3\n"}, "'MEUR 2020'"),
        ({"edges": "from,to,cost,fixed cost (thousands of US dollars)\nA,C,2,3\n"}, "'thousands of US dollars'"),
        ({"demand": "node,demand,unit\nB,1,MGD\nC,4,MGD\n"}, "'unit' is passed over"),
        ({"edges": "from,to,cost (ct/kW)\nA,C,2\n"}, "'ct/kW'"),
        ({"edges": "from,to,cost (EUR/MW)\nA,C,2\n", "sites": "node,cost (EUR/kW)\nA,1\n"}, "by the kW, but"),
        ({"demand": "node,demand (l/s)\nC,4\n", "sites": PLANTS.format("l/s", "EUR/m3")}, "count in seconds"),
        ({"edges": "from,to,price (EUR/t)\nA,C,2\n", "demand": "node,demand (t/h)\nC,4\n"}, "read as the flow_cost"),
        ({"edges": "from,to,cost,derating\nA,C,2,30%\n"}, "'derating' is passed over"),
        ({"edges": "from,to,cost,soil\nA,B,2,rock\nB,C,2,sand\nA,C,2,sand\n"}, "'soil' is passed over"),
        ({"supply": "node,supply,status\nA,9,closed\n"}, "whether 'closed' means in service"),
        ({"edges": "from,to,cost,existing,status\nA,C,2,5,planned\n"}, "even where the status is 'planned'"),
        ({"sites": "node,existing,max capacity,cost\nA,2,9,1\n"}, "on top of what exists"),
        ({"demand": "node,demand\nC,0\n"}, "no demand"),
        ({"demand": "node,winter,annual demand\nC,1,900\n"}, "annual demand.* is 900 times as large"),
        ({"demand": "node,slot,demand\nB,1,1\nB,2,2\nC,1,3\nC,2,1\n"}, "rows apart.*--column 'scenario=slot'"),
        ({"edges": "from,to,cost,limit\nA,C,2,0.5\nA,B,1,9\n"}, r"price of edges\[0\].* can never be paid"),
        ({"edges": "from,to,cost,existing\nA,C,2,3\nC,A,2,1\n"}, "line 3: it repeats line 2.* opposite"),
        ({"edges": "from,to,cost\nA,C,2\nA,C,2\n", "failures": 1}, "each is the other's spare"),
        (
            {"edges": "from,to,existing,x,cost\nA,B,9,1,\nB,C,9,1,\nA,C,9,,\n", "power_flow": True},
            "line 4: it is in a loop and has no reactance",
        ),
        (
            {"edges": "from,to,existing,x (ohm),U (kV),cost\nA,C,9,1,110,\nA,C,9,1,380,\n", "power_flow": True},
            "several voltages",
        ),
        (
            {
                "edges": "from,to,cost\nA,X,1\nA,Y,9\nB,X,1\n",
                "demand": "node,demand\nX,1\nY,1\n",
                "supply": "node,supply\nA,1\nB,1\n",
            },
            "read as two-way",
        ),
    ],
)
def test_a_doubt_names_its_cause(tables, message):
    assert re.search(message, said(read(**tables)))
    with pytest.raises(rnd.InputError, match="every doubt is an error"):
        read(**tables, strict=True)


@pytest.mark.parametrize(
    "tables",
    [
        {
            "edges": "from,to,cost ($/MGD)\nA,C,2\n",
            "demand": "node,demand (MGD)\nC,4\n",
            "supply": "node,supply (MGD)\nA,9\n",
        },
        {"edges": "from,to,cost (TEUR),fixed cost (TEUR)\nA,C,2,3\n"},
        {"edges": "from,to,cost (2024 prices),fixed cost\nA,C,2,3\n"},
        {"demand": "node,demand (winter),demand (summer)\nC,4,2\n"},
        {"demand": "customer,node,demand\nsmith,C,1\njones,C,2\nbrown,B,1\n"},
        {"edges": "from,to,cost,street\nA,B,2,Mill Lane\nB,C,3,High Street\n"},
        {"edges": "from,to,cost,existing\nA,C,2,3\nC,A,2,1\n", "directed": True},
    ],
)
def test_a_clean_table_has_no_doubt(tables):
    assert said(read(**tables)) == ""


@pytest.mark.parametrize(
    ("rate", "price", "period", "running"),
    [
        ("l/s", "EUR/m3", "Hours", 4 * 3.6 * 10 * 2),
        ("MW", "EUR/MWh", "duration (days)", 4 * 240 * 2),
        ("t/d", "EUR/t", "Weeks", 4 * 70 * 2),
    ],
)
def test_a_price_times_an_amount_times_a_weight_is_money(rate, price, period, running):
    tables = {"demand": f"season,C ({rate})\ndry,4\n", "weights": f"season,{period}\ndry,10\n"}
    problem = read(**tables, sites=PLANTS.format(rate, price), strict=True)
    assert rnd.solve(problem).solution.running_cost == pytest.approx(running)


def test_a_hint_is_offered_only_if_it_works():
    tables = {
        "edges": "from,to,cost,ok,Max MW\nA,C,2,ja,5\nA,B,1,nein,5\n",
        "demand": "node,winter,summer,Foo\nC,4,2,3\n",
    }
    before = read(**tables).reading.doubts
    offers = re.findall(r"(?:--column '[^']*' ?)+", " ".join(before))
    assert len(offers) >= 3
    for offer in offers:
        columns = dict(word.split("=") for word in shlex.split(offer)[1::2])
        assert len(read(**tables, columns=columns).reading.doubts) < len(before)
    assert "ignored=" not in said(read("from,to,price (EUR/t)\nA,C,2\n", demand="node,demand (t/h)\nC,4\n"))


def test_many_doubts_are_grouped_and_stay_with_the_plan(tmp_path):
    problem = read("from,to,cost,k1,k2,k3,k4,k5\nA,C,2,1,1,1,1,1\n")
    (text,) = problem.reading.doubts
    assert all(f"'k{number}'" in text for number in range(1, 6))
    rnd.write(result := rnd.solve(problem), tmp_path / "plan.json")
    assert rnd.read_result(tmp_path / "plan.json").details["doubts"] == [text]
    assert "doubts     1," in str(result)
    for name in ("plan.xlsx", "plan.html"):
        rnd.write_table(problem, result, tmp_path / name)
    assert ("doubt 1", text) in openpyxl.load_workbook(tmp_path / "plan.xlsx")["summary"].values
    assert json.dumps(text) in (tmp_path / "plan.html").read_text(encoding="utf-8")


def test_a_recipe_settles_the_doubts_about_its_edges(tmp_path):
    for name, text in {"e": "from,to,cost,existing\nA,C,2,3\nC,A,2,1\n", "d": DEMAND, "s": SUPPLY}.items():
        (tmp_path / f"{name}.csv").write_text(text)
    given = {"demand": tmp_path / "d.csv", "supply": tmp_path / "s.csv", "save_recipe": tmp_path / "plan.toml"}
    with pytest.warns(rnd.RndWarning, match="repeats"):
        problem = rnd.read(tmp_path / "e.csv", problem="design", **given)
    assert rnd.read(tmp_path / "plan.toml", strict=True) == problem


@pytest.mark.parametrize(
    ("matrix", "directed", "edges", "costs"),
    [
        (",A,B,C\nA,0,2,\nB,2,0,3\nC,-,3,0\n", None, [("A", "B"), ("B", "C")], [2, 3]),
        (",A,C\nA,0,2\nC,2,0\n", True, [("A", "C"), ("C", "A")], [2, 2]),
        ("EUR,A,C\nA,,5\nB,1,inf\n", True, [("A", "C"), ("B", "A")], [5, 1]),
    ],
)
def test_a_matrix_of_prices_is_edges(matrix, directed, edges, costs):
    problem = read(matrix, directed=directed, strict=True)
    assert (list(problem.network.edges), problem.cost.tolist()) == (edges, costs)


def test_a_matrix_with_margins_is_refused():
    with pytest.raises(rnd.InputError, match="'Supply', which is no node"):
        read("depot,B,C,Supply\nA,1,2,9\n", demand="node,demand\nB,1\nC,1\n")


def test_a_constant_is_the_amount_of_bare_nodes():
    problem = read(demand="node,name\nB,x\nC,y\nC,z\n", supply="node\nA\n", constants={"demand": 1, "supply": "inf"})
    assert (problem.balances.tolist(), said(problem)) == ([[0, -1, -2]], "")
    assert rnd.solve(problem).objective == 3 * 2 + 2 * 3


@pytest.mark.parametrize(
    "names",
    [
        ("01/02/2030 06:00", "2/1/2030 18:00"),
        ("1 Feb 2030 6am", "Jan 2, 2030 6 PM"),
        ("2030/02/01 06:00", "2030-01-02T18:00"),
        ("1.2.30 6:00", "2.1.30 18:00"),
    ],
)
def test_a_date_matches_however_it_is_spelt(names):
    demand = "time,C\n2030-01-02 18:00,1\n2030-02-01 06:00,2\n"
    assert read(demand=demand, supply='time,A\n"{}",7\n"{}",5\n'.format(*names), strict=True).supply[:, 0].tolist() == [
        5,
        7,
    ]


def test_a_scenario_matches_with_or_without_its_unit():
    problem = read(
        demand="node,dry (kW),wet (kW)\nC,1,2\n", sites="node,cost\nA,1\n", weights="scenario,weight\nwet,5\ndry,3\n"
    )
    assert problem.weight.tolist() == [3, 5]


def test_availability_is_a_column_of_sites_or_goes_by_a_shared_label():
    assert read(sites="name,node,cost,availability\nvane,A,1,30%\ngas,B,2,\n", strict=True).availability.tolist() == [
        [0.3, 1]
    ]
    problem = read(
        sites="technology,node,cost\nwind,A,1\nwind,B,2\ngas,B,3\n", availability="scenario,wind\ndemand,0.5\n"
    )
    assert [site.name for site in problem.sites] == ["wind (A)", "wind (B)", "gas"]
    assert problem.availability.tolist() == [[0.5, 0.5, 1]]


def test_a_workbooks_percentages_and_uncomputed_formulas(tmp_path):
    book = openpyxl.Workbook()
    for row in (["site", "share (%)"], ["vane", 0.5], ["gas", 80], ["dam", "=1+1"], ["sun", "=2+2"]):
        book.active.append(row)
    book.active["B2"].number_format = "0%"
    book.save(raw := io.BytesIO())
    with zipfile.ZipFile(raw) as old, zipfile.ZipFile(tmp_path / "shares.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"1\+1</f><v ?/?>(</v>)?", b"1+1</f><v>2</v>", old.read(name)))
    problem = read(sites="name,node,cost\nvane,A,1\ngas,A,1\ndam,A,1\nsun,A,1\n", availability=tmp_path / "shares.xlsx")
    assert problem.availability.tolist() == [[0.5, 0.8, 0.02, 1]]
    assert "cell B5: its formula has no stored result" in said(problem)
