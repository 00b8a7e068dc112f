"""The manual's glossary is the report's. As a script, this writes docs/glossary.md again."""

import re
import textwrap
from pathlib import Path

from malariafit.report.glossary import TERMS, anchor_of

PAGE = Path(__file__).parents[2] / "docs/glossary.md"
OPENING = """# Glossary

<!-- Edit pipeline/malariafit/report/glossary.py, then run `python tests/report/test_glossary.py`. -->

The report links its terms to these same explanations.
"""


def expected_page():
    return OPENING + "".join(f"\n## {term}\n\n{textwrap.fill(text, 120)}\n" for term, text in TERMS.items())


def test_the_manual_has_the_report_s_explanations():
    assert PAGE.read_text("utf-8") == expected_page(), "see the comment in docs/glossary.md"


def test_the_manual_s_links_into_the_glossary_lead_to_a_term():
    pages = [*PAGE.parent.glob("*.md"), PAGE.parents[1] / "README.md"]
    linked = {found for page in pages for found in re.findall(r"glossary\.md#([\w-]+)", page.read_text("utf-8"))}
    assert linked and linked <= set(map(anchor_of, TERMS))


if __name__ == "__main__":
    PAGE.write_text(expected_page(), "utf-8")
