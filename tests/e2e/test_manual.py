"""The links, anchors and pictures of every Markdown file lead somewhere."""
import os
import re
from collections import Counter
from pathlib import Path
from urllib.parse import unquote

import pytest

from harness import ROOT

pytestmark = pytest.mark.optimised

INDEX = ROOT / "docs" / "README.md"
# An inline link or picture, an attribute in HTML, or the definition of a link by reference.
TARGET = re.compile(r'\]\(([^)\s]+)[^)]*\)|\b(?:src|href)="([^"]+)"|^\[[^]]+\]: +(\S+)', re.M)


def all_pages():
    for folder, subfolders, names in os.walk(ROOT):
        subfolders[:] = [name for name in subfolders if name != "build" and name[0] != "."]
        yield from (Path(folder) / name for name in names if name.endswith(".md"))


def prose_of(page):
    return re.sub(r"^ *```.*?^ *```$", "", page.read_text(), flags=re.M | re.S)


def anchors_of(page):
    """The anchors that GitHub gives to the headings. It numbers those that repeat."""
    seen = Counter()
    for heading in re.findall(r"^#+ +(.*?) *$", prose_of(page), re.M):
        words = re.sub(r"\]\([^)]*\)", "", heading).lower()
        anchor = re.sub(r"[^\w -]", "", words).replace(" ", "-")
        yield f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor
        seen[anchor] += 1


def links_of(page):
    """Each relative link as it is written, with the file and the anchor that it names."""
    for groups in TARGET.findall(re.sub(r"`[^`\n]*`", "", prose_of(page))):
        link = "".join(groups)
        if not re.match(r"[a-z]+:", link):
            path, _, anchor = unquote(link).partition("#")
            yield link, (page.parent / path).resolve() if path else page, anchor


def broken_links(page):
    return [link for link, file, anchor in links_of(page) if not file.exists()
            or anchor and file.suffix == ".md" and anchor not in anchors_of(file)]


def test_every_relative_link_anchor_and_picture_resolves():
    pages = list(all_pages())
    assert INDEX in pages
    assert [f"{page.relative_to(ROOT)}: {link}"
            for page in pages for link in broken_links(page)] == []


def test_a_broken_link_anchor_or_picture_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# The `mwf` kind, again\n## Twice\n## Twice\n```sh\n# comment [a](b)\n```\n"
                    "[good](#the-mwf-kind-again) [good](page.md#twice-1) [web](https://a.example)\n"
                    '[bad](gone.md) [on two\nlines](#comment) ![bad](a.png) <img src="b.png">\n')
    assert broken_links(page) == ["gone.md", "#comment", "a.png", "b.png"]


def test_the_index_lists_every_page():
    listed = {file for _, file, _ in links_of(INDEX)}
    assert set(INDEX.parent.rglob("*.md")) - listed == {INDEX}


def test_the_files_and_tables_that_contributing_names_exist():
    text = (ROOT / "CONTRIBUTING.md").read_text()
    paths = re.findall(r"`((?:cli|common|config|daemon|docs|scripts|tests)/[\w./-]*)`", text)
    assert paths and [path for path in paths if not (ROOT / path).exists()] == []
    definitions = re.findall(r"`([\w ]+)`\s(?:in|\|)\s`(\w+/[\w./-]+\.\w+)`", text)
    assert definitions and [(name, path) for name, path in definitions
                            if name not in (ROOT / path).read_text()] == []
