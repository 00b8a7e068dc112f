import io
import zipfile

import openpyxl
import pytest
from table_forms import ods, reading, values, xlsx

from malariafit.base import settings
from malariafit.base.errors import UserError
from malariafit.reader import limits


def test_a_file_over_the_limit_is_refused_unread(tmp_path, malariafit):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(limits.MOST_BYTES + 1)
    result = malariafit("read", tmp_path / "large.csv")
    assert result.status == 2
    assert "500 MB" in result.err


@pytest.mark.parametrize("filler", [b"," * 100_000, b"\n" * 20_001], ids=["wide", "long"])
def test_a_text_file_of_too_many_cells_is_refused(filler, monkeypatch):
    monkeypatch.setattr(limits, "MOST_CELLS", 20_000)
    with pytest.raises(UserError, match="20,000 cells"):
        reading(b"year,cases\n2011,5\n" + filler)


def _with_far_cell(value):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["year", "cases"])
    book.active.append([2011, 5])
    book.active["XFD1048576"] = value
    book.active["XFD1048576"].number_format = "0.0"
    book.save(content)
    return content.getvalue()


def test_a_tiny_workbook_that_spans_too_many_cells_is_refused():
    for content in (_with_far_cell(1), ods([[1, 2, 3]], repeat=10**9)):
        with pytest.raises(UserError, match="2,000,000 cells"):
            reading(content)


def test_a_far_cell_that_is_only_formatted_does_not_count():
    assert values(_with_far_cell(None)) == {"cases": {2011: 5}}


def test_a_workbook_that_unpacks_too_large_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 10**6)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * (10**6 + 1))
    with pytest.raises(UserError, match="unpacks to more"):
        reading(content.getvalue())
    for repeated in (xlsx([["x" * 30_000]] * 40), ods([["x" * 30_000]], repeat=40)):
        with pytest.raises(UserError, match="unpacks to more"):
            reading(repeated)


ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]\n" for n in range(1, 40))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("#" * (settings.MOST_BYTES + 1), "1,000,000 bytes"),
        ("[" * 21 + "]" * 21, "20 levels"),
        (ALIASES, "100,000 values"),
        ("a: &a [*a]", "inside its own anchor"),
    ],
    ids=["size", "nesting", "aliases", "cycle"],
)
def test_yaml_beyond_a_limit_is_refused(tmp_path, text, cause):
    (tmp_path / "a.yaml").write_text(text, "utf-8")
    with pytest.raises(UserError, match=cause):
        settings.read_yaml(tmp_path / "a.yaml")


def test_yaml_within_the_limits_is_read(tmp_path):
    (tmp_path / "a.yaml").write_text("a: &a [1]\nb: *a\nc: " + "[" * 19 + "]" * 19, "utf-8")
    assert settings.read_yaml(tmp_path / "a.yaml")["b"] == [1]
