"""Which of a batch's places lie in which region, and where the figures of such groups are kept."""

from pathlib import Path
from typing import Literal

from malariafit.base.settings import Settings, read_yaml, validate
from malariafit.reader.place_names import same_place
from malariafit.tables.folders import quoted

MEMBERS = Path("groups/groups.yaml")  # these three are within the batch's folder
WHOLE_FOLDER = Path("groups/whole")
REGIONS_FOLDER = Path("groups/regions")
UNNAMED_WHOLE = "All places"


class Membership(Settings):
    format: Literal[1] = 1
    whole: str | None = None  # the name of all the places together
    countries: list[str] = []  # in which the places are known to lie
    regions: dict[str, list[str]] = {}  # the places of each

    def region_named(self, name: str) -> str | None:
        return next((region for region in self.regions if same_place(region, name)), None)

    def regions_of(self, place: str) -> list[str]:
        """The regions in which the place lies, from the narrowest."""
        holding = [name for name, places in self.regions.items() if any(same_place(place, own) for own in places)]
        return sorted(holding, key=lambda name: len(self.regions[name]))

    def as_bytes(self) -> bytes:
        keys = {"format": self.format} | self.model_dump(exclude_defaults=True, exclude={"regions"})
        lines = [f"{key}: {quoted(value)}" for key, value in keys.items()] + ["regions:"] * bool(self.regions)
        lines += [f"  {quoted(name)}: {quoted(places)}" for name, places in self.regions.items()]
        return "".join(f"{line}\n" for line in lines).encode()


def membership_in(folder: Path) -> Membership:
    path = folder / MEMBERS
    return validate(Membership, read_yaml(path) or {}, path.as_posix()) if path.is_file() else Membership()
