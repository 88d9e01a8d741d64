"""Mending the built site for readers who open it from a folder, or type no accents."""

import json
import unicodedata
from pathlib import Path

from sphinx.search.en import SearchEnglish

SHOWN_AS_TEXT = (".ipynb", ".json")  # downloads.js knows these too


def wrap_downloads(site: Path) -> None:
    """From a folder a page can read no file but a script, so each download gets one beside it."""
    for path in list(site.glob("_downloads/*/*")):
        if path.suffix in SHOWN_AS_TEXT:
            arguments = json.dumps(path.name), json.dumps(path.read_text("utf-8"))
            Path(f"{path}.js").write_text("saveDownload({}, {});\n".format(*arguments))


def index_without_accents(site: Path) -> None:
    """So that a search for Ito finds Itô."""
    path, stem = site / "searchindex.js", SearchEnglish({}).stem
    call, _, rest = path.read_text("utf-8").partition("(")
    index = json.loads(rest.rstrip().removesuffix(")"))
    for words in (index["terms"], index["titleterms"]):
        for word in list(words):
            plain = unicodedata.normalize("NFD", word).encode("ascii", "ignore").decode()
            if plain != word and len(plain) == len(word):
                pages = [words[word], words.get(stem(plain), [])]
                listed = (page if isinstance(page, list) else [page] for page in pages)
                words[stem(plain)] = sorted(set().union(*listed))
    path.write_text(f"{call}({json.dumps(index)})", "utf-8")
