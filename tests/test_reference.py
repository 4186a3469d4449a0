"""The manual's reference says what the code says."""

import pytest

from retrieval.support.yamlfile import Settings
from scripts.reference import pages
from scripts.reference.keys import key_table


def test_the_reference_pages_are_current():
    stale = [path.name for path, text in pages().items() if not path.is_file() or path.read_text("utf-8") != text]
    assert not stale, f"docs/reference/ is out of date ({', '.join(stale)}). Run `make docs`, and commit the pages."


def test_a_key_without_a_meaning_is_named():
    class Undescribed(Settings):
        depth_km: float = 1

    with pytest.raises(LookupError, match="say what depth_km means"):
        key_table(Undescribed)
