"""Clean tables for each problem, and the ways in which people dress them."""

import csv
import io
import random
import re
from dataclasses import dataclass, field

import openpyxl

import rnd
from rnd.design import Module, Site

SCENARIOS = [["winter", "summer"], ["2030", "2035", "2040"], ["peak", "night"], ["s1", "s2"], ["calm", "storm"]]
ENDS = [("source", "target"), ("From", "To"), ("from_bus", "to_bus"), ("Start node", "End node"), ("Site A", "Site B")]
OTHER_NUMBERS = ["Voltage (kV)", "height", "Year built", "price index", "Population", "priority", "lat", "Area (ha)"]
AMOUNT_UNITS = {"MW": 1, "kW": 1000}


@dataclass
class Sheet:
    columns: dict
    above: list = field(default_factory=list)
    below: list = field(default_factory=list)

    def rows(self):
        return [*self.above, list(self.columns), *map(list, zip(*self.columns.values(), strict=True)), *self.below]


class Dresser:
    """`expected` is the problem, `sheets` its tables by role, and `extras` the columns that must be named."""

    def __init__(self, seed, kind):
        self.rng = rng = random.Random(seed)
        self.extras, self.options = [], {}
        self.nodes = rng.choice([["Ash", "Birch Hill", "Cedar", "Dün"], [101, 102, 103, 104]])
        a, b, c, d = self.nodes
        self.edges, self.names = [(a, b), (b, c), (a, c), (c, d)], rng.choice(SCENARIOS)
        self.has_units = kind == "design" and rng.random() < 0.6
        self.sheets = {}
        self.expected = getattr(self, kind.replace("-", "_"))(rnd.Network(self.edges))

    def numbers(self, count=4, least=1, most=9):
        return [self.rng.randint(least, most) for _ in range(count)]

    def design(self, network):
        rng, count = self.rng, len(self.names)
        length, fixed, existing = self.numbers(), self.numbers(4, 10, 90), self.numbers(4, 0, 3)
        demand, supply = [self.numbers(3) for _ in range(count)], [self.numbers(1, 30, 50) for _ in range(count)]
        is_grid = rng.random() < 0.25
        metres = 1000 if self.has_units and rng.random() < 0.5 else 1
        reactance = self.numbers()
        self.edge_sheet(
            {
                **({self.header(["reactance", "x", "Line reactance"], "ohm"): reactance} if is_grid else {}),
                self.header(["length", "Route length", "Distance"], "km" if metres == 1 else "m"): [
                    x * metres for x in length
                ],
                self.header(["fixed_cost", "Fixed Costs", "Trenching cost"], "EUR"): fixed,
                self.header(["existing", "Existing capacity", "s_nom"], "MW"): existing,
            }
        )
        sizes = {self.header(["capacity", "Rating"], "MW"): [5, 18], self.header(["cost", "Price"], "EUR/km"): [30, 70]}
        if is_grid:
            self.options["power_flow"] = True
            sizes[self.header(["reactance", "X"], "ohm/km")] = [0.5, 0.25]
        self.sheets["modules"] = self.framed({rng.choice(["name", "Type"]): ["thin", "thick"], **sizes}, totals=False)
        self.sheets["demand"] = self.amount_sheet("demand", self.nodes[1:], demand)
        self.sheets["supply"] = self.amount_sheet("supply", self.nodes[:1], supply)
        return rnd.Design(
            network,
            **(self.sites() if rng.random() < 0.4 else {}),
            balances=[[0, *(-amount for amount in row)] for row in demand],
            supply=[[*row, 0, 0, 0] for row in supply],
            modules=[
                [Module(5, 30 * km, "thin", *[km / 2] * is_grid), Module(18, 70 * km, "thick", *[km / 4] * is_grid)]
                for km in length
            ],
            reactance=reactance if is_grid else None,
            power_flow=is_grid,
            fixed_cost=fixed,
            existing=existing,
        )

    def sites(self):
        rng, there, price = self.rng, self.numbers(2), self.numbers(2, 20, 60)
        columns = {
            rng.choice(["name", "Plant"]): ["mill", "vane"],
            rng.choice(["node", "Bus"]): self.nodes[1:3],
            self.header(["existing", "Installed capacity"], "MW"): there,
            self.header(["cost", "Capital cost"], "EUR/MW"): price,
        }
        self.sheets["sites"] = self.framed(columns, totals=False)
        shares, in_percent = self.numbers(len(self.names), 5, 95), rng.random() < 0.5
        written = [f"{share}%" if in_percent else share / 100 for share in shares]
        self.sheets["availability"] = Sheet({"scenario": self.names, "vane": written})
        plants = zip(["mill", "vane"], self.nodes[1:3], there, price, strict=True)
        return {
            "sites": [Site(name, node, existing=has, cost=cost) for name, node, has, cost in plants],
            "availability": [[1, share / 100] for share in shares],
        }

    def consistent_flow(self, network):
        cost, capacity, taken = self.numbers(), self.numbers(4, 30, 50), [self.numbers(3) for _ in self.names]
        flags = self.rng.choice([("yes", "no"), (1, 0), ("TRUE", "FALSE")])
        self.edge_sheet(
            {
                self.header(["cost", "Unit price"]): cost,
                self.header(["capacity", "Max flow"]): capacity,
                self.header(["fixed", "Contracted"]): [flags[0], *[flags[1]] * 3],
            }
        )
        balances = [[sum(row), *(-amount for amount in row)] for row in taken]
        self.sheets["scenarios"] = self.amount_sheet("balance", self.nodes, balances)
        return rnd.ConsistentFlow(network, cost, balances, capacity=capacity, fixed=[1, 0, 0, 0])

    def minmax_flow(self, network):
        costs, form = [self.numbers() for _ in self.names], self.rng.choice(["cost_{}", "Cost {}", "{} cost"])
        self.edge_sheet({form.format(name): row for name, row in zip(self.names, costs, strict=True)})
        self.sheets["scenarios"] = self.framed({"node": self.nodes, "balance": [3, 0, -1, -2]}, totals=False)
        return rnd.MinMaxFlow(network, costs, [3, 0, -1, -2])

    def failure_flow(self, network):
        self.edge_sheet({self.header(["capacity", "Upper bound", "Capacity (t/h)"]): (capacity := self.numbers())})
        self.options = {"source": self.nodes[0], "sink": self.nodes[3], "failures": 1}
        return rnd.FailureFlow(network, capacity, self.nodes[0], self.nodes[3], failures=1)

    def decomposition(self, network):
        lower, upper = self.numbers(), self.numbers(4, 20, 30)
        headers = self.rng.choice([("lower", "upper"), ("Lower bound", "Upper bound"), ("lb", "ub")])
        self.edge_sheet(dict(zip(headers, (lower, upper), strict=True)))
        return rnd.Decomposition(network, lower, upper)

    def header(self, choices, unit=None):
        name = self.rng.choice(choices)
        return self.rng.choice(["{} ({})", "{} [{}]", "{} {}"]).format(name, unit) if unit and self.has_units else name

    def edge_sheet(self, fields):
        rng = self.rng
        columns = dict(zip(rng.choice(ENDS), map(list, zip(*self.edges, strict=True)), strict=True)) | fields
        if rng.random() < 0.3:
            columns = {header: [*cells, cells[0]] for header, cells in columns.items()} | {
                "In service": ["yes"] * 4 + ["no"]
            }
        if "source" not in columns and rng.random() < 0.3:
            columns["Source"] = ["survey"] * len(next(iter(columns.values())))
        self.sheets["edges"] = self.framed(columns, labels=2)

    def amount_sheet(self, role, nodes, values):
        rng, unit = self.rng, self.rng.choice(list(AMOUNT_UNITS))
        values = [[amount * (AMOUNT_UNITS[unit] if self.has_units else 1) for amount in row] for row in values]
        shape, node = rng.choice(["nodes", "customers", "scenarios", "pairs"]), rng.choice(["node", "Bus", "Site"])
        if shape == "scenarios":
            by_node = {self.header([str(name)], unit): [row[i] for row in values] for i, name in enumerate(nodes)}
            return self.framed({"scenario": self.names, **by_node})
        if shape == "pairs":
            labels = [name for name in self.names for _ in nodes]
            amounts = {self.header([role, "value"], unit): [amount for row in values for amount in row]}
            return self.framed({node: nodes * len(self.names), "Scenario": labels, **amounts}, totals=False)
        if shape == "customers":
            nodes, values = [*nodes, nodes[0]], [[row[0] - 1, *row[1:], 1] for row in values]
        return self.framed(
            {node: nodes, **{self.header([name], unit): row for name, row in zip(self.names, values, strict=True)}}
        )

    def framed(self, columns, *, labels=1, totals=True):
        rng, length = self.rng, len(next(iter(columns.values())))
        for header in rng.sample(OTHER_NUMBERS, rng.choice([0, 0, 1, 2])):
            columns[header] = self.numbers(length, 11, 400)
            self.extras.append(header)
        if rng.random() < 0.3:
            columns["Remarks"] = ["see the map", *[None] * (length - 1)]
        sheet = Sheet(columns, above=[["Network study"], []] * (rng.random() < 0.3))
        if totals and rng.random() < 0.3:
            sums = [sum(cells) if isinstance(cells[0], int) else None for cells in list(columns.values())[labels:]]
            sheet.below.append(["Total", *[None] * (labels - 1), *sums])
        sheet.below += [["Note: figures are provisional"]] * (rng.random() < 0.2)
        return sheet

    def invent(self):
        """Puts an invented unit, status word or name on one column. Returns the header that a message must name."""
        rng = self.rng
        sheet = self.sheets[role := rng.choice([role for role in self.sheets if role != "availability"])]
        word, count = "".join(rng.choices("bcdfgjqvxz", k=4)), len(next(iter(sheet.columns.values())))
        numeric = [key for key, cells in sheet.columns.items() if isinstance(cells[0], int) and key not in self.extras]
        numeric = [key for key in numeric if sheet.columns[key][0] not in self.nodes]
        if (change := rng.choice(["unit", "unit", "name", "status", "share"])) in ("status", "share") or not numeric:
            header = (
                rng.choice(["Status", word] if count > 2 and role != "scenarios" else ["Status"])
                if change == "status"
                else word
            )
            sheet.columns[header] = [*[word] * (count - 1), word[::-1] + "y"] if change == "status" else ["30%"] * count
            sheet.below, self.must_be_named = [], True
            return header
        old, self.must_be_named = rng.choice(numeric), False
        bare = re.sub(r" [(\[]?(km|m|EUR(/\w+)?|[kM]W|ohm(/km)?|t/h)[)\]]?$", "", old)
        header = (
            word + old.removeprefix(bare) if change == "name" else f"{bare} ({rng.choice([word.upper(), f'{word}/h'])})"
        )
        factor = 1 if change == "name" else 7
        sheet.columns = {
            header if key == old else key: [cell * factor for cell in cells] if key == old else cells
            for key, cells in sheet.columns.items()
        }
        sheet.below = []
        return header

    def save(self, folder):
        """Returns the arguments of `rnd.read`."""
        if self.rng.random() < 0.25:
            book = openpyxl.Workbook()
            book.remove(book.active)
            titles = {
                "edges": "Routes",
                "modules": "Cables",
                "demand": "Loads",
                "supply": "Generation",
                "scenarios": "Balances",
                "sites": "Sites",
                "availability": "Availability",
            }
            for role in self.rng.sample(list(self.sheets), len(self.sheets)):
                sheet = book.create_sheet(titles[role])
                for row in self.sheets[role].rows():
                    sheet.append(row)
            book.save(folder / "all.xlsx")
            return {"path": folder / "all.xlsx", **self.options}
        for role, sheet in self.sheets.items():
            csv.writer(text := io.StringIO(), delimiter=self.rng.choice(",;\t")).writerows(sheet.rows())
            (folder / f"{role}.csv").write_text(text.getvalue(), encoding="utf-8", newline="")
        return {"path" if role == "edges" else role: folder / f"{role}.csv" for role in self.sheets} | self.options
