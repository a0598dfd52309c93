"""What `accuracy` prints for people."""

import textwrap

from edge_mlu.reports.text_table import aligned
from edge_mlu.studies.accuracy.study import DEFINITION, Study, Table

_WIDTH = 100


def accuracy_text(study: Study) -> str:
    def paragraph(text: str) -> str:
        lines = textwrap.fill(study.unbroken(text), _WIDTH, break_on_hyphens=False)
        return lines.replace("\N{NO-BREAK SPACE}", " ")

    unit = f"Figures are in {study.unit or 'the unit of the flows'}."
    parts = [
        paragraph(f"{study.conditions()}. {unit} {DEFINITION}"),
        _table(study.stream_table()),
        _table(study.meter_table()),
        *(paragraph("Check: " * abnormal + text) for text, abnormal in study.findings()),
    ]
    return "\n\n".join(parts)


def _table(table: Table) -> str:
    header, rows = table
    return "\n".join(aligned([header, *rows], numbers=range(1, len(header))))
