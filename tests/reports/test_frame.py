import base64
import hashlib
from html.parser import HTMLParser
from xml.etree import ElementTree

from edge_mlu import __version__
from edge_mlu.reports.frame import Finding, Report

NAME = '<b>"A" & $\\B$ 差圧</b>'


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data.strip())


def test_names_stay_text_and_the_page_stands_alone(tmp_path):
    data = tmp_path / "<i>.csv"
    data.write_bytes(b"abc")
    report = Report(NAME, NAME)
    for add in (report.section, report.subsection, report.paragraph):
        add(NAME)
    report.findings([Finding(NAME), Finding(NAME, abnormal=True)])
    report.key_figures([(NAME, NAME, NAME)])
    report.table([NAME], [[NAME]], numbers=[0], abnormal=[0])
    with report.plot(NAME) as figure:
        figure.subplots().set(title=NAME, xlabel="bell\a")
    page = Page(report.finish([data], {"--sheet": "<u>", "--seed": None}))

    assert page.texts.count(NAME) == 14
    assert not {"b", "i", "u", "script", "link"} & {tag for tag, _ in page.tags}
    assert {"<i>.csv", hashlib.sha256(b"abc").hexdigest(), "Options: --sheet <u>"} <= {*page.texts}
    assert __version__ in "".join(page.texts)
    [source] = [attributes["src"] for _, attributes in page.tags if "src" in attributes]
    svg = ElementTree.fromstring(
        base64.b64decode(source.removeprefix("data:image/svg+xml;base64,"))
    )
    assert NAME in svg.itertext()
