"""Text for terminals, Markdown and LaTeX."""

import re
from collections.abc import Sequence

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "±": r"$\pm$",
    "µ": r"$\mu$",
} | {sign: "\\" + sign for sign in "#$%&_{}"}


def printable(text: str) -> str:
    """Users' text with control characters escaped, so that a terminal shows it as it is."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def table(rows: Sequence[Sequence[str]]) -> str:
    """The first row is the header. The first column is aligned left, the others right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in cells
    )


def markdown_text(text: str) -> str:
    """Users' text, which Markdown will show as it is."""
    return re.sub(r"([\\`*_\[\]<>|&~#$!])", r"\\\1", printable(text))


def markdown(rows: Sequence[Sequence[str]]) -> str:
    """`table`, for cells that are Markdown already."""
    rule = ["---", *["--:"] * (len(rows[0]) - 1)]
    return "\n".join(f"| {' | '.join(row)} |" for row in [rows[0], rule, *rows[1:]])


def latex(rows: Sequence[Sequence[str]], caption: str) -> str:
    """`table` as a float that needs no package."""

    def literal(text: str) -> str:
        return printable(text).translate(str.maketrans(_LATEX))

    header, *body = (" & ".join(map(literal, row)) + r" \\" for row in rows)
    opening = [r"\begin{table}", rf"\caption{{{literal(caption)}}}"]
    opening.append(rf"\begin{{tabular}}{{l{'r' * (len(rows[0]) - 1)}}}")
    return "\n".join([*opening, header, r"\hline", *body, r"\end{tabular}", r"\end{table}"])


def duration(seconds: float) -> str:
    for unit, scale in (("µs", 1e-6), ("ms", 1e-3)):
        if seconds < 999.5 * scale:
            return f"{seconds / scale:.3g} {unit}"
    return f"{seconds:.3g} s"
