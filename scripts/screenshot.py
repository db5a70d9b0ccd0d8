"""Make the manual's screenshots, and those of the dark theme and a phone under build/."""

import sys
from pathlib import Path

from tests.page.browser import CHROMIUM, chromium
from tests.page.steps import PAGE, visit
from tests.programs import fava

ROOT = Path(__file__).parent.parent
SHOTS = [
    ("docs/page.png", "light", 1280, 730),
    ("build/page-dark.png", "dark", 1280, 800),
    ("build/page-phone.png", "light", 390, 1700),
]


def main() -> None:
    """Show a contribution to the example in a real Fava."""
    if not CHROMIUM:
        sys.exit("The screenshots need chromium on PATH. Install it.")
    with fava(ROOT / "example.beancount") as url, chromium() as browser:
        for name, theme, width, height in SHOTS:
            size = {"width": width, "height": height}
            page = browser.new_page(viewport=size, color_scheme=theme)
            visit(page, f"{url}/three-funds/{PAGE}?amount=2500&monthly=200&date=2026-01-05")
            page.wait_for_selector("#la-verdict:not([aria-busy])")
            page.wait_for_selector(".la-plot")
            page.screenshot(path=ROOT / name)
            print(name)
            if name == SHOTS[0][0]:
                page.locator("#la-ahead").screenshot(path=ROOT / "docs/history.png")


if __name__ == "__main__":
    main()
