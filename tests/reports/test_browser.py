"""Each kind of report, opened from its file in a real browser."""

from contextlib import contextmanager
from pathlib import Path


@contextmanager
def opened(browser, run):
    """The drawn page. Leaving it fails on any console message, error or other request."""
    address, complaints, requests = Path(run.path, "report.html").as_uri(), [], []
    page = browser.new_page(viewport={"width": 1200, "height": 900}, offline=True)
    page.set_default_timeout(120_000)
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error.message))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address)
    page.wait_for_selector("body.drawn")
    assert page.locator(".chart:has(.main-svg)").count() == page.locator(".chart").count() > 0
    yield page
    page.close()
    assert complaints == []
    assert requests == [address]


def _texts(page, selector):
    return page.locator(selector).all_text_contents()


def _hover(page, title, point):
    """The label that appears when the mouse is on the first such point of a chart."""
    chart = page.locator(f'.chart[aria-label="{title}"]')
    chart.locator(point).first.hover(force=True)
    return chart.locator(".hovertext").text_content()


def _overflow(page):
    return page.evaluate("document.documentElement.scrollWidth - innerWidth")


def test_run_report_draws_and_prints(browser, example_run):
    with opened(browser, example_run) as page:
        assert "held against" in page.locator(".headline").text_content()
        assert page.locator(".modebar-btn").count() == 0
        page.set_viewport_size({"width": 420, "height": 800})
        page.wait_for_function("() => document.querySelector('.chart').layout.width < 420")
        assert _overflow(page) <= 0

        page.evaluate(
            """addEventListener("beforeprint", () => {
                window.unfitted = [...document.querySelectorAll(".chart")].filter(
                    (chart) => chart.querySelector("svg").getAttribute("width") != chart.clientWidth
                ).length;
            })"""
        )
        assert page.pdf(format="A4").startswith(b"%PDF")
        assert page.evaluate("window.unfitted") == 0


def test_loss_report_draws_the_exact_points(browser, bare_run):
    with opened(browser, bare_run) as page:
        assert _texts(page, ".legendtext") == ["Simulated", "Exact"] * 2


def test_names_stay_text_in_a_study(browser, awkward_study, names):
    with opened(browser, awkward_study) as page:
        assert page.evaluate("window.ran") is None
        assert page.locator("main img, main a[href='x'], .chart a").count() == 0
        assert page.title().startswith(names.model)
        assert _texts(page, "h1") == [names.model]
        in_tables = [*names.contracts, *names.cedants, *names.labels, *names.covers]
        in_tables += [names.reinsurer, names.event, names.constraint, names.strategy]
        assert set(in_tables) <= set(_texts(page, "td"))
        assert {*names.cedants, *names.covers, names.constraint} <= set(_texts(page, ".ytick"))
        assert names.market in _texts(page, ".legendtext")
        assert _hover(page, "What each cover costs", ".bars path").startswith(names.covers[0])
        cedant = _hover(page, "By cedant", ".bars path")
        assert cedant.startswith(tuple(names.cedants))

        frontier = page.locator('.chart[aria-label="Return against risk"]')
        labels = []
        for point in frontier.locator(".scatterlayer .trace:last-child path.point").all():
            point.hover(force=True)
            page.wait_for_timeout(120)  # plotly spaces its hovers 50 ms apart
            labels.append(frontier.locator(".hovertext").text_content())
        assert any(f": {names.strategy}Return" in label for label in labels)


def test_names_stay_text_in_a_comparison(browser, awkward_comparison):
    with opened(browser, awkward_comparison) as page:
        assert page.evaluate("window.ran") is None
        for place in (".legendtext", ".ytick", "td"):
            assert "=<b>other</b>" in _texts(page, place)
