"""Results in a notebook. Every text is escaped here, and nowhere else is markup made."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape

MAX_ROWS = 20
MAX_CHARACTERS = 200


def _cell(value: object) -> str:
    if value is None:
        return "<td><em>null</em></td>"
    text = str(value)
    return f"<td>{escape(text[:MAX_CHARACTERS])}{'…' * (len(text) > MAX_CHARACTERS)}</td>"


def _block(markup: str) -> str:
    # A notebook would take what stands between two dollar signs for a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{markup}</div>'


def table(caption: str, columns: Sequence[str], rows: Iterable[Sequence[object]], total: int) -> str:
    """The first rows of so many."""
    head = "".join(f"<th>{escape(column)}</th>" for column in columns)
    lines = [f"<tr>{''.join(map(_cell, row))}</tr>" for row, _ in zip(rows, range(MAX_ROWS), strict=False)]
    body = f"<table><thead><tr>{head}</tr></thead><tbody>{''.join(lines)}</tbody></table>" if columns and lines else ""
    rest = f"<p>and {total - len(lines):,} more</p>" if body and total > len(lines) else ""
    return _block(f"<p>{escape(caption)}</p>{body}{rest}")


def preformatted(text: str) -> str:
    return _block(f"<pre>{escape(text)}</pre>")


def framed(page: str) -> str:
    """A whole page, whose styles and script stay apart from the notebook's."""
    style = "width: 100%; height: 40em; border: 0"
    return f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{escape(page)}"></iframe>'


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
