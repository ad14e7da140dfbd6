"""``catdfa report``."""

from typing import Annotated

from cyclopts import Parameter

from catdfa.cli.terminal import print_line


def report(
    run: Annotated[str, Parameter(help="The folder of a run, study or comparison.")],
    /,
    *,
    excel: Annotated[bool, Parameter(help="Also write the result tables as a workbook.")] = False,
    csv: Annotated[bool, Parameter(help="Also write the result tables as CSV.")] = False,
    ept: Annotated[bool, Parameter(help="Also write the curves as Oasis ORD EPT files.")] = False,
) -> None:
    """Redraw a run's report, or export it to Excel or Oasis."""
    from catdfa.flows import report as reporting

    for path in reporting.report(run, excel=excel, csv=csv, ept=ept):
        print_line(f"Wrote {path}")
