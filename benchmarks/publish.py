"""`make docs`: put the latest tables and plots from build/results into docs/."""

import re
import shutil

from .common import RESULTS, ROOT


def _fresh(found: re.Match[str]) -> str:
    source = RESULTS / f"{found[1]}.md"
    return f"<!-- {found[1]} -->\n{source.read_text()}" if source.exists() else found[0]


if __name__ == "__main__":
    for page in ROOT.glob("docs/*.md"):
        page.write_text(re.sub(r"<!-- ([\w-]+) -->\n(?:\|.*\n)*", _fresh, page.read_text()))
    for plot in RESULTS.glob("*.png"):
        shutil.copy(plot, ROOT / "docs" / "images")
