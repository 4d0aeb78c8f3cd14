"""How quickly the served dashboard answers in real Chromium, on the built-in case.

    python benchmarks/dashboard.py [CHECKOUT]

Each time is also given as a share of the released commit's, which git unpacks for the run, or of the checkout
that is named. Both pages are open at once and take turns, so a busy machine slows them alike. Every slider
position is new to its kernel, and each set of figures is timed on a price that it has not seen.
"""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from statistics import median
from typing import Any

import psutil
from playwright.sync_api import expect, sync_playwright

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "dashboard"))

from visitor import FLAGS, Visitor, find_chromium, served

ROOT = Path(__file__).parents[1]
RELEASED = "6f1d2b4"
GAS_PRICES = (31.5, 32.5, 29.5, 30.5, 33.5)
# None is a point of the curves, which a page may have solved already.
ALPHAS = (0.25, 0.11, 0.35, 0.15, 0.39, 0.05, 0.31, 0.18, 0.22, 0.08, 0.33, 0.27, 0.13, 0.37, 0.24)
READING_SECONDS = 3
AHEAD_SECONDS = 1.2  # for the curves that a page solves unseen, which would slow the other page
SLIDER_TIMES = ("slider", "slider_processor")  # by the clock; and the kernel's, which load moves less
SLIDER_END = 0.5
SETTLE_SECONDS = 20  # for the server to warm a spare kernel, which is no part of what is timed

# From the next release of the mouse, or press of Enter, until a frame is painted in which `done` holds.
STOPWATCH = """([event, done]) => {
    window.timing = new Promise(resolve => addEventListener(event, release => {
        const holds = new Function("sheet", `return ${done}`);
        let renewed = event == "mouseup";  // after Enter, the old figures must first have faded
        const look = () => {
            renewed ||= Boolean(document.querySelector(".rc-stale"));
            const sheet = document.querySelector(".rc-sheet:not(.rc-stale)");
            const drawn = sheet && [...sheet.querySelectorAll("img")];
            if (!(renewed && drawn?.length && drawn.every(image => image.complete) && holds(sheet))) {
                return setTimeout(look, 10);
            }
            const seconds = () => (performance.now() - release.timeStamp) / 1000;
            requestAnimationFrame(() => resolve(seconds()));
        };
        look();
    }, {capture: true, once: true}));
}"""


def measure(other: Path | None = None) -> dict[str, float]:
    """Seconds for each of the dashboard's promises, and each as a share of the other checkout's."""
    if not (chromium := find_chromium()):
        raise SystemExit("This benchmark needs Chromium on the PATH.")
    with ExitStack() as stack:
        other = other or _released(Path(stack.enter_context(tempfile.TemporaryDirectory())))
        browser = stack.enter_context(sync_playwright()).chromium.launch(executable_path=chromium, args=FLAGS)
        pages, kernels = [], []
        for checkout in (ROOT, other.resolve()):
            server, url = stack.enter_context(
                served(env=os.environ | {"PYTHONPATH": str(checkout)}, cwd=checkout)
            )
            pages.append(Visitor(browser, url))
            kernels.append(_kernel(server.pid, pages[-1]))
            if checkout == ROOT:
                first = pages[0].page.evaluate("performance.now()") / 1000
        time.sleep(SETTLE_SECONDS)
        moves = [[_slide(*each, alpha) for each in zip(pages, kernels, strict=True)] for alpha in ALPHAS]
        times = {name: [[each[n] for each in pair] for pair in moves] for n, name in enumerate(SLIDER_TIMES)}
        for page in pages:
            page.type("Uncertainty α", "20")
        for name, tab, step in (("figures_5_6_10", "Uncertainty", 0), ("figure_11", "Compare", 0.25)):
            pairs = [[_fill(page, tab, price + step) for page in pages] for price in GAS_PRICES]
            for position, way in enumerate(("opened_later", "already_open")):
                times[f"{name}_{way}"] = [[each[position] for each in pair] for pair in pairs]
    results = {"first_answer_s": first, "slider_slowest_s": max(ours for ours, _ in times["slider"])}
    for name, pairs in times.items():
        ours, theirs = (median(side) for side in zip(*pairs, strict=True))
        results |= {f"{name}_s": ours, f"{name}_released_s": theirs, f"{name}_over_released": ours / theirs}
    return results


