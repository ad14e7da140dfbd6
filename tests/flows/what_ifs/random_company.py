"""Small random companies with lumpy losses, and full runs of them.

Each function in FEATURES adds one part of a model. A new part needs only another such function.
"""

import itertools
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

import catdfa
from catdfa.analysis.book import Book
from catdfa.analysis.simulator import GeneratedYears, Simulator
from catdfa.flows.run import load

CEDANTS = ["A", "B", "C"]
INWARD = ["xl", "aggregate_xl", "quota_share", "ilw", "cat_bond"]
OUTWARD = [*INWARD, "following", "aps"]
CONSTRAINTS = [
    "surplus_decline = 0.3, probability = 0.04",
    "ruin_probability = 0.02",
    "var_return_period = 40, surplus_decline = 0.8",
    "tvar_return_period = 20",
    "epd_ratio = 0.02",
    "occurrence_return_period = 30, surplus_decline = 0.5",
]


@dataclass
class Company:
    """A model's ``keys``, as lines of TOML, and its ``tables``."""

    rng: np.random.Generator
    folder: object
    keys: list = field(default_factory=list)
    tables: dict = field(default_factory=dict)
    _numbers: object = field(default_factory=itertools.count)

    def maybe(self, chance=0.5):
        return self.rng.random() < chance

    def has(self, words):
        return any(words in key for key in self.keys)

    def write(self, **tables):
        folder = self.folder / f"model{next(self._numbers)}"
        folder.mkdir(parents=True)
        keys = list(self.keys)
        for name, table in (self.tables | tables).items():
            if len(table):
                table.to_csv(folder / f"{name}.csv", index=False)
                section = "catastrophe" if name in ("events", "losses") else "book"
                keys.append(f'{section}.{name} = "{name}.csv"')
        (folder / "model.toml").write_text("\n".join(keys))
        return folder

    def run(self, years):
        folder = self.write()
        return catdfa.run(folder, out=folder / "run", years=years, direct=True)

    def rerun(self, years, seed=None, **tables):
        """Read and simulate the model afresh with some other tables, and store nothing."""
        simulator = Simulator(load(self.write(**tables), years=years, seed=seed))
        return Book.of(simulator, GeneratedYears(simulator).held())

    def terms(self, kind, size):
        """Return random terms of one type, for losses of about this size."""
        rng = self.rng
        attachment, limit = (size * float(rng.choice([0.5, 1, 2])) for _ in range(2))
        terms = {"type": kind, "share": rng.choice([0.1, 0.4, 0.8])}
        terms["premium"] = round(limit * rng.uniform(0.05, 0.3), 2)
        if kind == "quota_share":
            terms["premium"] = round(size * rng.uniform(0.5, 1.2), 2)
            commissions = [
                {"commission": 0.2},
                {"commission": 0.1, "profit_commission": 0.3, "profit_commission_cap": 0.15},
                {"sliding_scale": "0.5:0.3|0.9:0.15"},
            ]
            return terms | commissions[rng.integers(3)]
        terms |= {"attachment": 2000 if kind == "ilw" else attachment, "limit": limit}
        if kind in ("xl", "ilw"):
            terms |= {"reinstatements": rng.integers(3), "reinstatement_rates": rng.integers(2)}
        if kind == "xl" and self.maybe(0.3):
            terms["aggregate_deductible"] = limit / 2
        return terms

    def contract(self, name, kind=None):
        terms = self.terms(kind or self.rng.choice(INWARD), 40)
        return {"contract_id": name, "cedant": self.rng.choice(CEDANTS), "brokerage": 0.1} | terms

    def cover(self, name, kind, priority):
        if kind == "aps":
            terms = {"type": kind, "smoothing_factor": 0.3, "limit": 30, "loading": 0.2}
            priority = 99
        elif kind == "following":
            terms = {"type": "quota_share", "share": 0.2, "commission": 0.25}
        else:
            terms = self.terms(kind, 25)
            if kind == "quota_share":
                terms["share"] = 0.15
            if kind == "xl" and self.maybe(0.3):
                terms |= {"reinsurer": name, "default_probability": 0.1, "recovery_rate": 0.4}
        if kind in ("xl", "following") and self.maybe(0.3):
            terms["subject"] = "cedant=A"
        return {"contract_id": name, "priority": priority} | terms


