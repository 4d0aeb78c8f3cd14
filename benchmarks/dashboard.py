"""How quickly the served dashboard answers in real Chromium, on the built-in case.

Run it with `python benchmarks/dashboard.py`. Every slider position is new to the kernel, and each set of
figures is timed on prices that it has not seen, so no result is reused. Given the folder of another checkout,
it times that one too, in the same run, and prints each time as a share of the other's.
"""

from __future__ import annotations

import os
import sys
import time
from pathlib import Path
from statistics import median
from typing import Any

from playwright.sync_api import sync_playwright

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "dashboard"))

from visitor import FLAGS, Visitor, find_chromium, served

ALPHAS = (0.25, 0.1, 0.35, 0.15, 0.4, 0.05, 0.3, 0.18, 0.22)
SLIDER_END = 0.5
SETTLE_SECONDS = 12  # for the server to warm a spare kernel, which is no part of what is timed

# From the next release of the mouse until a frame is painted in which `done` holds.
STOPWATCH = """done => {
    window.timing = new Promise(resolve => addEventListener("mouseup", release => {
        const holds = new Function("sheet", `return ${done}`);
        const frames = new Set();
        const look = () => {
            const sheet = document.querySelector(".rc-sheet:not(.rc-stale)");
            const drawn = sheet && [...sheet.querySelectorAll("img")];
            if (drawn?.length) frames.add(drawn.map(image => image.src.length).join());
            if (!(drawn?.length && drawn.every(image => image.complete) && holds(sheet))) {
                return setTimeout(look, 10);
            }
            const seconds = () => (performance.now() - release.timeStamp) / 1000;
            requestAnimationFrame(() => resolve([seconds(), frames.size]));
        };
        look();
    }, {capture: true, once: true}));
}"""


def measure() -> dict[str, float]:
    """Seconds for each of the dashboard's promises, and for the same solves with no page around them."""
    times, solves = _on_the_page(Path(__file__).parents[1]), _solves_alone()
    return times | {"solve_alone_median_s": solves, "slider_over_solve": times["slider_median_s"] / solves}


def _on_the_page(checkout: Path) -> dict[str, float]:
    if not (chromium := find_chromium()):
        raise SystemExit("This benchmark needs Chromium on the PATH.")
    env = os.environ | {"PYTHONPATH": str(checkout.resolve())}
    with served(env=env, cwd=checkout) as (_, url), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=FLAGS)
        visitor = Visitor(browser, url)
        first = visitor.page.evaluate("performance.now()") / 1000
        time.sleep(SETTLE_SECONDS)
        moves = [_slide(visitor, alpha) for alpha in ALPHAS]
        visitor.type("Uncertainty α", "20")
        uncertainty, redraws = _fill(visitor, "Uncertainty", "31.5", "Table: Without gas turbine")
        difference, _ = _fill(visitor, "Compare", "30.5", "Table: ")
    return {
        "first_answer_s": first,
        "slider_median_s": median(moves),
        "slider_slowest_s": max(moves),
        "figures_5_6_10_s": uncertainty,
        "figures_5_6_10_redraws": redraws,
        "figure_11_s": difference,
    }


def _slide(visitor: Any, alpha: float) -> float:
    visitor.rests()
    track, mouse = visitor.page.locator(".noUi-base").first.bounding_box(), visitor.page.mouse
    visitor.alpha.hover()
    mouse.down()
    mouse.move(track["x"] + track["width"] * alpha / SLIDER_END, track["y"], steps=3)
    visitor.page.evaluate(STOPWATCH, f"sheet.textContent.includes('±{round(alpha * 100)}%')")
    mouse.up()
    return visitor.page.evaluate("window.timing")[0]


def _fill(visitor: Any, tab: str, gas_price: str, last_table: str) -> tuple[float, int]:
    """Seconds from a click on the tab to its last point, and how many states its figures went through."""
    visitor.open("The answer")
    visitor.rests()
    visitor.type("Gas contract price", gas_price)
    visitor.page.locator(".rc-stale").wait_for()
    visitor.rests()
    finished = "!document.querySelector('.rc-busy')" if tab == "Uncertainty" else "true"
    visitor.page.evaluate(STOPWATCH, f"sheet.textContent.includes('{last_table}') && {finished}")
    visitor.press(tab)
    seconds, states = visitor.page.evaluate("window.timing")
    return seconds, states


def _solves_alone() -> float:
    from robust_core import design, load_case

    design(load_case())
    return median(design(load_case(alpha=alpha)).seconds for alpha in ALPHAS)


if __name__ == "__main__":
    other = _on_the_page(Path(sys.argv[1])) if sys.argv[1:] else {}
    for name, value in measure().items():
        beside = f" {other[name]:6.2f} {value / other[name]:6.2f}" if name in other else ""
        print(f"{name:26} {value:6.2f}{beside}")
