"""What the chapters' sources say of the code."""

import re

import pytest

from known import CHAPTERS, ROOT


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_a_chapter_ends_by_naming_one_or_two_files_that_hold_what_it_says(chapter):
    source = (ROOT / "book" / "chapters" / f"{chapter}.md").read_text("utf-8")
    ending = source.strip().rpartition("\n\n")[2]
    assert ending.startswith("**The code")
    files = re.findall(r"`(\S+\.py)`", ending)
    folder = ROOT if "src/" not in ending else ROOT / "src" / "american_fbsde"
    code = "".join((folder / file).read_text("utf-8") for file in files)
    assert len(files) in (1, 2)
    for name in set(re.findall(r"(?<!\})`(\w+)`", ending)) - {"solve"}:
        assert re.search(rf"(def|class) {name}\b", code), name
