"""A real server and a real browser, driven as a user would. The tests and the benchmark share this."""

import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

from playwright.sync_api import expect

PATIENCE = 120_000  # ms; only ever used up by a failure
INTERRUPT = getattr(signal, "CTRL_BREAK_EVENT", signal.SIGINT)  # Windows cannot send a process Ctrl-C
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]

VIEWS = {
    "The answer": "answer",
    "Uncertainty": "uncertainty",
    "Worst cases": "worst",
    "Compare": "compare",
    "CO2": "co2",
    "Sensitivity": "sensitivity",
    "Check a design": "check",
    "My site": "site",
}

expect.set_options(timeout=PATIENCE)


def find_chromium():
    return next(
        filter(
            None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge"))
        ),
        None,
    )


@contextmanager
def served(*arguments, env=None, cwd=None):
    """The process of `robust-core app`, and its address."""
    command = [sys.executable, "-m", "robust_core", "app", "--no-browser", "--port", "0", *arguments]
    own_group = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)  # so that Ctrl-Break reaches it alone
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, env=env, cwd=cwd, creationflags=own_group
    ) as process:
        try:
            found = next(filter(None, (re.search(r"http://\S+", line) for line in process.stdout)), None)
            assert found, "The server ended without giving its address."
            yield process, found[0]
        finally:
            process.send_signal(INTERRUPT)
            try:
                assert process.wait(60) == 0, "The server did not end cleanly."
            finally:
                process.kill()


class Visitor:
    def __init__(self, browser, url, width=1280, height=720):
        """Given a browser's context, it is another tab of the same visitor."""
        is_tab = not hasattr(browser, "new_context")
        self.page = (
            browser if is_tab else browser.new_context(viewport={"width": width, "height": height})
        ).new_page()
        self.page.set_default_timeout(PATIENCE)
        self.fetched, self.actions = [], 0
        self.page.on("response", lambda response: self.fetched.append(response.url))
        self.page.goto(url)
        self.sheet = self.page.locator(".rc-sheet:not(.rc-stale)")
        self.alpha = self.page.locator(".noUi-handle").first
        # Asked of the whole page, so that a failure shows what is there instead.
        expect(self.page.locator("body")).to_contain_text("Uncertainty α", use_inner_text=True)
        expect(self.page.locator(".rc-app[data-ready]")).to_be_visible()
        expect(self.sheet if is_tab else self.sheet.locator(".rc-regret")).to_be_visible()

    def press(self, words):
        self.actions += 1
        self.page.get_by_role("button", name=words, exact=True).last.click()

    def open(self, tab):
        self.press(tab)
        expect(self.page.locator(f".rc-view-{VIEWS[tab]}")).to_be_visible()

    def field(self, name):
        return self.page.get_by_label(name, exact=True).last

    def type(self, name, value):
        self.actions += 1
        self.field(name).fill(value)
        self.field(name).press("Enter")

    def choose(self, name, option):
        self.actions += 1
        self.field(name).select_option(label=option)

    def sees(self, words):
        """Waits for the words in a result that is up to date."""
        expect(self.sheet).to_contain_text(words)

    def is_told(self, words):
        expect(self.page.locator(".rc-notice", has_text=words).first).to_be_visible()

    def rests(self):
        """Waits until every picture of the view is drawn, and no work is going on."""
        self.page.wait_for_function(
            """() => document.querySelector('.rc-sheet:not(.rc-stale)')?.innerText
                && !document.querySelector('.rc-awaited, .rc-busy')"""
        )

    def upload(self, button, files):
        self.actions += 1
        with self.page.expect_file_chooser() as chooser:
            self.page.locator(".widget-upload", has_text=button).click()
        if isinstance(files, dict):
            files = [{"name": name, "mimeType": "text/plain", "buffer": data} for name, data in files.items()]
        chooser.value.set_files(files)

    def download(self, button):
        with self.page.expect_download() as started:
            self.press(button)
        return started.value.suggested_filename, started.value.path().read_bytes()

    def reload(self):
        self.actions += 1
        self.page.reload()
        self.is_told("Your work is back")
