"""The page itself, in headless Chromium."""

import shutil

import pytest

from tests.daemon.rig import DEADLINE, FREQUENCY, until
from tests.views.examples import full_result, result
from tests.web.rig import MARKUP, heartbeat, publishing, site

pytestmark = pytest.mark.needs("chromium", module="playwright")

OFFLINE = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
)


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE)


@pytest.fixture
def page(browser):
    """It must end without a script's error, and without having asked another host for anything."""
    page, errors, hosts = browser.new_page(viewport={"width": 1400, "height": 900}), [], set()
    page.set_default_timeout(1000 * DEADLINE)
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: hosts.add(request.url.split(":")[1]))
    yield page
    page.close()
    assert (errors, hosts) == ([], {"//127.0.0.1"})


def showing(page, selector, text):
    page.locator(selector, has_text=text).first.wait_for()


def tones_on(page):
    """The table's frequencies and amplitudes, in hertz and volts."""
    rows = (row.split("\t") for row in page.locator("tbody tr").all_inner_texts())
    return [
        (round(float(cells[1].split()[0]), 1), round(volts(*cells[3].split()), 1)) for cells in rows
    ]


def volts(number, unit):
    return float(number) * {"V": 1, "mV": 1e-3}[unit]


def charted(page, chart):
    return page.evaluate(f"document.querySelector('{chart}').data?.at(-1).y ?? []")


@pytest.mark.slow
def test_it_follows_a_daemon_through_a_change_its_death_and_its_return(page, make_daemon):
    limits = [{"name": "carrier", "frequency": [120, 130]}]
    daemon = make_daemon(limits=limits, measure={"interval": 0.25, "tones": 4}).start()
    before = daemon.status_when(lambda status: status["seq"] > 2)["seq"]
    with site(daemon.publish) as served:
        page.goto(served.url)
        showing(page, "#summary", "all is well")
        until(lambda: tones_on(page) == [(FREQUENCY, 1.0)])
        until(lambda: len(charted(page, ".amplitude")) > before)

        daemon.play((140, 0.7), (310, 0.3))
        until(lambda: tones_on(page) == [(140, 0.7), (310, 0.3)])
        showing(page, ".problem", "alarm carrier: no tone lies from 120 to 130 Hz")
        assert "1 problem" in page.title()
        until(lambda: charted(page, ".amplitude")[-1] == pytest.approx(0.7, abs=0.01))
        assert charted(page, ".amplitude")[0] == pytest.approx(1, abs=0.01)
        page.locator("tbody tr").last.click()
        showing(page, "figcaption", "Amplitude of tone 2")
        assert charted(page, ".amplitude")[0] is None
        assert charted(page, ".amplitude")[-1] == pytest.approx(0.3, abs=0.01)

        daemon.kill()
        showing(page, ".stale .problem", "the daemon has not been heard from")
        assert served.ask("/healthz")[0] == 503
        daemon.edit(instrument={"tones": [{"frequency": 125}]})
        daemon.launch()
        showing(page, "#summary", "all is well")
        until(lambda: tones_on(page) == [(125, 1.0)])

    showing(page, ".cut-off .problem", "the page's server does not answer")
    with site(daemon.publish, port=served.port):
        showing(page, "#summary", "all is well")


@pytest.mark.slow
def test_markup_stays_text_and_every_figure_fits_a_narrow_screen(page):
    verdict = {"name": MARKUP, "passed": False, "reason": MARKUP}
    marked = full_result(instrument=MARKUP, unit=MARKUP, warnings=[MARKUP], limits=[verdict])
    alarm = {"name": MARKUP, "reason": MARKUP, "time": marked["time"]}
    plain, empty = full_result(instrument="plain"), result(instrument="quiet")
    messages = (
        *(marked, heartbeat(marked, alarms=[alarm], driver=MARKUP)),
        *(plain, heartbeat(plain), empty, heartbeat(empty, state="no_tones")),
    )
    with publishing(*messages) as endpoint, site(endpoint) as served:
        page.goto(served.url)
        until(lambda: page.locator(".levels .plot-container").count() == 3)
        first, second, third = page.locator(".panel").all()
        for part in ("h2", ".warning", ".problem", ".limits", ".where", "tbody", "figcaption"):
            assert MARKUP in first.locator(part).first.text_content(), part
        assert page.locator("main script, main img").count() == 0 and "ran" not in page.title()

        text = second.inner_text()
        for words in ("decays in 1.2 ms", "harmonic 2 of #1", "THD -45.1 dB", "200 µV", "floor"):
            assert words in text
        assert "no tone stands out" in third.text_content()

        page.set_viewport_size({"width": 360, "height": 740})
        until(lambda: page.evaluate("document.documentElement.scrollWidth") == 360)
        assert second.locator(".scroll").evaluate("box => box.scrollWidth <= box.clientWidth")
