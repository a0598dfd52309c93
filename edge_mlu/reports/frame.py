"""A report is built from the top down. Everything handed to it is text, and is escaped here."""

import hashlib
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from edge_mlu import __version__
from edge_mlu.reports.plots import data_uri, styled_figure
from edge_mlu.reports.wording import counted

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Finding(NamedTuple):
    text: str
    abnormal: bool = False


class Report:
    def __init__(self, title: str, subtitle: str) -> None:
        self._title = title
        self._parts = [f"<header><h1>{escape(title)}</h1><p>{escape(subtitle)}</p></header>"]

    def section(self, heading: str) -> None:
        self._parts.append(f"<h2>{escape(heading)}</h2>")

    def subsection(self, heading: str) -> None:
        self._parts.append(f"<h3>{escape(heading)}</h3>")

    def paragraph(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def findings(self, findings: Iterable[Finding]) -> None:
        """Sentences in plain words. An abnormal one is marked by a word as well as a colour."""
        items = (
            f'<li class="abnormal"><strong>Check:</strong> {escape(text)}</li>'
            if abnormal
            else f"<li>{escape(text)}</li>"
            for text, abnormal in findings
        )
        self._parts.append(f'<ul class="findings">{"".join(items)}</ul>')

    def key_figures(self, figures: Iterable[tuple[str, str, str]]) -> None:
        """Each is a label, a value with its unit, and a remark."""
        items = (
            f"<div><dt>{escape(label)}</dt><dd>{escape(value)}<small>{escape(remark)}</small></dd></div>"
            for label, value, remark in figures
        )
        self._parts.append(f'<dl class="figures">{"".join(items)}</dl>')

    def facts(self, facts: Iterable[tuple[str, str]]) -> None:
        """Each is a label and a sentence or two."""
        items = (f"<dt>{escape(label)}</dt><dd>{escape(text)}</dd>" for label, text in facts)
        self._parts.append(f'<dl class="facts">{"".join(items)}</dl>')

    def table(
        self,
        header: Sequence[str],
        rows: Iterable[Sequence[str]],
        *,
        numbers: Collection[int] = (),
        abnormal: Collection[int] = (),
        unbroken: Collection[int] = (),
    ) -> None:
        """`numbers` are the columns to align right, and `unbroken` others to keep on one line.

        `abnormal` are the rows to stress.
        """

        def style(column: int) -> str:
            return _class("number", column in numbers) or _class("unbroken", column in unbroken)

        def cells(tag: str, texts: Sequence[str]) -> str:
            return "".join(
                f"<{tag}{style(index)}>{escape(text)}</{tag}>" for index, text in enumerate(texts)
            )

        body = "\n".join(
            f"<tr{_class('abnormal', index in abnormal)}>{cells('td', row)}</tr>"
            for index, row in enumerate(rows)
        )
        self._parts.append(
            f'<div class="scroll"><table><thead><tr>{cells("th", header)}</tr></thead>'
            f"<tbody>{body}</tbody></table></div>"
        )

    @contextmanager
    def plot(self, caption: str, *, height: float = 3.0) -> Iterator[Figure]:
        """Draw inside the block. The figure is 9 inches wide."""
        with styled_figure(height) as figure:
            yield figure
            source = data_uri(figure)
        self._parts.append(
            f'<figure><img alt="{escape(caption)}" src="{source}">'
            f"<figcaption>{escape(caption)}</figcaption></figure>"
        )

    def finish(self, inputs: Iterable[Path], options: Mapping[str, object]) -> str:
        """The whole page, closed with what it was made from. Options of None are left out."""
        self.section("Made from")
        self._parts.append('<div class="files">')
        self.table(["File", "Size", "SHA-256"], map(_fingerprint, inputs), numbers=[1])
        self._parts.append("</div>")
        if said := [f"{flag} {value}" for flag, value in options.items() if value is not None]:
            self.paragraph(f"Options: {' '.join(said)}")
        style = files(__package__).joinpath("report.css").read_text(encoding="utf-8")
        page = [
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{escape(self._title)}</title><style>{style}</style></head><body>",
            *self._parts,
            f"<footer>Made by edge-mlu {__version__}. These results advise; they do not replace "
            "a fiscal flow computer's figure.</footer></body></html>\n",
        ]
        # A file name need not be valid Unicode.
        return "\n".join(page).encode(errors="replace").decode()


def _class(name: str, applies: bool) -> str:
    return f' class="{name}"' if applies else ""


def _fingerprint(path: Path) -> list[str]:
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return [path.name, counted(path.stat().st_size, "byte"), digest]
