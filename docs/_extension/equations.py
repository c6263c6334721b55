"""Equations are drawn while the site is built, so a reader needs no script, font or network for them."""

from html import escape
from typing import Any

import ziamath
from docutils import nodes

ziamath.config.svg2 = False  # its shared glyphs would clash among the equations of one page


def draw_equation(writer: Any, node: nodes.Element) -> None:
    if not isinstance(node, nodes.math_block):
        raise ValueError(f"write {node.astext()} in plain Unicode: only displayed equations are drawn")
    drawing = ziamath.Latex(" ".join(node.astext().split()), size=17).svg()
    writer.body.append(
        f'<div class="equation" role="math" aria-label="{escape(node.astext())}">{drawing}</div>'
    )
    raise nodes.SkipNode
