"""An optimisation's answer in words, for its report and the terminal."""

from __future__ import annotations

import math

from catdfa.estimates import NOISE_ERRORS
from catdfa.reports.run_view import RunView
from catdfa.reports.table import Row
from catdfa.reports.units import PERCENT, counted

_OPTIMUM = {
    "global": "On the searched years, no shares within the limits do better.",
    "local": "It is a local optimum: other shares might do better.",
    "unfinished": "The search was still gaining when it stopped, so this is not an optimum.",
}


class OptimisedBook:
    """A stored optimisation's result, and the sentences that describe it.

    ``today`` and ``chosen`` are rows of the table ``frontier``. ``moves`` are the rows of
    ``shares`` in which the share changes.
    """

    def __init__(self, view: RunView) -> None:
        self.money, self.facts = view.money, view.manifest["optimisation"]
        self.today, self.chosen = (view.rows("frontier", kind=k)[0] for k in ("today", "chosen"))
        self.moves = [row for row in view.rows("shares") if row["share"] != row["share_before"]]
        self.held_out: int = self.facts["years_held_out"]

    def with_error(self, column: str, size: bool = False) -> str:
        """Write a figure of the chosen point with its standard error; with ``size``, unsigned."""
        value, error = self.chosen[column], self.chosen[f"{column}_se"]
        text = self.money.full(abs(value) if size else value)
        return text if math.isnan(error) else f"{text} (standard error {self.money.full(error)})"

    @property
    def headline(self) -> str:
        """One sentence on whether the chosen shares beat today's."""
        verdict = self.facts["verdict"]
        if not self.moves:
            return "The search found nothing better than today's shares."
        if verdict == "unclear":
            is_clear_alone = self.chosen["gain"] > NOISE_ERRORS * self.chosen["gain_se"]
            gain = self.with_error("net_gain" if is_clear_alone else "gain")
            after = ", after paying for the surplus that it requires," if is_clear_alone else ""
            doubt = "is within sampling error: today's shares may be as good"
            return f"The gain of {gain}{after} {doubt}."
        amount = self.money.full(abs(self.chosen["gain"]))
        years = "" if self.held_out else ", on the years that chose them"
        return f"The chosen shares earn {amount} a year {verdict} than today's{years}."

    @property
    def detail(self) -> str:
        chosen, money = self.chosen, self.money
        way = "rises" if chosen["surplus_change"] > 0 else "falls"
        changes = (
            f"profit changes by {self.with_error('gain')}, and required surplus {way} by "
            f"{self.with_error('surplus_change', size=True)}"
        )
        if not self.moves:
            sentences = []
        elif not self.held_out:
            sentences = [f"On the years that chose the shares, which flatter them, {changes}."]
        else:
            sentences = [
                f"On {counted(self.held_out, 'year')} that the search did not see, {changes}."
            ]
            if chosen["net_gain"] < chosen["gain"]:
                sentences.append(
                    "Charging the hurdle for the surplus that only those years require leaves "
                    f"{self.with_error('net_gain')}."
                )
        limit = money.full(self.facts["surplus"])
        if hurdle := self.facts["hurdle"]:
            sentences.append(f"At the limit of {limit}, more surplus would earn {PERCENT(hurdle)}.")
        else:
            sentences.append(f"The limit of {limit} on surplus does not bind.")
        return " ".join([*sentences, _OPTIMUM[self.facts["optimum"]]])

    def largest_moves(self, *, up: bool) -> list[Row]:
        """Return the contracts that grow (``up``) or shrink, largest change in premium first."""
        rows = [r for r in self.moves if not r["retro"] and (r["share"] > r["share_before"]) == up]
        return sorted(rows, key=lambda row: -abs(row["premium_change"]))

    def why(self, row: Row) -> str:
        """Say why a share moves. It may move against its own return, to meet another limit."""
        if row["bound"] == "replaced":
            return "Replaced by a candidate"
        if row["bound"] == "fixed":
            return "Set by its bounds"
        profit, surplus, value = (row[f"marginal_{n}"] for n in ("profit", "surplus", "value"))
        grows = row["share"] > row["share_before"]
        if abs(value) <= 0.02 * abs(profit):
            return "At the hurdle"
        if (value > 0) != grows:
            if row["capped_by"]:
                return f"Capped by the {row['capped_by']}"
            is_tied = self.facts["settings"]["same_line"] and not row["retro"]
            return "Follows its programme" if is_tied else "Close to the hurdle, or at a bound"
        if surplus <= 0 and profit >= 0:
            return "Earns, with no more surplus"
        if surplus >= 0 and profit <= 0:
            return "Loses money"
        if surplus < 0:
            return "Saves surplus cheaply" if grows else "Saves surplus too dearly"
        return "Beats the hurdle" if grows else "Below the hurdle"
