"""A stored optimisation in the terminal."""

from catdfa.cli.terminal import Money, percent, print_line, print_table, print_warnings
from catdfa.reports.optimisation_text import OptimisedBook
from catdfa.reports.run_view import RunView
from catdfa.storage.run import Run

_SHOWN = 5


def print_optimisation(run: Run) -> None:
    view = RunView(run)
    answer, points = OptimisedBook(view), view.rows("frontier")
    money = Money(run.currency, max(row["required_surplus"] for row in points))
    print_line(f"\n{run.name}: {answer.headline}", "bold")
    print_line(answer.detail)

    figures = {
        "required_surplus": "Surplus required",
        "expected_profit": "Profit",
        "gain": "Gain held out" if answer.held_out else "Gain",
        "gain_se": "Its error",
        "surplus_change": "Change in surplus",
        "surplus_change_se": "Its error",
    }
    print_table(
        f"Frontier ({money.unit})",
        ["", *figures.values()],
        (
            [f"{row['point']} {row['kind']}", *(money(row[name]) for name in figures)]
            for row in points
        ),
    )
    moves = [*answer.largest_moves(up=True)[:_SHOWN], *answer.largest_moves(up=False)[:_SHOWN]]
    moves += [row for row in answer.moves if row["retro"]][: 2 * _SHOWN]
    if moves:
        print_table(
            f"Largest changes ({len(moves)} of {len(answer.moves):,})",
            ["", "Why", "Today", "Chosen", "Return on surplus"],
            (
                [
                    row["contract_id"],
                    answer.why(row),
                    percent(row["share_before"], 2),
                    percent(row["share"], 2),
                    percent(answer.return_of(row)),
                ]
                for row in moves
            ),
            text_columns=2,
        )
    if binding := sorted(view.rows("limits", binding=True), key=lambda row: -row["cost"]):
        print_table(
            f"Profit that a tenth more of each limit would allow ({money.unit})",
            ["", "Profit"],
            (
                [_limit_name(row["limit"], row["kind"]), money(row["cost"])]
                for row in binding[: 2 * _SHOWN]
            ),
        )
    print_warnings(run.warnings)
    files = [name for name in run.manifest["files"] if name.endswith(".csv")]
    print_line(f"\nReady to run: {' and '.join(files)}, in the result's folder.")


def _limit_name(name: str, kind: str) -> str:
    return f"{name}, if dropped" if kind in ("step", "same line") else name
