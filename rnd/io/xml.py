"""XML, with no entity expanded and no deep nesting."""

import re
from contextlib import suppress
from typing import Any
from xml.etree.ElementTree import Element, ParseError, XMLPullParser, fromstring

from rnd.errors import InputError
from rnd.io.streams import File
from rnd.io.text import read_text

DEEPEST = 100


def xml_text(path: File, encoding: str | None) -> str:
    """The decoded text, without its declaration. A document type with entities is refused, so none can expand."""
    text = read_text(path, encoding)
    if (found := re.search(r"<!ENTITY|<!DOCTYPE[^>]*\[", text)) is not None:
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(f"line {line}: the XML declares entities, which are not expanded; remove its DOCTYPE")
    return re.sub(r"^\s*<\?xml[^>]*\?>|<!DOCTYPE[^>]*>", "", text, count=2)


def parse_xml(text: str) -> Element:
    """The root, with namespaces taken off all tags."""
    with suppress(ParseError, UnicodeError):  # the slower way below names the cause
        level = [root := fromstring(text)]
        for _ in range(DEEPEST):
            for element in level:
                element.tag = element.tag.rpartition("}")[2]
            if not (level := [child for element in level for child in element]):
                return root
    parser: Any = XMLPullParser(("start", "end"))
    depth, root = 0, Element("")
    try:
        for start in range(0, len(text), 1 << 16):
            parser.feed(text[start : start + (1 << 16)])
            for event, root in parser.read_events():
                if (depth := depth + (1 if event == "start" else -1)) > DEEPEST:
                    raise InputError(f"the elements are nested more than {DEEPEST} deep")
                root.tag = root.tag.rpartition("}")[2]
        parser.close()
    except (ParseError, UnicodeError) as error:
        raise InputError(f"not valid XML: {error}") from None
    return root
