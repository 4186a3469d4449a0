"""The manual's reference says what the code says, and its links lead somewhere."""

import re
from pathlib import Path

import pytest

from retrieval.support.yamlfile import Settings
from scripts.reference import pages
from scripts.reference.keys import key_table

ROOT = Path(__file__).parents[1]


def test_the_reference_pages_are_current():
    stale = [path.name for path, text in pages().items() if not path.is_file() or path.read_text("utf-8") != text]
    assert not stale, f"docs/reference/ is out of date ({', '.join(stale)}). Run `make docs`, and commit the pages."


def test_a_key_without_a_meaning_is_named():
    class Undescribed(Settings):
        depth_km: float = 1

    with pytest.raises(LookupError, match="say what depth_km means"):
        key_table(Undescribed)


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.DOTALL | re.MULTILINE)


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_in_the_manual_leads_somewhere():
    broken = []
    for page in (ROOT / "README.md", *ROOT.glob("docs/**/*.md")):
        for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
            file, _, anchor = link.partition("#")
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.relative_to(ROOT)}: {link}")
    assert not broken
