"""Which folder holds the evidence that a fit is judged by."""

from pathlib import Path

from malariafit.tables.folders import about, folders_of, study_folders


def latest_vintage(root: Path, data: str, place: str) -> str:
    """The folder of the place's latest data. An earlier vintage is judged by all that is known of the place today."""
    today = folders_of(place, study_folders(root, None)) if about(root / data).frozen else []
    return today[0].relative_to(root).as_posix() if today else data