def lumpy_losses(company):
    rng, count = company.rng, company.rng.choice([4, 8, 30])
    events = pd.DataFrame({"event_id": range(count), "peril": ["wind", "quake"] * (count // 2)})
    size = np.sort(rng.lognormal(0, 0.9, count))
    rate = rng.uniform(0.3, 1.7, count) / size**1.5
    events = events.assign(rate=0.5 * rate / rate.sum(), industry_loss=(1500 * size).round())
    losses = pd.concat(
        events[["event_id"]].assign(
            cedant=name, mean_loss=(50 * size * rng.lognormal(0, 0.5, count)).round() + 1
        )
        for name in CEDANTS
    )
    if company.maybe(0.3):
        spread = 0.2 * losses["mean_loss"]
        losses = losses.assign(sd_independent=spread, sd_correlated=spread, exposure=50 * spread)
    company.tables |= {"events": events, "losses": losses}
    company.keys.append(f"seed = {rng.integers(1000)}")
    sampling = "random" if company.maybe(0.25) else "stratified"
    company.keys.append(f'catastrophe.sampling = "{sampling}"')


def contracts(company):
    core = {
        "contract_id": "Core",
        "cedant": "A",
        "type": "quota_share",
        "share": 0.8,
        "premium": 60,
    }
    others = [company.contract(f"C{k}") for k in range(company.rng.integers(2, 5))]
    company.tables["contracts"] = pd.DataFrame([core, *others])


def covers(company):
    kinds = company.rng.choice(OUTWARD, company.rng.integers(4), replace=False)
    rows = [company.cover(f"R{k}", kind, 2 * k + 2) for k, kind in enumerate(kinds)]
    company.tables["retrocession"] = pd.DataFrame(rows)


def constraints(company):
    chosen = company.rng.choice(CONSTRAINTS, company.rng.integers(1, 4), replace=False)
    company.keys.append(f"company.constraints = [{', '.join(f'{{ {c} }}' for c in chosen)}]")
    company.keys += ["company.surplus = 300", "company.expense_ratio = 0.03"]


def lines(company):
    if company.maybe(0.3):
        company.keys.append(
            'lines = [{ name = "fire", premium = 12, frequency = { law = "poisson", mean = 3 }, '
            'severity = { law = "lognormal", mu = 0.5, sigma = 1, cap = 80 } }]'
        )


def reserves(company):
    if company.maybe(0.3):
        company.keys += ["company.reserves = 80", "company.reserve_volatility = 0.1"]
    elif company.maybe():
        company.keys += [
            "company.payment_pattern = [0.5, 0.3, 0.2]",
            'company.reserve_classes = [{ name = "reserves", amount = 60, volatility = 0.15 }, '
            '{ name = "old", amount = 40, pattern = [0.2, 0.3, 0.5], volatility = 0.1 }]',
        ]


def investments(company):
    if company.maybe(0.4):
        bonds = (
            'asset_class = "bonds", duration = 4, spread = 0.012, spread_volatility = 0.005, '
            "default_probability = 0.01"
        )
        most = bonds if company.maybe() else 'asset_class = "cash"'
        company.keys += [
            "economy.scenarios = 100",
            f"company.assets = [{{ {most}, weight = 0.9 }}, "
            '{ asset_class = "equities", weight = 0.1 }]',
        ]


def discounting(company):
    if company.has("payment_pattern") and company.maybe(0.7):
        company.keys += [] if company.has("economy") else ["economy.scenarios = 100"]
        company.keys.append("company.discounting = true")
        if company.maybe():
            company.keys.append("company.risk_margin = { cost_of_capital = 0.06 }")


def copula(company):
    signs = {"reserves": "reserve", "economy": "equities", "credit": "spread", "fire": "fire"}
    pairs = [["catastrophe", name, 0.3] for name, sign in signs.items() if company.has(sign)]
    if pairs and company.maybe():
        company.keys.append(f"dependence.correlations = {pairs}")
        if company.maybe():
            company.keys += ['dependence.copula = "t"', "dependence.degrees_of_freedom = 4"]


FEATURES = [lumpy_losses, contracts, covers, constraints, lines, reserves, investments]
FEATURES += [discounting, copula]


def random_company(seed, folder):
    """Return a company. Each feature draws its own numbers, so a new one changes no other."""
    company = Company(None, folder)
    for number, feature in enumerate(FEATURES, 1):
        company.rng = np.random.default_rng([seed, number])
        feature(company)
    company.rng = np.random.default_rng([seed, 0])
    return company
