"""The two-phase search for the non-dominated (total, cost) points, on all cores, widest stretches first."""

import heapq
import itertools
import os
import time
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from functools import partial
from typing import Any

from solvers.flow.result import Plan
from solvers.pareto.hull import DichotomicStep, Segment, solve_segment
from solvers.pareto.plane import Plane, Region, Vertex, non_dominated
from solvers.pareto.triangle import SLICE, Triangle

MAX_THREADS = 8  # each holds a graph of its own, and they take turns at the parts in Python
MAX_PLACEMENTS = 150_000_000  # plans x tasks, of four bytes each. The search stops there, to bound memory
MAX_PAUSED_BYTES = 400_000_000  # no triangle is begun while the paused ones hold more than this
REPORT_SECONDS = 0.1  # between reports of progress: often enough for a live display

Queue = list[tuple[Any, int, Any]]


class TwoPhaseSearch:
    """The search for one front. Its segments and triangles share nothing, so threads change no plan."""

    def __init__(self, plane: Plane, region: Region, ends: tuple[Vertex, Vertex], known: Plan | None = None):
        """`known` is a supported plan that is already known, and stands for its point."""
        self._plane, self._region = plane, region
        given = [ends[0]._replace(plan=known)] if known else []
        starts = {id(vertex.plan): vertex for vertex in (*given, *ends)}
        self._vertices = non_dominated([vertex.plan for vertex in starts.values()])
        self._has_proven_ends = all(vertex.plan.is_proven for vertex in ends)
        left, right = self._vertices[0], self._vertices[-1]
        self._ranges = max(1, right.total - left.total), max(1, left.cost - right.cost)
        self._order = itertools.count()
        self._segments: Queue = []
        self._unproven: list[Segment] = []
        self._fresh: Queue = []
        self._paused: Queue = []
        self._triangles: dict[Triangle, tuple[float, int]] = {}  # the share left open, and the plans held
        self._num_plans = self._paused_bytes = 0
        self._reported = 0.0
        self._add_segments(
            Segment(starts[id(a)], starts[id(b)]) for a, b in itertools.pairwise(self._vertices)
        )

    def find_supported(self, prefix: str) -> None:
        """Phase one: split segments until the convex hull is known. `prefix` opens each report."""

        def report() -> tuple[str, float | None]:
            return f"{prefix}{len(self._vertices):,} supported points", None

        work = partial(solve_segment, self._plane)
        # A search over units that can close is long, and must stay on the thread that Ctrl-C reaches.
        self._run(self._next_segment, work, self._take_step, report, not self._plane.has_closing)

    def find_the_rest(self, prefix: str) -> None:
        """Phase two: search the triangles above the hull."""
        whole = sum(share for share, _ in self._triangles.values()) or 1.0

        def report() -> tuple[str, float | None]:
            left = sum(share for share, _ in self._triangles.values())
            return f"{prefix}{len(self._vertices) + self._num_plans:,} points", max(0.0, 1 - left / whole)

        self._run(self._next_triangle, Triangle.search_a_slice, self._take_triangle, report, True)

    @property
    def has_hull(self) -> bool:
        return self._has_proven_ends and not self._segments and not self._unproven

    @property
    def is_complete(self) -> bool:
        return self.has_hull and all(triangle.is_finished for triangle in self._triangles)

    @property
    def widest_share(self) -> float:
        """The widest stretch that may hold another point, as a share of the range of total or of cost."""
        if not self._has_proven_ends:
            return 1.0
        stretches = [segment.plans for segment in (*self._unproven, *(entry[2] for entry in self._segments))]
        stretches += [stretch for triangle in self._triangles for stretch in triangle.open_stretches()]
        return max(map(self._width, stretches), default=0.0)

    def plans(self) -> list[Plan]:
        """The non-dominated plans so far that keep the limits, by rising total."""
        found = [plan for triangle in self._triangles for plan in triangle.found()]
        everything = non_dominated([*self._region.known, *self._vertices, *found])
        return [plan for plan in everything if self._region.admits(plan)]

    def _run(
        self, take: Callable, work: Callable, put: Callable, report: Callable, is_threaded: bool
    ) -> None:
        """While there is time and a job to `take`: `work` on a thread, then `put` the result on this one."""
        threads = min(MAX_THREADS, _count_cores()) if is_threaded else 0
        running: set[Future] = set()
        with ThreadPoolExecutor(max(threads, 1), "pareto") as pool:
            while True:
                if time.monotonic() - self._reported >= REPORT_SECONDS:
                    self._reported = time.monotonic()
                    self._plane.search.on_progress(*report())
                job = take() if len(running) < max(threads, 1) and self._may_go_on() else None
                if job is not None and threads:
                    running.add(pool.submit(work, job))
                elif job is not None:
                    put(work(job))
                elif running:
                    done, running = wait(running, REPORT_SECONDS, FIRST_COMPLETED)
                    for future in done:
                        put(future.result())
                else:
                    return

    def _may_go_on(self) -> bool:
        num_plans = len(self._vertices) + len(self._triangles) + self._num_plans
        return num_plans * self._plane.problem.num_tasks < MAX_PLACEMENTS and not self._plane.search.is_over

    def _width(self, stretch: tuple[Plan, Plan]) -> float:
        left, right = stretch
        return max((right.total - left.total) / self._ranges[0], (left.cost - right.cost) / self._ranges[1])

    def _add_segments(self, segments: Iterable[Segment]) -> None:
        for segment in segments:
            if self._region.is_open(*segment.plans, self._plane.steps):
                heapq.heappush(self._segments, (-self._width(segment.plans), next(self._order), segment))

    def _next_segment(self) -> Segment | None:
        return heapq.heappop(self._segments)[2] if self._segments else None

    def _take_step(self, step: DichotomicStep) -> None:
        if parts := step.parts:
            self._vertices.append(step.best.plan)
            self._add_segments(parts)
        elif step.is_proven:
            self._take_triangle(Triangle(self._plane, self._region, step))
        else:
            self._unproven.append(step.segment)

    def _next_triangle(self) -> Triangle | None:
        may_begin = self._paused_bytes < MAX_PAUSED_BYTES or not self._paused
        queues = [queue for queue in (self._paused, self._fresh if may_begin else []) if queue]
        if not queues:
            return None
        triangle = heapq.heappop(min(queues, key=lambda queue: queue[0]))[2]
        self._paused_bytes -= triangle.num_bytes
        return triangle

    def _take_triangle(self, triangle: Triangle) -> None:
        """Queue a triangle by its widest open stretch, but behind those with a quarter of its work."""
        widths = [self._width(stretch) for stretch in triangle.open_stretches()]
        self._num_plans += len(triangle.plans) - 2 - self._triangles.get(triangle, (0, 0))[1]
        self._triangles[triangle] = sum(widths), len(triangle.plans) - 2
        if not triangle.is_finished:
            rank = (triangle.work // SLICE).bit_length() // 2, -max(widths)
            queue = self._paused if triangle.work else self._fresh
            heapq.heappush(queue, (rank, next(self._order), triangle))
            self._paused_bytes += triangle.num_bytes


def _count_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
