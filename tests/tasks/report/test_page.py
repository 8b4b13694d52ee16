import numpy as np
import polars as pl
import pytest
from playwright.sync_api import expect

from flows.frames import solve
from tasks.folder import replace_results
from tasks.report.charts import chart_data
from tasks.report.page import write_report
from tests.tables import choices, courses, solve_folder, solve_into, table

pytestmark = [pytest.mark.xdist_group("browser"), pytest.mark.slow]


@pytest.fixture
def show(browser, tmp_path):
    """Open a run's report. The test fails on any console error, dialog or request."""
    page, trouble, path = browser.new_page(), [], tmp_path / "report.html"
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url != path.as_uri() and trouble.append(request.url))

    def open_report(results):
        write_report(results, path)
        page.goto(path.as_uri())
        return page

    yield open_report
    page.close()
    assert trouble == []


@pytest.mark.parametrize(
    ("example", "chart"), [("crew", "gantt"), ("agents", "resources"), ("shop", "gantt")]
)
def test_each_kind_draws_its_chart(show, example, chart):
    page = show(solve_folder(example))
    expect(page.locator("h1")).to_contain_text("proven")
    assert page.locator(f"#{chart} .point").count() > 2


def test_dragging_zooms_the_schedule_and_a_double_click_goes_back(show):
    page = show(solve_folder("crew"))
    bar, chart = page.locator("#gantt .point").first, page.locator("#gantt").bounding_box()
    width, middle = float(bar.get_attribute("width")), chart["x"] + chart["width"] / 2
    page.mouse.move(middle, chart["y"] + 50)
    page.mouse.down()
    page.mouse.move(middle + 100, chart["y"] + 50)
    page.mouse.up()
    assert float(bar.get_attribute("width")) > 5 * width
    page.mouse.dblclick(middle, chart["y"] + 50)
    assert float(bar.get_attribute("width")) == width


def test_a_small_run_has_a_small_folder(tmp_path):
    replace_results(solve_folder("tasks"), tmp_path)
    assert (tmp_path / "report.html").exists()
    assert sum(file.stat().st_size for file in tmp_path.rglob("*")) < 1_500_000


def test_picking_a_point_shows_what_changes(show):
    results = solve_folder("roy-front", max_worst=7)
    page = show(results)
    expect(page.locator("#picked")).to_contain_text("This is the chosen plan")
    point = page.locator("#front .point").first
    point.scroll_into_view_if_needed()
    box = point.bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    expect(page.locator("#picked")).to_contain_text("dissatisfaction 8 (\u22129), cost 18 (+15)")
    moved = results["alternatives"].filter(solution=1)
    assert page.locator("#differences td:first-child").all_inner_texts() == moved["task"].to_list()
    assert page.locator("#differences td:last-child").all_inner_texts() == moved["unit"].to_list()


def test_an_infeasible_night_leads_with_its_blocks_and_ids_stay_text(show):
    ids = ["</script><script>alert(1)</script>", "<b>Jazz</b>", "<img src=x onerror=alert(1)>", "=1+1"]
    lists = table("student course rank", *[(student, ids[1], 1) for student in ids])
    page = show(solve({"choices": lists, "courses": table("course capacity", (ids[1], 1))}))
    assert page.locator("section").first.get_attribute("id") == "blocks"
    expect(page.locator("#block-0")).to_contain_text("<b>Jazz</b>: 1 of 1")
    expect(page.locator("#block-0")).to_contain_text("Not placed: 3")
    expect(page.locator("#repair")).to_contain_text("<b>Jazz</b>")
    expect(page.locator("#loads .ytick")).to_contain_text("<b>Jazz</b>")
    assert sorted(page.locator("#people td:first-child").all_inner_texts()) == sorted(ids)


def test_moves_are_listed_and_people_can_be_searched(show, tmp_path):
    solve_into(tmp_path / "old", {"choices": choices(zoé="X Y", b="Z"), "courses": courses(X=1, Y=1, Z=1)})
    tables = {"choices": choices(zoé="X Y", b="Z"), "courses": courses(X=0, Y=1, Z=1)}
    page = show(solve(tables, previous=tmp_path / "old"))
    assert page.locator("#changes td").all_inner_texts() == ["zoé", "X", "Y"]
    page.fill("#search", "ZOE")
    assert page.locator("#people td:first-child").all_inner_texts() == ["zoé"]


def test_an_invalid_night_lists_its_findings(show):
    page = show(solve({"choices": choices(a="<i>"), "courses": courses(X=1)}))
    expect(page.locator("#findings")).to_contain_text("<i>")


def test_a_large_run_is_summarised():
    student = np.arange(20_000)
    lists = pl.DataFrame({"student": student, "course": student % 400, "rank": 1})
    loads = chart_data(
        solve({"choices": lists, "courses": pl.DataFrame({"course": range(400), "capacity": 50})})
    )["loads"]
    assert (len(loads["rows"]), loads["count"], dict(loads["spread"])["full"]) == (20, 400, 400)


def test_a_timetable_shows_a_week_a_list_and_why_requests_are_not_filled(show):
    name = "<b>Art</b>"
    sections = [(name, "1", 1, "Mon Wed", "09:00", "10:00"), ("Bio", "1", 9, "Mon", "09:30", "11:00")]
    tables = {
        "sections": table("course section capacity days start end", *sections),
        "students": table("student priority", ("ann", 1), ("zoé", 2)),
        "choices": choices(ann=f"{name} Bio", zoé=f"{name} Bio"),
    }
    page = show(solve(tables, demand=2, min_demand=1))
    expect(page.locator("#whose-week")).to_have_text("ann")
    assert page.locator("#week .ytick").count() == page.locator("#week .point").count() == 2
    expect(page.locator("#missed")).to_contain_text(name)
    page.fill("#whose", "ZOE")
    assert page.locator("#taken td").all_inner_texts() == ["Bio", "1", "Mon 09:30-11:00"]
    page.select_option("#which", label=f"{name} 1")
    assert page.locator("#inside li").all_inner_texts() == ["ann"]
    expect(page.locator("#queue")).to_contain_text("zoé")
    expect(page.locator("#unfilled")).to_contain_text(name)
    expect(page.locator("#fared")).to_contain_text("Without a first choice: 1 of 2")
