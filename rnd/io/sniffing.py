"""Tells a file's format by its first lines."""

import re

_SIGNS = {
    "recipe": r"^format\s*=\s*.rnd-recipe",
    "map": r'\A\s*\{(?![\s\S]*"rnd-)[\s\S]*"type"\s*:\s*"Feature(Collection)?"',
    "json": r"\A\s*\{",
    "graphml": r"<(\w+:)?graphml\b",
    "sndlib": r"\A\s*<(\?xml|!--|network\b)|^\?SNDlib|^\s*(NODES|LINKS|DEMANDS|META)\s*\(",
    "dow": r"\A\s*MULTIGEN\.DAT",
    "matpower": r"^\s*(function\s+mpc\s*=|mpc\.baseMVA\s*=)",
    "tntp": r"^\s*<(NUMBER OF|END OF METADATA)",
    "stp": r"^\s*(33D32945|SECTION\s+(Graph|Comments?)\s*(#.*)?$)",
    "min": r"^p\s+min\s",
    "max": r"^p\s+max\s",
    "gml": r"(?:\A|\s)graph\s*\[",
    "graph": r"\A\s*(#.*\n\s*)+\d+\s*\n(\s*#.*\n)*\s*\S+[ \t]+\S+[ \t]+[\d.]+",
    "csv": r"^[^\n]*\b(source|from|tail|origin|src|start|u|bus0|node1|from_\w+|source_node)\b\"?\s*[,;\t|]",
}


def format_by_content(head: str) -> str | None:
    if head.startswith("PK\x03\x04"):
        return "npz" if ".npy" in head[:64] else "xlsx"
    if head.startswith("PAR1\x15"):
        return "parquet"
    return next((name for name, sign in _SIGNS.items() if re.search(sign, head, re.IGNORECASE | re.MULTILINE)), None)
