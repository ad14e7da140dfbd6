"""The commands by job, each with the summary and example that its help shows."""

from typing import NamedTuple


class Command(NamedTuple):
    """A function called ``name`` in ``catdfa.cli.MODULE``, and the arguments of an example."""

    name: str
    module: str
    summary: str
    example: str


# fmt: off
JOBS = {
    "Build a model": [
        Command("init", "run", "Write an example model to edit.",
                "demo"),
        Command("read", "read", "Show how one file is read, cell by cell, and give its recipe.",
                "demo/contracts.csv --as contracts"),
        Command("check", "run", "Find a model's mistakes without running it.",
                "demo"),
    ],
    "Set capital": [
        Command("run", "run", "Simulate the book and store the run.",
                "demo --direct --out runs/base"),
        Command("show", "run", "Print a stored run's summary, or its results by any label.",
                "runs/base --by territory"),
        Command("report", "report", "Redraw a run's report, or export it to Excel or Oasis.",
                "runs/base --excel"),
        Command("stress", "compare", "Run the model's named stresses and compare them.",
                "demo --name active_season --direct"),
        Command("study", "study", "Compare five-year strategies and find the efficient frontier.",
                "--run runs/base --direct"),
    ],
    "Underwrite and buy cover": [
        Command("price", "price", "Price contracts or retrocession against a stored run.",
                "runs/base demo/retro_candidates.csv --retro"),
        Command("desk", "desk", "Quote against a stored run in the browser, as you type.",
                "runs/base"),
        Command("users", "desk", "List, add or revoke the people who may use a run's desk.",
                "runs/base --add NAME --role underwriter"),
        Command("optimise", "optimise", "Choose the shares that earn most for a required surplus.",
                "runs/base --max-limit cedant=6e7 --direct"),
        Command("event", "event", "Estimate a landed event's loss, and the cover left.",
                "runs/base 90001 90002 --date 2027-09-15"),
    ],
    "Close a quarter and validate": [
        Command("compare", "compare", "Show what changed between stored runs.",
                "runs/january runs/april"),
        Command("explain", "explain", "Say why capital moved between two runs, step by step.",
                "runs/january runs/april --direct"),
        Command("validate", "validate", "Test a model: stability, sensitivities and a back-test.",
                "runs/base --history history.csv --direct"),
        Command("serve", "serve", "Serve the quarterly run and on-demand study through Prefect.",
                "demo --timezone Atlantic/Bermuda"),
    ],
    "Actuarial methods": [
        Command("fit", "fit", "Rank claim-size or claim-count laws on a file of claims.",
                "claims.csv --truncation 5000"),
        Command("aggregate", "aggregate", "Work out the exact distribution of a year's claims.",
                "--frequency poisson:mean=40 --severity lognormal:mu=9,sigma=1.5"),
        Command("ruin", "ruin", "Work out the probability of ruin.",
                "--severity lomax:alpha=2,scale=1 --loading 0.1 --surplus 10 100"),
        Command("retention", "retention", "Find the best reinsurance retentions.",
                "insurer --cover xl --profit 50e6 80e6"),
    ],
}
# fmt: on
COMMANDS = [command for commands in JOBS.values() for command in commands]
