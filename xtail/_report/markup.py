"""HTML in which a plain string is always text."""

import html

from xtail._report.wording import printable


class Markup(str):
    """HTML that is ready to write. Every other string is escaped on its way into a tag."""


def tag(name: str, *children: str, **attributes: str) -> Markup:
    """An element. An attribute's trailing underscore is dropped, as in `class_`."""
    pairs = "".join(f' {key.rstrip("_")}="{_text(x)}"' for key, x in attributes.items())
    if name == "img":
        return Markup(f"<img{pairs}>")
    content = "".join(x if isinstance(x, Markup) else _text(x) for x in children)
    return Markup(f"<{name}{pairs}>{content}</{name}>")


def _text(text: str) -> str:
    return html.escape(text if text.isprintable() else printable(text))
