"""The report and the summary, for someone who is not a programmer."""

import html
import re
from pathlib import Path

import pytest

import ipmatch

pytestmark = pytest.mark.usefixtures("quiet")
JARGON = re.compile("left agent|right agent|left-|egalitarian|max-size", re.IGNORECASE)


def test_it_opens_with_the_result_and_what_needs_attention(course):
    flags = ("--priority", "marks.csv", "--roster", "roster.csv", "--compare-policies")
    outcome = course("allocate", "responses.csv", "projects.csv", *flags, "--report", "r.html")
    page = Path("r.html").read_text(encoding="utf-8")
    body = re.sub("(?s)<script.*?</script>", "", page.partition("<body>")[2])
    text = " ".join(html.unescape(re.sub("<.*?>", " ", body)).split())
    assert re.match(
        r"133 of 150 placed Allocation report, \d+ \w+ \d{4}\. .*? Needs attention 11 people", text
    )
    assert "6 people on the roster did not answer" in text
    assert "a false list, such as a short one, can gain" in text
    assert JARGON.findall(text + outcome.out) == []
    contents = re.findall('<li><a href="#(.*?)"', page)
    assert contents == re.findall('<h2 id="(.*?)"', page)
    assert contents[:2] == ["summary", "unplaced"]
    assert "supervisors" in contents
    everyone = page.partition('id="everyone"')[2].partition("</table>")[0]
    names = [html.unescape(name).lower() for name in re.findall("<tr><td>([^<]*)", everyone)]
    plain = [name for name in names if name.isascii()]
    assert (len(names), plain) == (150, sorted(plain))
    assert 'type="search"' in page


@pytest.mark.parametrize(
    ("lists", "headline"),
    [
        ({"a": ["b"], "b": ["a"], "c": []}, "2 of 3 placed"),
        ({"a": ["b", "c"], "b": ["c", "a"], "c": ["a", "b"]}, "No allocation exists"),
        ({}, "0 of 0 placed"),
    ],
)
def test_any_result_has_a_report(lists, headline, tmp_path):
    ipmatch.write_report(ipmatch.solve(ipmatch.Instance.roommates(lists)), tmp_path / "r.html")
    assert f"<h1>{headline}</h1>" in (tmp_path / "r.html").read_text()