def first_start() -> dict[str, float]:
    """From the command to the first answer: with nothing compiled yet, and once the search is."""
    seconds = []
    with tempfile.TemporaryDirectory() as cache, sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=find_chromium(), args=FLAGS)
        env = os.environ | {"NUMBA_CACHE_DIR": cache}
        for _ in range(2):
            began = time.perf_counter()
            with served(env=env) as (_, url):
                visitor = Visitor(browser, url)
                seconds.append(time.perf_counter() - began)
                visitor.page.close()
            subprocess.run([sys.executable, "-c", "import robust_core.solvers.search"], env=env, check=True)
    return {"first_start_s": seconds[0], "later_start_s": seconds[1], "ratio": seconds[0] / seconds[1]}


def _released(folder: Path) -> Path:
    archive = folder / "released.zip"
    subprocess.run(["git", "archive", "--output", str(archive), RELEASED], cwd=ROOT, check=True)
    shutil.unpack_archive(archive, folder)
    return folder


def _kernel(server: int, visitor: Any) -> psutil.Process:
    name = json.loads(visitor.page.locator("#jupyter-config-data").text_content())["kernelId"]
    return next(each for each in psutil.Process(server).children() if name in " ".join(each.cmdline()))


def _slide(visitor: Any, kernel: psutil.Process, alpha: float) -> tuple[float, float]:
    visitor.rests()
    track, mouse = visitor.page.locator(".noUi-base").first.bounding_box(), visitor.page.mouse
    visitor.alpha.hover()
    mouse.down()
    mouse.move(track["x"] + track["width"] * alpha / SLIDER_END, track["y"], steps=3)
    visitor.page.evaluate(STOPWATCH, ["mouseup", f"sheet.textContent.includes('±{round(alpha * 100)}%')"])
    before = sum(kernel.cpu_times()[:2])
    mouse.up()
    visitor.page.evaluate("window.timing")
    spent = sum(kernel.cpu_times()[:2]) - before
    return _timing(visitor), spent


def _fill(visitor: Any, tab: str, gas_price: float) -> tuple[float, float]:
    """Seconds until the tab's figures hold their last point: from a click on it, once the answer to a new
    price has been read; and then from a further price, typed while it is open."""
    visitor.open("The answer")
    visitor.rests()
    before = visitor.sheet.locator(".rc-cost").inner_text()
    visitor.type("Gas contract price", str(gas_price))
    expect(visitor.sheet.locator(".rc-cost")).not_to_have_text(before)
    visitor.rests()
    finished = "!document.querySelector('.rc-busy')" if tab == "Uncertainty" else "true"
    done = f"sheet.textContent.includes('Table: ') && {finished}"
    time.sleep(READING_SECONDS)
    visitor.page.evaluate(STOPWATCH, ["mouseup", done])
    visitor.press(tab)
    later = _timing(visitor)
    visitor.field("Gas contract price").fill(str(gas_price + 0.1))
    visitor.page.evaluate(STOPWATCH, ["keydown", done])
    visitor.field("Gas contract price").press("Enter")
    return later, _timing(visitor)


def _timing(visitor: Any) -> float:
    seconds = visitor.page.evaluate("window.timing")
    visitor.rests()
    time.sleep(AHEAD_SECONDS)
    return seconds


if __name__ == "__main__":
    for name, value in measure(*map(Path, sys.argv[1:])).items():
        print(f"{name:44} {value:6.2f}")
