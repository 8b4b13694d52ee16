"""The pages of the nightly runs in a browser, on a home with a month of nights."""

import shutil

import pytest
from playwright.sync_api import expect

from allotflow.ui import ops
from allotflow.ui.pages import link
from tasks.publish.history import history
from tasks.publish.reconcile import recover
from tasks.store.home import Home
from tests.instances.nights import day, run_night, write_drop
from tests.instances.watched import HOSTILE_ID, HOSTILE_NAME, at, fill_month, solved, store

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("browser")]

CAMPUS = link("/nights/dataset", dataset="campus")


@pytest.fixture(scope="module")
def month(tmp_path_factory):
    home = Home.at(tmp_path_factory.mktemp("month"))
    return home, fill_month(home)


@pytest.fixture
def home(month, request, tmp_path):
    """The month's home, or for a test that changes it, a copy."""
    if not getattr(request, "param", None):
        return month[0]
    return Home.at(shutil.copytree(month[0].root, tmp_path / "home", symlinks=True))


@pytest.fixture(autouse=True)
def morning(monkeypatch):
    monkeypatch.setattr(ops, "now", lambda: at(29, 9))


def row_of(tab, dataset):
    return tab.locator(".dataset").filter(has=tab.get_by_role("link", name=dataset, exact=True))


def test_the_nights_that_need_attention_come_first_and_lead_to_what_to_do(tab):
    tab.goto("/nights")
    expect(tab.locator("h1")).to_have_text("5 of 8 datasets need attention")
    names = ["north", "stalled", "east", "south", HOSTILE_NAME, "campus", "one-off", "weekly"]
    expect(tab.locator(".dataset h3")).to_have_text(names)
    statuses = ["missing", "missing", "invalid", "undecided", "infeasible", "optimal", "feasible", "optimal"]
    expect(tab.locator(".dataset .context .status")).to_contain_text(statuses)
    strip = row_of(tab, "campus").locator(".strip [aria-hidden]")
    assert "".join(strip.all_inner_texts()) == "!✓✓\N{EN DASH}≈✓✓\N{EN DASH}✓✓✓✓✓✓"

    row_of(tab, "stalled").get_by_role("link", name="What to do").click()
    expect(tab.locator("pre")).to_contain_text(f"--dataset=stalled --date {day(29)}")
    tab.get_by_role("link", name="All datasets").click()
    row_of(tab, "east").get_by_role("link", name="What to correct").click()
    expect(tab.frame_locator("iframe").locator("#findings")).to_contain_text(HOSTILE_ID)


def test_a_dataset_has_trends_with_gaps_and_tells_its_runs_apart(tab, month):
    tab.goto(CAMPUS)
    placed = tab.locator("#trend-1")
    expect(placed.locator("circle")).to_have_count(27)
    gaps = [f"{day(16)}: invalid", f"{day(19)}: missing", f"{day(23)}: missing"]
    expect(placed.locator(".gap")).to_have_text(gaps)
    assert placed.locator(".line").get_attribute("d").count("M") == 4
    tab.get_by_text("The figures of each night").click()
    expect(tab.locator("#trends tbody tr")).to_have_count(30)
    expect(tab.locator("#trends tbody tr").first.locator("td").nth(2)).to_have_text("16")
    expect(tab.locator("#blocking td")).to_have_text([HOSTILE_ID, "2", "4", str(day(10))])

    for state, run_id in month[1].items():
        row = tab.locator("#runs tr", has_text=state)
        row.get_by_role("link", name="report").click()
        expect(tab.locator("main .notice")).to_contain_text(f"This run was {state}")
        assert run_id in tab.url
        tab.get_by_role("link", name="campus").click()


def test_the_keyboard_reaches_a_difference_and_a_report_with_its_charts(tab):
    def go_to(target):
        expect(target).to_be_visible()
        for _ in range(60):
            tab.keyboard.press("Tab")
            if target.evaluate("node => node === document.activeElement"):
                return
        pytest.fail(f"The keyboard does not reach {target}")

    tab.goto("/nights")
    go_to(tab.get_by_role("link", name="campus"))
    tab.keyboard.press("Enter")
    go_to(tab.locator("#before"))
    tab.keyboard.press("ArrowDown")
    go_to(tab.get_by_role("button", name="Compare"))
    tab.keyboard.press("Enter")
    expect(tab.locator(".side time")).to_have_text([str(day(27)), str(day(29))])
    expect(tab.locator("#new li")).to_have_text(["S00014", "S00015"])
    expect(tab.locator("#moves tbody tr").first).to_be_visible()
    go_to(tab.get_by_role("link", name=str(day(29))))
    tab.keyboard.press("Enter")
    expect(tab.frame_locator("iframe").locator("#ranks svg .point").first).to_be_visible()


def test_hostile_names_stay_text_and_every_page_fits_a_phone(tab):
    def check(text):
        expect(tab.locator("main")).to_contain_text(text)
        tab.wait_for_load_state()
        assert tab.locator("main :is(img, script)").count() == 0
        assert tab.evaluate("document.documentElement.scrollWidth") <= 375

    tab.set_viewport_size({"width": 375, "height": 700})
    tab.goto(CAMPUS)
    tab.get_by_text("The figures of each night").click()
    check(HOSTILE_ID)
    tab.goto("/nights")
    check(HOSTILE_NAME)
    tab.get_by_role("link", name=HOSTILE_NAME).click()
    expect(tab.locator("h1")).to_have_text(HOSTILE_NAME)
    check(HOSTILE_ID)
    tab.get_by_role("button", name="Compare").click()
    check(f"{HOSTILE_ID}11")
    tab.get_by_role("link", name=str(day(29))).click()
    expect(tab.frame_locator("iframe").locator("header")).to_contain_text(HOSTILE_NAME)
    check(HOSTILE_NAME)


@pytest.mark.parametrize("home", ["copy"], indirect=True)
def test_a_new_run_appears_and_leaves_the_focus_and_the_choices_alone(tab, home, tmp_path):
    tab.goto("/nights")
    tab.get_by_role("link", name="weekly").focus()
    run_night(home, write_drop(tmp_path / "drop"), day(29), "stalled")
    expect(tab.locator("h1")).to_have_text("4 of 8 datasets need attention")
    expect(tab.get_by_role("link", name="weekly")).to_be_focused()

    tab.goto(CAMPUS)
    tab.get_by_text("The figures of each night").click()
    picked = history(home, "campus")["run_id"][3]
    tab.locator("#before").select_option(picked)
    tab.locator("#before").focus()
    run_id = store(home, "campus", 30, solved("optimal"))
    recover(home)
    expect(tab.locator("#runs h2")).to_have_text("32 runs")
    expect(tab.locator("#trend-1 circle")).to_have_count(28)
    expect(tab.locator("#after option").first).to_have_attribute("value", run_id)
    expect(tab.locator("#before")).to_have_value(picked)
    expect(tab.locator("#before")).to_be_focused()
    expect(tab.locator("#trends tbody tr").first).to_be_visible()


def test_a_night_turns_missing_by_itself_when_it_is_overdue(tab, monkeypatch):
    monkeypatch.setattr(ops, "now", lambda: at(29, 4))
    tab.goto("/nights")
    status = row_of(tab, "stalled").locator(".context .status")
    expect(status).to_contain_text("optimal")
    monkeypatch.setattr(ops, "now", lambda: at(29, 6))
    expect(status).to_contain_text("missing")
