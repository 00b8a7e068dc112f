"""What every page must hold to in Chromium. As a script, it checks the page at the path that it is given."""

import base64
import contextlib
import csv
import io
import shutil
import sys
from itertools import pairwise
from pathlib import Path

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import sync_playwright

DESKTOP, PHONE = {"width": 1366, "height": 900}, {"width": 360, "height": 800}
LIMITS = {"bytes": 5_000_000, "screens": 8, "words": 1800}
FAULTS = {
    "a link leads nowhere": "a[href^='#'] => !document.getElementById(decodeURI(x.getAttribute('href').slice(1)))",
    "a picture is broken": "img => !x.naturalWidth || !x.alt",
    "a figure has no numbers": "figure => !x.querySelector('a[download]')",
    "a drawing is outside any figure": "img, .chart => !x.closest('figure')",
    "a line has no key": ".chart > svg .threshold => !x.closest('.chart').querySelector('.key .threshold')",
    "an id is repeated": "[id] => document.getElementById(x.id) !== x",
}


# The elements whose outline is missing, or whose middle is covered, once they have the focus.
HIDDEN_FOCUS = """all => all.filter(x => {
  x.focus({focusVisible: true});
  const box = x.getClientRects()[0];
  if (document.activeElement !== x) return false;
  if (getComputedStyle(x).outlineStyle === "none") return true;
  return !x.matches(".scroll") && !x.contains(document.elementFromPoint(box.x + box.width / 2, box.y + box.height / 2));
}).map(x => x.outerHTML)"""


@contextlib.contextmanager
def chromium():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


def downloads(page):
    """The rows of each, by its file's name."""
    links = page.eval_on_selector_all("a[download]", "all => all.map(x => [x.download, x.href])")
    texts = {name: base64.b64decode(address.partition(",")[2]).decode("utf-8-sig") for name, address in links}
    return {name: list(csv.DictReader(io.StringIO(text))) for name, text in texts.items()}


def sizes(page, path):
    """With everything closed."""
    screens = page.evaluate("document.documentElement.scrollHeight / innerHeight")
    return {"bytes": path.stat().st_size, "screens": round(screens, 2), "words": len(page.inner_text("body").split())}


def hidden_focus(page):
    page.keyboard.press("Tab")
    return page.eval_on_selector_all("a:not([tabindex]), button, summary, [tabindex='0']", HIDDEN_FOCUS)


def faults(browser, path):
    address, found = path.resolve().as_uri(), []
    page = browser.new_page(viewport=DESKTOP, offline=True)
    page.on("request", lambda x: x.url.startswith((address, "data:")) or found.append(f"it fetches {x.url}"))
    page.on("console", lambda message: found.append(message.text))
    page.on("pageerror", lambda error: found.append(str(error)))
    page.goto(address)
    found += [f"{size} {what} is too many" for what, size in sizes(page, path).items() if size > LIMITS[what]]
    page.click("#unfold")
    for fault, rule in FAULTS.items():
        selector, test = rule.split(" => ")
        culprits = page.eval_on_selector_all(selector, f"all => all.filter(x => {test}).map(x => x.outerHTML)")
        found += [f"{fault}: {culprit[:80]}" for culprit in culprits]
    found += [f"{name} is empty" for name, rows in downloads(page).items() if not rows]
    links = page.eval_on_selector_all("a[download]", "all => all.map(x => [x.textContent, x.href])")
    repeated = [words for (words, first), (same, second) in pairwise(links) if words == same and first != second]
    found += [f"two downloads in a row say the same: {words}" for words in repeated]
    for violation in Axe().run(page).response["violations"]:
        if violation["impact"] in ("serious", "critical"):
            found.append(f"axe-core: {violation['help']}: {violation['nodes'][0]['html'][:80]}")
    page.set_viewport_size(PHONE)
    if page.evaluate("document.documentElement.scrollWidth > innerWidth"):
        found.append("it is wider than a phone")
    page.close()
    return found


if __name__ == "__main__":
    with chromium() as launched:
        problems = faults(launched, Path(sys.argv[1]))
    print("\n".join(problems) or f"{sys.argv[1]} passes every check.")
    sys.exit(bool(problems))
