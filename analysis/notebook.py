"""HTML for `_repr_html_`, which notebooks show. Every text is escaped, because most of it is users'."""

from collections.abc import Iterable, Sequence
from html import escape

__all__: list[str] = []


def html_table(
    title: str,
    header: Sequence[object],
    rows: Iterable[Sequence[object]],
    *,
    notes: Iterable[str] = (),
    warnings: Iterable[str] = (),
    simulated: bool = False,
) -> str:
    """A title, a table and its notes. An empty `header` gives a table without one."""

    def tag(name: str, text: object) -> str:
        # A notebook would typeset what stands between two dollar signs as mathematics.
        shown = escape(str(text)).replace("$", "<span>$</span>").replace("\n", "<br>")
        return f"<{name}>{shown}</{name}>"

    head = "".join(tag("th", cell) for cell in header)
    body = "".join(f"<tr>{''.join(tag('td', cell) for cell in row)}</tr>" for row in rows)
    return "".join(
        [
            f"<div><p>{tag('b', f'{title} (SIMULATED DATA)' if simulated else title)}</p>",
            f"<table><thead><tr>{head}</tr></thead>" if head else "<table>",
            f"<tbody>{body}</tbody></table>",
            *(tag("p", note) for note in notes),
            *(f"<p><b>Warning:</b> {tag('span', warning)}</p>" for warning in warnings),
            "</div>",
        ]
    )
