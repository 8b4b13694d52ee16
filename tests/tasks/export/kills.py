"""What the tests of a killed send run in processes of their own."""

import os
import signal
import sys
from collections import Counter

from tasks.export import database, storage
from tasks.export.send import send

WATCHED = (database.__file__, storage.__file__)


def send_and_die(folder, destination, environment, place, answer=None):
    """Die before a `place`: a function, a line, and its visit. With none, answer with all places."""
    os.environ.clear()
    os.environ.update(environment)
    visits, passed = Counter(), []

    def tracer(frame, event, _):
        if frame.f_code.co_filename not in WATCHED:
            return None
        if event == "line":
            visits[line := (frame.f_code.co_name, frame.f_lineno)] += 1
            passed.append((*line, visits[line]))
            if place and passed[-1][: len(place)] == place:
                os.kill(os.getpid(), signal.SIGKILL)
        return tracer

    sys.settrace(tracer)
    send(folder, destination)
    sys.settrace(None)
    answer.send(passed)
