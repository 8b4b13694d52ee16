"""A planner in a real browser."""

import multiprocessing
import re
import tomllib

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.allotflow.ui.planning import TERM, as_csv, bring, finished, first_plan, post
from tests.instances.endless import endless_shop

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("browser")]

FORM = """\
Timestamp,Email Address,Your name,First choice,Second choice,Third choice
9/1/2026 9:00:00,ada@school.example,Ada Byron,Pottery,Jazz,Chess
9/1/2026 9:05:00,bo@school.example,Bo Diddley,Pottery,Chess,Jazz
9/1/2026 9:10:00,cy@school.example,Cy Young,Pottery,Jazz,Chess
9/1/2026 9:15:00,di@school.example,Di Fara,Chess,Jazz,Pottery
9/1/2026 9:20:00,ed@school.example,Ed Wood,Pottery,Jazz,Chess
9/2/2026 8:00:00,di@school.example,Di Fara,Jazz,Chess,Pottery
"""


def drop(tab, files):
    """Drag files onto the page."""
    tab.wait_for_load_state()
    dragged = tab.evaluate_handle(
        """(files) => {
          const dragged = new DataTransfer();
          for (const [name, text] of Object.entries(files)) dragged.items.add(new File([text], name));
          return dragged;
        }""",
        files,
    )
    tab.dispatch_event(".drop", "drop", {"dataTransfer": dragged})


def click(tab, name):
    tab.get_by_role("button", name=name).or_(tab.get_by_role("link", name=name)).first.click()


def make_the_plan(tab):
    click(tab, "Next: what matters")
    click(tab, "Make the plan")


def expect_plan(tab, name, status):
    expect(tab.locator(".ends.plan > p")).to_have_text(re.compile(f"{name} . {status}"), timeout=240_000)


def download(tab, name, folder):
    with tab.expect_download() as coming:
        tab.get_by_role("link", name=name, exact=True).click()
    coming.value.save_as(path := folder / coming.value.suggested_filename)
    return path


def test_a_form_export_becomes_a_workbook_with_no_typed_configuration(tab, tmp_path):
    drop(tab, {"Club sign-up (Responses).csv": FORM})
    expect(tab.locator("h1")).to_contain_text("seats")
    tab.locator(".answers button").first.click()
    click(tab, "Take back")
    tab.get_by_label("another number of seats").fill("2")
    click(tab, "Use this number")
    expect(tab.locator("h1")).to_have_text("Your files are ready")
    expect(tab.locator("#tables")).to_contain_text("5 used, 1 replaced by a later form")
    click(tab, "See the rows")
    click(tab, "Show only those not used")
    expect(tab.locator("tbody tr")).to_have_text([re.compile(r"5\s*not used.*9:15:00", re.DOTALL)])

    click(tab, "2. What matters")
    tab.get_by_label("How low may anyone go?").select_option(label="Nobody below their 2nd choice")
    click(tab, "Make the plan")
    expect_plan(tab, "Plan 1", "optimal")
    expect(tab.locator("#ranks .point")).to_have_count(2)

    click(tab, "Courses")
    click(tab, "Pottery")
    expect(tab.locator("#members tbody tr")).to_have_count(2)
    expect(tab.locator("#worth strong")).to_have_text("1")
    expect(tab.locator("#waiting tbody tr")).to_have_count(2)
    tab.locator("#waiting tbody a").first.click()
    expect(tab.locator("#why")).to_contain_text("Pottery")

    click(tab, "Download")
    book = openpyxl.load_workbook(download(tab, "Workbook", tmp_path))
    assert {"Plan", "Mail merge", "Pottery", "Waiting lists"} <= set(book.sheetnames)
    assert any({"Di Fara", "Jazz"} <= set(row) for row in book["Mail merge"].values)
    assert tomllib.loads(download(tab, "allot.toml", tmp_path).read_text())["max_worst"] == 1


def test_a_finding_points_at_its_cell_and_a_corrected_file_clears_it(tab):
    seats = "".join(f"C{number},{'lots' if number == 150 else 1}\n" for number in range(200))
    drop(tab, {**TERM, "courses.csv": TERM["courses.csv"] + seats})
    click(tab, 'courses.csv, row 154, column "capacity"')
    cell = tab.locator("td:has(#meant)")
    expect(cell).to_contain_text("lots")
    expect(cell).to_be_in_viewport()
    expect(tab.locator("tr:has(#meant) th")).to_have_text("154")
    click(tab, "All files")
    expect(tab.locator("#findings")).to_be_visible()
    drop(tab, TERM)
    expect(tab.locator("h1")).to_have_text("Your files are ready")


