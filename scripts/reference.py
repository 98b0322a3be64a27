"""Writes the API reference in docs/api from the docstrings. With --check, fails if it is out of date."""

import importlib
import logging
import re
import sys
from pathlib import Path
from typing import Any

import griffe
import griffe2md

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / "docs" / "api"
PACKAGES = (
    "rnd",
    "rnd.design",
    "rnd.decomposition",
    "rnd.minmax",
    "rnd.failure",
    "rnd.consistent",
    "rnd.plot",
    "scaling",
)
STYLE: Any = {
    "summary": False,
    "show_if_no_docstring": False,
    "show_bases": False,
    "members_order": "source",
    "inherited_members": False,
}
NOTICE = "<!-- Made from the docstrings by scripts/reference.py. -->"
# griffe repeats the description of "source, sink" for each of them.
_TWINS = re.compile(r"^- \*\*([^*\n]+)\*\* – (.+(?:\n(?!- ).+)*)\n- \*\*([^*\n]+)\*\* – \2\n", re.MULTILINE)


class Faults(logging.Handler):
    """What griffe finds wrong with a docstring, such as a parameter that the function does not have."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.found: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.found.append(record.getMessage())


def entry(item: Any, faults: list[str]) -> str:
    if not item.has_docstring:
        faults.append(f"{item.path} is public, and has no docstring")
    text = griffe2md.render_object_docs(item, STYLE)
    # The types would link to private modules, and "tail, head" to no attribute.
    text = re.sub(r"\[(\*\*[^]]+\*\*)\]\(#[^)]*\)", r"\1", re.sub(r" \(<code>.*?</code>\)", "", text))
    while (merged := _TWINS.sub(r"- **\1, \3** – \2\n", text)) != text:
        text = merged
    return re.sub(r"\n{3,}", "\n\n", re.sub(r" +\n", "\n", text)).strip()


def page(package: Any, faults: list[str]) -> str:
    members = [package[name] for name in importlib.import_module(package.path).__all__ if not name.startswith("_")]
    members = sorted((one for one in members if not one.is_module), key=lambda one: (one.is_class, one.name))
    index = ", ".join(f"[`{one.name}`](#{one.path.replace('.', '').lower()})" for one in members)
    head = [NOTICE, f"# `{package.path}`", package.docstring.value, index]
    return "\n\n".join([*head, *(entry(member, faults) for member in members)]) + "\n"


def pages(faults: list[str]) -> dict[Path, str]:
    options: Any = {"warn_missing_types": False}
    loader = griffe.GriffeLoader(search_paths=[ROOT], docstring_parser="numpy", docstring_options=options)
    for top in ("rnd", "scaling"):
        loader.load(top)
    packages = [loader.modules_collection[name] for name in PACKAGES]
    rows = [f"| [`{one.path}`]({one.path}.md) | {one.docstring.lines[0]} |" for one in packages]
    index = [NOTICE, "", "# API reference", "", "| package | subject |", "| --- | --- |", *rows, ""]
    return {FOLDER / "README.md": "\n".join(index)} | {FOLDER / f"{one.path}.md": page(one, faults) for one in packages}


def main() -> None:
    logging.getLogger("griffe").addHandler(faults := Faults())
    FOLDER.mkdir(exist_ok=True)
    for path, text in pages(faults.found).items():
        if "--check" not in sys.argv:
            path.write_text(text, encoding="utf-8")
        elif not path.exists() or path.read_text(encoding="utf-8") != text:
            faults.found.append(f"{path.relative_to(ROOT)} is out of date; run scripts/reference.py")
    sys.exit("\n".join(faults.found) or None)


if __name__ == "__main__":
    main()
