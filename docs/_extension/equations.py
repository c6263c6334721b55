"""Equations are drawn while the site is built, so a reader needs no script, font or network for them."""

import re
from html import escape
from typing import Any

import ziamath
from docutils import nodes

# A power, or a short index of a symbol that is one character long.
_SCRIPT = re.compile(r"(\^(?:[HT](?![a-z])|[-−]?(?:bits|[½¼]))|(?:(?<=\b\w)|(?<=‖))_[a-zA-Z]{1,2}\b)")
_TALLEST = 120
ziamath.config.svg2 = False  # its shared glyphs would clash among the equations of one page


def draw_equation(writer: Any, node: nodes.Element) -> None:
    if not isinstance(node, nodes.math_block):
        raise ValueError(f"write {node.astext()} in plain Unicode: only displayed equations are drawn")
    drawing = ziamath.Latex(" ".join(node.astext().split()), size=17)
    if drawing.getsize()[1] > _TALLEST:  # ziamath stretches some nested brackets without end
        raise ValueError(f"this equation is drawn far too tall, so write it more simply: {node.astext()}")
    writer.body.append(
        f'<div class="equation" role="math" aria-label="{escape(node.astext())}">{drawing.svg()}</div>'
    )
    raise nodes.SkipNode


def raise_and_lower(app: Any, page: nodes.document, name: str) -> None:
    """In running text, Θ^H and δ_k are readable as they are in Markdown. The site sets them properly."""
    for text in list(page.findall(nodes.Text)):
        if not isinstance(text.parent, nodes.paragraph | nodes.emphasis | nodes.strong):
            continue
        first, *rest = _SCRIPT.split(str(text))
        pieces: list[nodes.Node] = [nodes.Text(first)]
        for script, after in zip(rest[::2], rest[1::2]):
            kind = nodes.superscript if script[0] == "^" else nodes.subscript
            pieces += [kind(text=script[1:]), nodes.Text(after)]
        if rest:
            text.parent.replace(text, pieces)
