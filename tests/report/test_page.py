"""report.html, read as a browser would parse it."""

import base64
import csv
import re
from html.parser import HTMLParser

import pytest

from seacox._report import style, wording
from seacox._report.page import MOST_ROWS
from tests.report import strait


class Page(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self.elements, self.pieces = [], []
        self.feed((folder / "report.html").read_text(encoding="utf-8").replace("</style>", "</style>\0"))
        self.text = " ".join(" ".join(self.pieces).partition("\0")[2].split())

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.pieces.append(data)

    @property
    def pictures(self):
        """The SVG of each, by its description."""
        images = [values for tag, values in self.elements if tag == "img"]
        return {image["alt"]: base64.b64decode(image["src"].partition(",")[2]).decode() for image in images}


def test_the_answer_comes_first_and_every_part_follows(strait_folder):
    text = Page(strait_folder).text
    parts = [
        *("5 of 52 crossings do not fit", "Before you rely on this", "Where the ships go", "Where they normally cross"),
        *("4 Mar 2021 08:06:00 219900001", "4.50 east", "Where few ships cross, at an unusually busy time."),
        *("What the sensors cover", "What each sensor adds", "what was dropped", "Outage, left out"),
    ]
    places = [text.index(part) for part in parts]
    assert places == sorted(places)
    assert places[0] < 100


def test_the_page_needs_nothing_but_itself(strait_folder):
    page = Page(strait_folder)
    ids = {f"#{values['id']}" for _, values in page.elements if "id" in values}
    beside = {file.name for file in strait_folder.iterdir()}
    for _, values in page.elements:
        target = values.get("src") or values.get("href") or "data:"
        assert target.startswith("data:") or target in ids | beside
    assert len(page.pictures) == 7
    for svg in page.pictures.values():
        assert {link[:1] for link in re.findall(r'href="(?!data:)([^"]*)', svg)} == {"#"}


def test_names_stay_text(strait_folder, ais):
    page = Page(strait_folder)
    assert [name for name in (*strait.STRAYS.values(), ais.name) if name not in page.text] == []
    assert "script" not in {tag for tag, _ in page.elements}
    assert str(ais.parent) not in page.text


def test_identifiers_stay_text_in_the_page_and_in_spreadsheets(run_strait, tmp_path):
    identifiers = ["=1+1", "@SUM(A1)", "+cmd|x", "<img src=x>"]
    source = strait.write(tmp_path / "ais.csv", dict.fromkeys(identifiers, ""))
    assert run_strait(source=source).status == 0
    assert [name for name in identifiers if name not in Page(tmp_path / "out").text] == []
    for name in ("crossings.csv", "classified.csv"):
        with (tmp_path / "out" / name).open(newline="", encoding="utf-8") as stream:
            vessels = {row["vessel"] for row in csv.DictReader(stream) if not row["vessel"].isdigit()}
        assert vessels == {"'=1+1", "'@SUM(A1)", "'+cmd|x", "<img src=x>"}


def test_long_tables_are_cut_and_point_to_their_files(run_strait, tmp_path):
    source = strait.write(tmp_path / "ais.csv", {str(219900000 + n): "" for n in range(50)})
    assert run_strait("--sensors", 45, "--no-refine", source=source).status == 0
    text = Page(tmp_path / "out").text
    assert len(re.findall(r"2021 \d\d:\d\d:\d\d 219", text)) == MOST_ROWS
    assert re.search(rf"{MOST_ROWS} of 5\d are shown. All are in classified.csv", text)
    assert f"{MOST_ROWS} of 45 are shown. All are in sensors.geojson" in text


def test_a_run_with_no_crossing_to_check_still_has_every_picture(cli, ais, tmp_path):
    gap = "2021-03-04T23:26/2021-03-04T23:28"
    options = "--gate", strait.GATE, "--train-until", "2021-03-04T23:25", "--exclude", gap, "--out", tmp_path
    assert cli("run", ais, *options).status == 0
    pictures = Page(tmp_path).pictures
    assert len(pictures) == 7
    assert "not observed" in pictures["Plot: When and where each one crossed"]


def test_the_pictures_that_hold_synthetic_outliers_say_so(demo_folder, strait_folder):
    # Matplotlib writes each label into the SVG as a comment, beside its outlines.
    unmarked = [title for title, svg in Page(demo_folder).pictures.items() if "synthetic" not in svg]
    assert unmarked == ["Plot: Where the ships go", "Plot: Where they normally cross"]
    assert not any("synthetic" in svg for svg in Page(strait_folder).pictures.values())
    assert "synthetic" not in Page(strait_folder).text


@pytest.mark.parametrize(
    ("value", "text"), [(0, "0"), (0.00012345, "0.00012"), (1.39, "1.4"), (38.94, "38.9"), (12345.6, "12,346")]
)
def test_rough_numbers_have_no_exponent(value, text):
    assert wording.rough(value) == text


@pytest.mark.parametrize(("share", "text"), [(0, "0%"), (1e-9, "under 1%"), (0.5, "50%"), (0.999, "over 99%")])
def test_a_share_does_not_round_to_certainty(share, text):
    assert style.percent(share) == text
