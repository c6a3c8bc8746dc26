"""A class against one `epiwidgets serve` on loopback: `python -m benchmarks.classroom [--pages 30]`.

The students are shared among the lessons. It checks that every page reaches its plots and has a state of its
own, and that every kernel ends. The browsers run here too, so the waits are longer than a real class's; the
processor time and the memory are the server's side alone. It stops by itself when time or memory runs short.
"""

import argparse
import itertools
import json
import statistics
import sys
import time
from dataclasses import dataclass

import psutil

from benchmarks.__main__ import machine
from benchmarks.pages import LESSONS, Tab, chromium, request_page, seconds_to, servers, start_server

MOST_PAGES = 60
SPARE_BYTES = 1e9


@dataclass
class Student:
    lesson: str
    tab: Tab
    first_plot: float = 0
    all_cells: float = 0
    cpu_seconds: float = 0
    resident_mb: float = 0
    share_mb: float = 0


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.classroom", description=__doc__)
    parser.add_argument("--pages", type=int, default=30, choices=range(1, MOST_PAGES + 1), metavar="N")
    parser.add_argument("--gap", type=float, default=2, help="seconds between arrivals (default: 2)")
    parser.add_argument("--minutes", type=float, default=25, help="give up after so long (default: 25)")
    options = parser.parse_args()
    print(machine(), flush=True)

    with start_server() as server, chromium() as browser:
        process = psutil.Process(server.process.pid)
        idle_cpu = cpu_seconds(process)
        deadline = time.monotonic() + 60 * options.minutes
        lessons = itertools.islice(itertools.cycle(LESSONS), options.pages)
        students = [Student(lesson, Tab(browser, server)) for lesson in lessons]
        for student in students:
            check_limits(deadline)
            request_page(student.tab, student.lesson)
            student.tab.page.wait_for_timeout(1000 * options.gap)
        for number, student in enumerate(students, 1):
            wait_until_loaded(student, deadline)
            print(f"page {number} of {len(students)} has its plots", file=sys.stderr, flush=True)

        faults = shared_states(students, deadline)
        kernels = {measure_kernel(student, server) for student in students}
        if len(kernels) != len(students):
            faults.append(f"{len(students)} pages have {len(kernels)} kernels")
        faults += [f"{s.lesson}: {problem}" for s in students for problem in s.tab.problems()]
        report(students, cpu_seconds(process) - idle_cpu, process.memory_info().rss / 1e6)

        for student in students:
            student.tab.close()
        closed = time.monotonic()
        servers.wait_for(lambda: not server.kernels(), "every kernel to end", 120)
        print(f"Every kernel had ended {time.monotonic() - closed:.1f} s after the last page closed.")
    print(*faults or ["Every page reached its plots, with a state of its own and no error."], sep="\n")
    return 1 if faults else 0


def check_limits(deadline: float) -> None:
    if time.monotonic() > deadline:
        sys.exit("Out of time. Try fewer --pages or more --minutes.")
    if psutil.virtual_memory().available < SPARE_BYTES:
        sys.exit("Nearly out of memory. Try fewer --pages.")


def wait_until_loaded(student: Student, deadline: float) -> None:
    page = student.tab.page
    page.wait_for_url("**/*.ipynb", wait_until="commit", timeout=max(deadline - time.monotonic(), 1) * 1000)
    while not page.evaluate("window.reached?.all && !document.querySelector('.epi-busy')"):
        check_limits(deadline)
        if page.evaluate("document.body?.dataset.lessonState") == "ended":
            sys.exit(f"A page of {student.lesson} failed. The server said:\n{student.tab.server.log[-3000:]}")
        page.wait_for_timeout(1000)
    student.first_plot, student.all_cells = seconds_to(student.tab, "plot"), seconds_to(student.tab, "all")


def shared_states(students: list[Student], deadline: float) -> list[str]:
    """Every student moves the first slider to another place. No two in a lesson may then see one value."""

    def value(student: Student) -> str:
        return student.tab.page.locator(".epi-explorer :has(> .widget-slider) input").first.input_value()

    seen = []
    for number, student in enumerate(students):
        check_limits(deadline)
        slider = student.tab.page.locator(".epi-explorer .widget-slider").first
        student.tab.move_slider(slider, 0.15 + 0.8 * number / len(students), steps=2)
        seen.append((student.lesson, value(student)))
    faults = [
        f"{student.lesson}: another student's move changed {before} to {value(student)}"
        for student, (_, before) in zip(students, seen, strict=True)
        if value(student) != before
    ]
    return faults + ([] if len(set(seen)) == len(seen) else [f"two pages show one value: {seen}"])


def cpu_seconds(process: psutil.Process) -> float:
    return sum(process.cpu_times()[:2])


def measure_kernel(student: Student, server: servers.Server) -> int:
    name = json.loads(student.tab.page.locator("#jupyter-config-data").text_content())["kernelId"]
    (kernel,) = [kernel for kernel in server.kernels() if name in " ".join(kernel.cmdline())]
    memory = kernel.memory_full_info()
    student.cpu_seconds = cpu_seconds(kernel)
    student.resident_mb = memory.rss / 1e6
    # The proportional size counts the libraries that kernels share once. Only Linux has it.
    student.share_mb = getattr(memory, "pss", memory.rss) / 1e6
    return kernel.pid


def report(students: list[Student], server_cpu: float, server_mb: float) -> None:
    print("\n| Lesson | Pages | First plot, median | All cells, longest | Kernel's processor time", end="")
    print(" | Kernel's resident memory, largest | Kernel's share of memory |\n" + "| --- " * 7 + "|")
    groups = {lesson: [s for s in students if s.lesson == lesson] for lesson in LESSONS} | {"all": students}
    for name, group in groups.items():
        if group:
            print(
                f"| {name.removesuffix('.ipynb')} | {len(group)}"
                f" | {statistics.median(s.first_plot for s in group):.1f} s"
                f" | {max(s.all_cells for s in group):.1f} s"
                f" | {statistics.mean(s.cpu_seconds for s in group):.1f} s"
                f" | {max(s.resident_mb for s in group):.0f} MB"
                f" | {statistics.mean(s.share_mb for s in group):.0f} MB |"
            )
    cpu = (server_cpu + sum(s.cpu_seconds for s in students)) / len(students)
    memory = (server_mb + sum(s.share_mb for s in students)) / len(students)
    print(f"\nThe server itself holds {server_mb:.0f} MB, and used {server_cpu:.1f} s of processor time.")
    print(f"For each student, server included: {cpu:.1f} s of processor time and {memory:.0f} MB.")


if __name__ == "__main__":
    sys.exit(main())
