"""How much there is to read."""

from collections import Counter
from pathlib import Path

from measuring import ROOT, Result

LIBRARIES = ()
PACKAGE = ROOT / "pipeline/malariafit"
GENERATED = "catalogue.md"


def measure(quick: bool) -> Result:
    def text(path: Path) -> str:
        return path.read_text("utf-8")

    lines: Counter[str] = Counter()
    for path in PACKAGE.rglob("*.py"):
        lines[path.relative_to(PACKAGE).parts[0]] += len(text(path).splitlines())
    pages = [ROOT / "README.md", *(path for path in ROOT.glob("docs/*.md") if path.name != GENERATED)]
    return {"lines": dict(lines.most_common()), "words": sum(len(text(path).split()) for path in pages)}
