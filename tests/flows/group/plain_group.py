"""A group's covers in plain loops, and small models to set against them."""

from collections import defaultdict

import numpy as np
import pandas as pd

DESKS, LABELS, REGIONS = ("A", "B", "C"), ("x", "y"), ("north", "south")
ECONOMY = "economy = { scenarios = 8, inflation_mean = 0, inflation = 0, inflation_volatility = 0, inflation_yield_sensitivity = 0 }\n"  # noqa: E501


def random_book(rng, years):
    """Return losses and contracts. Each contract takes all of its own cedant's losses."""
    contracts = pd.DataFrame(
        {"contract_id": d + s, "cedant": d + s, "type": "quota_share", "desk": d, "segment": s}
        | {"premium": float(rng.integers(20, 60)), "commission": rng.integers(0, 30) / 100}
        for d in DESKS
        for s in LABELS
    )
    rows, event = [], 0
    for year in range(1, years + 1):
        for day in sorted(rng.choice(np.arange(1, 366), rng.integers(0, 4), replace=False)):
            event, region = event + 1, rng.choice(REGIONS)
            hit = contracts["cedant"][rng.random(len(contracts)) < (0.6 if event > 1 else 1)]
            rows += [(year, event, day, "wind", region, c, rng.exponential(30)) for c in hit]
    names = ["year", "event_id", "day", "peril", "region", "cedant", "loss"]
    return pd.DataFrame(rows, columns=names), contracts


def random_covers(rng, entities):
    """Return covers at three priorities. At each, entities cede only in one random order."""
    rows = []
    for priority in (1, 2, 3):
        order = list(rng.permutation(list(entities)))
        for place, buyer in enumerate(order):
            for _ in range(rng.integers(0, 3) if buyer in DESKS or priority > 1 else 0):
                row = {"contract_id": f"R{len(rows)}", "buyer": buyer, "priority": priority}
                row["reinsurer"] = rng.choice([*order[place + 1 :], "Outside"])
                row["type"] = kind = rng.choice(["quota_share", "xl", "aggregate_xl"])
                row["share"], row["commission"] = rng.integers(10, 50) / 100, 0.1
                if kind != "quota_share":
                    row |= {"attachment": rng.integers(1, 40), "limit": rng.integers(10, 60)}
                    row["premium"] = rng.integers(1, 9)
                if kind == "xl":
                    row |= {"reinstatements": 1, "regions": rng.choice(["", *REGIONS])}
                if kind != "quota_share" and buyer in DESKS and rng.random() < 0.4:
                    row["subject"] = f"segment={rng.choice(LABELS)}"
                rows.append(row)
    return pd.DataFrame(rows)


def plain_year(losses, contracts, covers, collateral):
    """Return one year's net loss and underwriting result by entity, and recoveries by cover."""
    book, result, recovered = contracts.set_index("cedant"), defaultdict(float), defaultdict(float)
    premium = defaultdict(float)
    for _, own in book.iterrows():
        premium[own["desk"]] += own["premium"]
        result[own["desk"]] += own["premium"] * (1 - own["commission"])
    events, reinstated, left = [], defaultdict(float), dict(collateral)
    for _, own in losses.groupby("day"):
        held = defaultdict(float)  # by entity and segment
        for row in own.itertuples():
            held[row.cedant[0], row.cedant[1]] += row.loss
        events.append((own["region"].iloc[0], held))

    for _, level in covers.groupby("priority"):
        level = [{k: v for k, v in c.items() if v == v} for c in level.to_dict("records")]
        so_far, back = defaultdict(float), defaultdict(float)
        for region, held in events:
            before, owed = dict(held), {}
            for c in level:
                name, segments = c["contract_id"], c.get("subject", "=xy").split("=")[1]
                parts = {s: before.get((c["buyer"], s), 0.0) for s in segments}
                loss = sum(parts.values()) * (c.get("regions", "") in ("", region))
                paid, price, old = loss, 0.0, so_far[name]
                if c["type"] == "xl":
                    paid = min(max(loss - c["attachment"], 0), c["limit"], 2 * c["limit"] - old)
                    restored = min(old + paid, c["limit"]) - min(old, c["limit"])
                    price, so_far[name] = c["premium"] * restored / c["limit"], old + paid
                elif c["type"] == "aggregate_xl":
                    so_far[name] += loss
                    layer = np.clip(np.array([old, old + loss]) - c["attachment"], 0, c["limit"])
                    paid = layer[1] - layer[0]
                owed[name] = paid * c["share"], price * c["share"], parts
            due = defaultdict(float)
            for c in level:
                due[c["reinsurer"]] += owed[c["contract_id"]][0]
            for c in level:
                (paid, price, parts), giver = owed[c["contract_id"]], c["reinsurer"]
                cut = min(left.get(giver, np.inf) / due[giver], 1) if due[giver] else 1
                recovered[c["contract_id"]] += paid * cut
                back[c["contract_id"]] += price * cut
                for segment, part in parts.items() if paid else ():
                    held[c["buyer"], segment] -= paid * cut * part / sum(parts.values())
                    held[giver, segment] += paid * cut * part / sum(parts.values())
            left = {name: max(own - due[name], 0) for name, own in left.items()}
        premium_before, reinstated_before = dict(premium), dict(reinstated)
        for c in level:
            price, again = c.get("premium", 0) * c["share"], back[c["contract_id"]]
            if c["type"] == "quota_share":
                price = c["share"] * max(premium_before.get(c["buyer"], 0), 0)
                again = c["share"] * reinstated_before.get(c["buyer"], 0)
            for party, sign in ((c["buyer"], -1), (c["reinsurer"], 1)):
                premium[party] += sign * price
                reinstated[party] += sign * again
                result[party] += sign * (price * (1 - c["commission"]) + again)
    net = defaultdict(float)
    for _, held in events:
        for (entity, _), loss in held.items():
            net[entity] += loss
            result[entity] -= loss
    return net, result, recovered


def entity_text(name, **keys):
    subject = [f'subject = "desk={name}"'] * (name in DESKS and "subject" not in keys)
    lines = [f'name = "{name}"', *subject, *(f"{key} = {value}" for key, value in keys.items())]
    return "\n[[entities]]\n" + "\n".join(lines) + "\n"
