"""Put a stored run's report together."""

from catdfa.reports.page import Page, Section
from catdfa.reports.run_view import RunView
from catdfa.reports.sections.assumptions import assumptions_section
from catdfa.reports.sections.balance_sheet import balance_sheet_section
from catdfa.reports.sections.capital import capital_section, histogram, result_section
from catdfa.reports.sections.comparison import comparison_page
from catdfa.reports.sections.dependence import dependence_section
from catdfa.reports.sections.drivers import driver_section
from catdfa.reports.sections.economy import economy_section
from catdfa.reports.sections.entity import entity_sections
from catdfa.reports.sections.explanation import explanation_page
from catdfa.reports.sections.frontier import StudyView, frontier_section, study_verdict
from catdfa.reports.sections.group import group_section, group_verdict
from catdfa.reports.sections.industry import industry_section
from catdfa.reports.sections.losses import exact_section, loss_section
from catdfa.reports.sections.optimisation import optimisation_page
from catdfa.reports.sections.projection import projection_section
from catdfa.reports.sections.retrocession import cover_section
from catdfa.reports.sections.validation import validation_page
from catdfa.reports.sections.verdict import run_subtitle, run_verdict
from catdfa.reports.sections.views import views_section
from catdfa.reports.sections.zones import zone_section

MAX_WARNINGS = 6
_PAGES = {
    "comparison": comparison_page,
    "explanation": explanation_page,
    "optimisation": optimisation_page,
    "validation": validation_page,
}


def report_page(view: RunView) -> Page:
    manifest = view.manifest
    page = _PAGES.get(view.kind, _run_page)(view)
    if "study" in manifest:
        study = StudyView(view)
        page.kind = "Strategy study"
        page.verdicts = [study_verdict(study), *page.verdicts]
        page.sections = [frontier_section(study), projection_section(study), *page.sections]
    page.warnings = view.warnings[:MAX_WARNINGS]
    if (more := len(view.warnings) - MAX_WARNINGS) > 0:
        page.warnings = [*page.warnings, f"{more:,} more are listed at the end"]
    finished = manifest["finished"][:16].replace("T", " ")
    page.footer = f"Stored {finished} UTC by catdfa {manifest['versions']['catdfa']}."
    if fingerprint := manifest.get("fingerprint"):
        page.footer += f" Fingerprint of the inputs: {fingerprint[:16]}."
    return page


def _run_page(view: RunView) -> Page:
    sections = [
        capital_section(view),
        group_section(view),
        balance_sheet_section(view),
        dependence_section(view),
        _losses(view),
        exact_section(view),
        views_section(view),
        result_section(view),
        driver_section(view),
        cover_section(view),
        zone_section(view),
        industry_section(view),
        economy_section(view),
        *entity_sections(view),
        assumptions_section(view),
    ]
    kind = "Capital and risk report" if view.has_capital else "Loss report"
    verdicts = [run_verdict(view), *([group_verdict(view)] if view.rows("entities") else [])]
    return Page(kind, view.name, run_subtitle(view), verdicts, sections)


def _losses(view: RunView) -> Section:
    """Return the section on losses. A report with no result to draw gets their histogram here."""
    section = loss_section(view)
    if section.blocks and not view.has_capital:
        what = "Annual gross loss" if view.has_retrocession else "Annual loss"
        losses = view.years["gross_loss"].to_numpy()
        section.blocks = [*section.blocks, *histogram(view, losses, what, zeros=False)]
    return section
