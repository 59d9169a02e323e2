import base64
import html
import json
import os
import re
import shutil
import subprocess
from importlib.metadata import version

import pybamm
import pytest
from support import AFFINE, GROUPS, PAIR, SIX, grid

import pybamm_parallel as pp

HOSTILE = "<img src=x onerror=\"document.title='ran'\"></td>{{ 7 * 7 }}$x^$"
STEP = "Discharge at 9 A for 10 minutes"
# Sorts the last table by a column, searches it, and leaves what it sees as the page's text.
PROBE = """<script>
const listing = [...document.querySelectorAll(".listing")].at(-1);
const headings = [...listing.querySelectorAll("th")], body = listing.querySelector("tbody");
const place = (name) => headings.findIndex((each) => each.textContent === name);
const column = (name) => [...body.rows].map((row) => row.cells[place(name)].textContent);
const seen = { first: column("Name")[0], laidOut: body.rows.length };
for (const order of ["up", "down"]) {
  headings[place("Capacity [A.h]")].querySelector("button").click();
  seen[order] = column("Capacity [A.h]").map(Number);
}
const search = listing.querySelector("input");
search.value = "C250";
search.dispatchEvent(new Event("input"));
seen.found = column("Name");
addEventListener("load", () => {
  seen.title = document.title;
  seen.widths = [...document.images].map((each) => each.naturalWidth);
  seen.overflow = document.documentElement.scrollWidth - innerWidth;
  document.body.textContent = JSON.stringify(seen);
});
</script>"""


def words_of(path):
    return html.unescape(re.sub(r"<[^>]*>", " ", path.read_text("utf-8")))


@pytest.fixture
def browse(tmp_path):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)

    def run(page, flag):
        command = [program, *flags, f"--user-data-dir={tmp_path / 'profile'}", flag, page.as_uri()]
        return subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()

    return run


def test_a_large_report_sorts_searches_and_prints_in_a_browser(tmp_path, browse):
    sizes = [8 + (37 * k % 300) / 100 for k in range(300)]
    cells = [pp.Cell(q, 0.2 / q, 0.8, name=f"c{k}") for k, q in enumerate(sizes)]
    cells[77] = pp.Cell(sizes[77], 0.005, 0.8, name=HOSTILE)
    pack = pp.Series([pp.Group(cells[k : k + 10], AFFINE) for k in range(0, 300, 10)])
    page = pp.report(pp.simulate(pack, STEP), pack, tmp_path / "report.html", title="<b>Mine")
    assert not re.search(r'(src|href)="(?!data:)', page.read_text("utf-8"))

    browse(page, f"--print-to-pdf={tmp_path / 'report.pdf'}")
    assert 3 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "report.pdf").read_bytes())) <= 9

    page.write_text(page.read_text("utf-8").replace("</body>", f"{PROBE}</body>"), "utf-8")
    body = re.search(r"<body>(.*)</body>", browse(page, "--dump-dom"), re.DOTALL)[1]
    seen = json.loads(html.unescape(body))
    assert (seen["title"], seen["first"], seen["found"]) == ("<b>Mine", HOSTILE, ["c250"])
    assert seen["up"] == pytest.approx(sorted(sizes)[: seen["laidOut"]])
    assert seen["down"] == pytest.approx(sorted(sizes)[::-1][: seen["laidOut"]])
    assert len(seen["widths"]) == 4
    assert min(seen["widths"]) > 500
    assert seen["overflow"] <= 0


def test_a_report_gives_the_answer_and_what_reproduces_it(tmp_path):
    page = pp.report(pp.simulate(PAIR, STEP, initial_soc=0.7), PAIR, tmp_path / "pair.html")
    # At the start the second cell is 60 mV higher, and carries (9 * 50 + 60) / 83 A.
    answer = "Worst cell: cell 2, which peaks at 1.097 C (6.145 A), 1.292 times its fair share."
    for words in (answer, "Usable capacity: 1.5 A.h", STEP, "initial_soc=0.7", version("pybamm")):
        assert words in words_of(page)
    held = re.search(r'download="pack.json" href="[^,]*,([^"]*)"', page.read_text("utf-8"))[1]
    values = pybamm.ParameterValues.from_json(json.loads(base64.b64decode(held)))
    assert pp.Group.from_parameter_values(values).cells == PAIR.cells


def test_a_report_holds_the_runs_warnings(tmp_path):
    with pytest.warns(pybamm.SolverWarning), pytest.warns(UserWarning, match="own limit"):
        run = pp.simulate(grid(), "Discharge at 30 A for 2 hours")
    words = words_of(pp.report(run, grid(), tmp_path / "report.html"))
    assert re.search(r"Warnings.* is empty.*outside its own limit", words, re.DOTALL)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: pp.closed_form.solve(GROUPS, STEP), "lowest is 1, which holds 9 A.h"),
        (
            lambda: pp.tolerance.study(GROUPS, STEP, n=8, capacity=0.02, engine="pybamm"),
            "In 95% of 8 random packs",
        ),
    ],
)
def test_other_results_have_reports(tmp_path, make, words):
    assert words in words_of(pp.report(make(), GROUPS, tmp_path / "report.html"))


def test_bad_input_is_named_and_overwrites_nothing(tmp_path):
    run, path = pp.simulate(PAIR, STEP), tmp_path / "report.html"
    path.write_text("earlier")
    for arguments, message in [
        ((run, None, path), "needs its pack"),
        ((run, str(path)), "path="),
        ((run, GROUPS, path), "6 cells"),
        ((run, PAIR, tmp_path / "no" / "report.html"), "folder that exists"),
        ((PAIR, PAIR, path), "result is a Group"),
    ]:
        with pytest.raises(ValueError, match=message):
            pp.report(*arguments)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["earlier"]


def test_a_notebook_shows_a_pack_briefly_and_names_stay_text():
    pack = pp.Series([pp.Group([pp.Cell(5, 0.03, 0.8, name=HOSTILE), *SIX], AFFINE)] * 100)
    shown = pack._repr_html_()
    assert "100s7p" in shown
    assert "&lt;img" in shown
    assert "<img" not in shown
    assert shown.count("<tr") < 30


def test_another_pack_of_as_many_cells_is_refused(tmp_path):
    run = pp.simulate(GROUPS, STEP)
    for other in (pp.Group(SIX, AFFINE), pp.Series(GROUPS.parts[::-1])):
        with pytest.raises(ValueError, match="of another pack"):
            pp.report(run, other, tmp_path / "report.html")
