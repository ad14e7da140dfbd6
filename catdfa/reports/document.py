"""Put a stored run's report together."""

from catdfa.reports.page import Page, Section
from catdfa.reports.run_view import Stored
from catdfa.reports.sections.assumptions import basis_section
from catdfa.reports.sections.capital import capital_section, histogram, result_section
from catdfa.reports.sections.comparison import comparison_page
from catdfa.reports.sections.drivers import driver_section
from catdfa.reports.sections.economy import economy_section
from catdfa.reports.sections.frontier import Study, frontier_section, study_verdict
from catdfa.reports.sections.industry import industry_section
from catdfa.reports.sections.losses import exact_section, loss_section
from catdfa.reports.sections.projection import projection_section
from catdfa.reports.sections.retrocession import cover_section
from catdfa.reports.sections.verdict import run_verdict

MAX_WARNINGS = 6


def report_page(stored: Stored) -> Page:
    manifest = stored.manifest
    page = comparison_page(stored) if stored.is_comparison else _run_page(stored)
    if "study" in manifest:
        study = Study(stored)
        page.kind = "Strategy study"
        page.verdicts = [study_verdict(study), *page.verdicts]
        page.sections = [frontier_section(study), projection_section(study), *page.sections]
    page.warnings = stored.warnings[:MAX_WARNINGS]
    if (more := len(stored.warnings) - MAX_WARNINGS) > 0:
        page.warnings = [*page.warnings, f"{more:,} more are listed at the end"]
    finished = manifest["finished"][:16].replace("T", " ")
    page.footer = f"Stored {finished} UTC by catdfa {manifest['versions']['catdfa']}."
    if fingerprint := manifest.get("fingerprint"):
        page.footer += f" Fingerprint of the inputs: {fingerprint[:16]}."
    return page


def _run_page(stored: Stored) -> Page:
    years, as_of = stored.manifest["years"], stored.model["as_of"]
    subtitle = f"{years:,} version{'s' * (years > 1)} of the year" + f" from {as_of}" * bool(as_of)
    if samples := stored.model["catastrophe"]["samples"]:
        subtitle += f": {samples:,} sample{'s' * (samples > 1)} of {years // samples:,} years"
    stress = stored.model["stresses"].get(stored.manifest["stress"], {})
    if description := stress.get("description"):
        subtitle += f". Stress: {description}"
    sections = [
        capital_section(stored),
        _losses(stored),
        exact_section(stored),
        result_section(stored),
        driver_section(stored),
        cover_section(stored),
        industry_section(stored),
        economy_section(stored),
        basis_section(stored),
    ]
    kind = "Capital and risk report" if stored.has_capital else "Loss report"
    return Page(kind, stored.name, subtitle, [run_verdict(stored)], sections)


def _losses(stored: Stored) -> Section:
    """Where there is no result to draw, the distribution is of the loss."""
    section = loss_section(stored)
    if section.blocks and not stored.has_capital:
        what = "Annual gross loss" if stored.is_ceded else "Annual loss"
        losses = stored.years["gross_loss"].to_numpy()
        section.blocks = [*section.blocks, *histogram(stored, losses, what, zeros=False)]
    return section
