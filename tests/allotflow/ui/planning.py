"""What a planner does, over HTTP."""

import re
import time

from tasks.folder import read_results

CHOICES = "student,course,rank\nAda,Art,1\nAda,Jazz,2\nBo,Art,1\nBo,Jazz,2\nCy,Jazz,1\nCy,Art,2\n"
TERM = {"choices.csv": CHOICES, "courses.csv": "course,capacity\nArt,1\nJazz,3\n"}


def finished(client, response):
    """The page that a response becomes once its job has ended."""
    deadline = time.monotonic() + 300
    while waiting := re.search(r'data-progress="([^"]+)"', response.text):
        assert time.monotonic() < deadline, "waited in vain"
        if client.get(waiting[1]).json().get("is_done"):
            response = client.get(response.url)
    return response.raise_for_status()


def bring(client, files):
    """Upload files by name, and give the address of the new work."""
    work = client.post("/work").url.path
    for name, content in files.items():
        client.put(f"{work}/file", params={"name": name}, content=content).raise_for_status()
    return work


def post(client, address, **fields):
    """Send a form, wait for the plan, and give its address."""
    return finished(client, client.post(address, data=fields).raise_for_status()).url.path


def first_plan(client, work, **goals):
    finished(client, client.get(work))
    return post(client, f"{work}/goals", **goals)


def folder_of(home, plan):
    _, _, work, _, number = plan.split("/")
    return home.planning / work / "plans" / number


def results_of(home, plan):
    return read_results(folder_of(home, plan))


def as_csv(tables):
    return {f"{name}.csv": frame.write_csv() for name, frame in tables.items()}
