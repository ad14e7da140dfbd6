"""The projection without APS, for one trial at a time in plain Python, from the manual's words."""

import numpy as np

from catdfa.components.company.investment import portfolio_return
from catdfa.scenarios.market import cycle


def plain_trial(trials, strategy, k):
    """The accounts of the trial at position k, as a row for each year."""
    inputs, market, s = trials.inputs, trials.market, strategy
    company, book, ceded = inputs.company, inputs.book, inputs.programmes[s.retrocession]
    scenario, fixed = trials.scenario[k], inputs.settings.fixed_expense_share
    levels = [1.0, *inputs.cost_level()[scenario]]
    prices = [1.0, *trials.next_price[k]]
    returns = portfolio_return(inputs.economy, company.assets)[scenario]
    yields = inputs.short_yield()[scenario]
    working = cycle.working_limit(market, book.gross_loss)
    todays_capital = company.surplus / (1 - inputs.settings.current.debt_ratio)
    opening_capital = company.surplus / (1 - s.debt_ratio)

    def planned(t):
        response = np.interp(prices[t], *zip(*s.response_table, strict=True))
        return s.leverage * opening_capital / todays_capital * response * (1 + s.growth) ** t

    def capital_for(volume, t):
        return volume * levels[t] * todays_capital / s.leverage

    surplus, debt, tax_losses, rows = company.surplus, opening_capital - company.surplus, 0.0, []
    for t, y in enumerate(trials.years[k]):
        if surplus < 0:
            balances = {name: rows[-1][name] for name in ("closing_surplus", "debt", "ruined")}
            rows.append(dict.fromkeys(rows[-1], 0.0) | balances | {"opening_surplus": surplus})
            continue
        volume = min(planned(t), (surplus + debt) / capital_for(s.minimum_capital, t))
        size, price, theta = volume * levels[t], prices[t], market.retention_share
        rate = size * price ** (1 - theta) / (1 + market.growth_penalty * (volume - 1))
        cover = size * price**market.retrocession_sensitivity
        shift = (price**-theta - 1) * min(book.gross_loss[y], working) / market.working_share
        retention = 1 + shift / book.gross_loss[y]

        premium = rate * book.premium[y]
        reinstatement = rate * retention * book.reinstatement_premium[y]
        ceded_premium = rate * ceded.shared_premium[y] + cover * ceded.premium[y]
        ceded_reinstatement = retention * (
            rate * ceded.shared_reinstatement_premium[y] + cover * ceded.reinstatement_premium[y]
        )
        expenses = rate * book.acquisition_cost[y] + company.expense_ratio * premium
        expenses += company.expenses * (fixed * levels[t] + (1 - fixed) * size)
        net_loss = size * retention * (book.gross_loss[y] - ceded.loss[y])
        kept = premium - ceded_premium - expenses
        claims = net_loss - reinstatement + ceded_reinstatement
        underwriting = kept - claims + levels[t] * book.other_result[y]

        funds = surplus + debt + kept * (1 - company.premium_timing)
        funds -= claims * max(1 - company.claim_lag - ceded.claim_time[y], 0)
        investment = returns[t] * max(funds, 0)
        interest = debt * (
            yields[t] + s.debt_spread + s.debt_spread_slope * debt / (surplus + debt)
        )
        before_tax = underwriting + investment - interest
        tax = s.tax_rate * max(before_tax - tax_losses, 0)
        tax_losses = max(tax_losses - before_tax, 0)
        profit = before_tax - tax

        opening, surplus, dividends, raised = surplus, surplus + profit, 0.0, 0.0
        need = capital_for(planned(t + 1), t + 1) * (1 - s.debt_ratio)
        least = s.minimum_surplus * company.surplus
        if 0 <= surplus < s.raise_below * need:
            raised = min(need - surplus, s.raise_limit * company.surplus)
        elif surplus >= 0:
            spare = surplus - max(s.minimum_capital * need, least)
            dividends = max(min(s.dividend_payout * profit, spare), 0)
            excess = surplus - dividends - max(s.special_dividend_above * need, least)
            dividends += s.special_dividend_share * max(excess, 0)
        surplus += raised - dividends
        if surplus >= 0:
            target = surplus * s.debt_ratio / (1 - s.debt_ratio)
            most = surplus * s.maximum_debt_ratio / (1 - s.maximum_debt_ratio)
            after_loss = {
                "hold": debt,
                "repay": min(debt, target),
                "borrow": max(debt, min(debt - profit, most)),
            }
            debt = target if profit >= 0 else after_loss[s.debt_after_loss]
        rows.append(
            {
                "volume": volume, "premium": premium, "reinstatement_premium": reinstatement,
                "ceded_premium": ceded_premium + ceded_reinstatement, "net_loss": net_loss,
                "expenses": expenses, "underwriting_result": underwriting,
                "investment_result": investment, "interest": interest, "tax": tax,
                "profit": profit, "dividends": dividends, "capital_raised": raised,
                "opening_surplus": opening, "closing_surplus": surplus, "debt": debt,
                "ruined": float(surplus < 0),
            }
        )  # fmt: skip
    return rows
