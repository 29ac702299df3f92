"""Results as HTML."""

from html.parser import HTMLParser

import pyarrow as pa

import repairc

MARKUP = '"><script>alert(1)</script>'
OWN_TAGS = {"div", "p", "table", "thead", "tbody", "tr", "th", "td", "em", "pre", "iframe"}


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.text = {}, ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags[tag] = dict(attributes)

    def handle_data(self, text):
        self.text += text


def test_users_text_stays_text():
    table = pa.table({"id": [1, 2, 3], "zip": [1, 1, 1], MARKUP: ["a", "a", MARKUP]})
    data = repairc.load(tables={"t": table}, constraints=f"key t(id). fd t: zip -> `{MARKUP}`.")
    query = "select * from t"
    results = [data, data.check(), data.answers(query, True), data.fix(), data.fix(cells=True), data.fix().tables["t"]]
    results += [next(data.repairs()), data.explain(row="t(3)"), data.analyze(), data.verify({"t": table})]
    for result in results:
        page = Page(result._repr_html_())
        assert page.tags.keys() <= OWN_TAGS and "<script>" in page.text, result
    report = data.report(query)
    assert Page(report._repr_html_()).tags == {
        "iframe": {"sandbox": "allow-scripts", "style": "width: 100%; height: 40em; border: 0", "srcdoc": report.html}
    }
    assert "<script>alert" not in report.html


def test_a_long_result_is_cut_and_says_so():
    found = repairc.load(tables={"t": pa.table({"id": range(1000)})}).answers("select id from t")
    text = Page(found._repr_html_()).text
    assert text.startswith("1,000 certain answers") and text.endswith("and 980 more")
