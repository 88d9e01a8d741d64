"""The files that can change a job's output, found by reading its code."""

import os
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[3]
IMPORTED_FROM = ("src", "workflow", "book/examples")
_IMPORT = re.compile(r"^\s*(?:from (\.*)([\w.]*) import (\([^)]*\)|.*)|import (.*))", re.M)
_PROJECT_FILE = re.compile(r'\bproject_file\("(.+?)"\)')
_INCLUDE = re.compile(r"\{(?:literal)?include\} +(\S+)")


def project_file(name: str) -> Path:
    """A file that code reads. Name it with a plain string, and jobs will depend on it."""
    return ROOT / name


def code_of(*entries: str) -> list[str]:
    """These scripts or notebooks, all of ours that they import or read, and the locked packages."""
    found, waiting = {ROOT / "uv.lock"}, [ROOT / entry for entry in entries]
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += _used_by(path)
    return sorted(os.path.relpath(path, ROOT) for path in found)


def book_sources() -> list[str]:
    """The book's own files, and those that its pages quote."""
    own = [path for path in (ROOT / "book").rglob("*.*") if "__pycache__" not in path.parts]
    pages = [path for path in own if path.suffix == ".md"]
    quoted = [
        page.parent / name for page in pages for name in _INCLUDE.findall(page.read_text("utf-8"))
    ]
    return sorted({os.path.relpath(path, ROOT) for path in own + quoted if not path.is_dir()})


@cache
def _used_by(path: Path) -> list[Path]:
    if path.suffix not in (".py", ".md"):
        return []
    text = path.read_text(encoding="utf-8")
    used = [ROOT / name for name in _PROJECT_FILE.findall(text)]
    for dots, module, names, plain in _IMPORT.findall(text):
        folders = [path.parents[len(dots) - 1]] if dots else [ROOT / f for f in IMPORTED_FROM]
        for name in re.findall(r"[\w.]+", names or plain):
            parts = re.findall(r"\w+", f"{module}.{name}")
            used += [file for folder in folders for file in _files_run(folder, parts)]
    return used


def _files_run(folder: Path, parts: list[str]) -> Iterator[Path]:
    """Importing a.b.c runs the files of a, of b and of c."""
    for part in parts:
        folder /= part
        yield from filter(Path.is_file, [folder / "__init__.py", folder.with_suffix(".py")])