def test_an_infeasible_term_is_repaired_by_a_click_compared_and_undone(tab):
    drop(tab, {**TERM, "courses.csv": "course,capacity\nArt,1\nJazz,1\n"})
    make_the_plan(tab)
    expect_plan(tab, "Plan 1", "infeasible")
    expect(tab.locator("#blocks svg").first).to_be_visible()
    click(tab, "Make these changes")
    expect_plan(tab, "Plan 2", "optimal")
    expect(tab.locator("#moves tbody")).to_contain_text("not placed")
    tab.reload()
    click(tab, "Compare the two side by side")
    expect(tab.locator("main")).to_contain_text(re.compile("infeasible.*optimal", re.DOTALL))
    click(tab, "Plan 2")
    click(tab, "Undo")
    expect_plan(tab, "Plan 1", "infeasible")
    expect(tab.locator("nav.steps")).to_contain_text("Plans (1)")
    click(tab, "Redo")
    expect_plan(tab, "Plan 2", "optimal")


def test_a_crew_with_someone_absent_by_keyboard_alone(tab):
    def press_on(name):
        """Tab to the link or button, and press it."""
        target = tab.get_by_role("button", name=name).or_(tab.get_by_role("link", name=name)).first
        target.wait_for(timeout=240_000)
        tab.wait_for_load_state()
        for _ in range(80):
            tab.keyboard.press("Tab")
            if target.evaluate("(element) => element === document.activeElement"):
                with tab.expect_navigation():
                    return tab.keyboard.press("Enter")
        pytest.fail(f"{name} cannot be reached")

    for name in ("crew", "Next: what matters", "Make the plan", "Workers", "ELEC-2"):
        press_on(name)
    had = tab.locator("#members tbody a").all_text_contents()
    assert had
    press_on("Mark as absent")
    expect_plan(tab, "Plan 2", "(optimal|feasible)")
    assert set(had) <= set(tab.locator("#moves tbody a").all_text_contents())
    expect(tab.locator("#gantt")).to_contain_text("ELEC-2 (unavailable)")
    for name in ("Workers", "ELEC-2", "Call in"):
        press_on(name)
    expect(tab.locator("#dropped")).to_contain_text("ELEC-2 is absent", timeout=240_000)
    expect(tab.locator("#gantt")).not_to_contain_text("ELEC-2 (unavailable)")


def test_a_point_of_the_trade_offs_is_picked(tab):
    click(tab, "students")
    make_the_plan(tab)
    expect_plan(tab, "Plan 1", "optimal")
    expect(tab.locator("#use-point")).to_be_disabled()
    tab.locator("#point").select_option(index=0)
    click(tab, "Use this one")
    expect_plan(tab, "Plan 2", "optimal")
    expect(tab.locator("#point")).to_have_value("0")
    expect(tab.locator("#use-point")).to_be_disabled()


@pytest.fixture
def others():
    """The processes that are not this test's."""
    return set(multiprocessing.active_children())


def test_a_crash_or_a_long_search_leaves_the_app_working_and_stop_keeps_the_best_plan(others, tab, client):
    work = bring(client, {**as_csv(endless_shop()), "allot.toml": "time_limit = 36000"})
    finished(client, client.get(work))
    tab.goto(work)
    make_the_plan(tab)
    expect(tab.locator("#seconds")).to_contain_text("s")
    for worker in set(multiprocessing.active_children()) - others:
        worker.kill()
    expect(tab.locator("header")).to_contain_text("died")

    click(tab, "Try again")
    expect(tab.locator("#doing")).not_to_have_text(
        re.compile("^(Starting|Validating|Solving|Compiling.*)$"), timeout=240_000
    )
    assert "All 3 students" in client.get(first_plan(client, bring(client, TERM))).text
    click(tab, "Stop, and keep the best plan so far")
    expect_plan(tab, "Plan 1", "feasible")
    expect(tab.locator("header")).to_contain_text("You stopped the search")
    expect(tab.locator("#gantt .point").first).to_be_visible()


def test_every_page_fits_a_phone_and_names_its_fields(tab, client):
    work = client.post("/work", data={"example": "timetable"}).url.path
    first = first_plan(client, work)
    tab.set_viewport_size({"width": 375, "height": 700})
    tab.goto(f"{first}/units")
    unit = tab.locator("tbody a").first
    plan = post(client, f"{first}/what-if", what="close", unit=unit.text_content())
    addresses = [unit.get_attribute("href"), "/", work, "/nowhere"]
    addresses += [
        f"{work}/{view}" for view in ("table?name=sections", "goals", "plans", "compare?plan=1&plan=2")
    ]
    addresses += [plan + view for view in ("", "/units", "/what-if", "/download", "/people")]
    tab.goto(addresses[-1])
    for address in [*addresses, tab.locator("tbody a").first.get_attribute("href")]:
        tab.goto(address)
        assert tab.evaluate("document.documentElement.scrollWidth") <= 375, address
        assert tab.locator("h1").count() == 1, address
        fields = tab.locator("input:not([type=hidden]), select")
        assert fields.evaluate_all("(all) => all.every((each) => each.labels.length || each.ariaLabel)"), (
            address
        )
