"""Results as typed objects, which are stored as JSON and still index as that JSON does."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from malariafit.base.errors import UserError
from malariafit.base.files import plain

# JSON has no word for a number that is not finite, and stores it as null.
Real = Annotated[float, BeforeValidator(lambda value: math.nan if value is None else value)]
Rows = list[dict[str, Any]]  # a table, as it is stored in JSON


class Record(BaseModel, Mapping[str, Any]):
    """A stored result, read both as typed attributes and as a mapping.

    `record.r0[2023].median` is typed, and `record["r0"]["2023"]["median"]` is the same value as it is stored.

    Keys that the class does not declare are kept. A field that was left at its default is not stored,
    so give a default to any field that an earlier release did not write.
    """

    model_config = ConfigDict(extra="allow", defer_build=True)

    @classmethod
    def read(cls, content: Mapping[str, Any], file: str) -> Self:
        try:
            return cls.model_validate(content)
        except ValidationError as error:
            problem = error.errors()[0]
            key = ".".join(map(str, problem["loc"]))
            raise UserError(
                f"{file}: is damaged ({key}: {problem['msg']}). Run `malariafit run` to make it again."
            ) from error

    def _stored(self) -> dict[str, Any]:
        given = {name: value for name, value in vars(self).items() if name in self.model_fields_set}
        return given | (self.model_extra or {})

    def __getitem__(self, key: str) -> Any:
        return plain(self._stored()[key])

    def __contains__(self, key: object) -> bool:
        return key in self._stored()

    def __iter__(self) -> Iterator[str]:  # type: ignore[override]
        return iter(self._stored())

    def __len__(self) -> int:
        return len(self._stored())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mapping) and dict(self) == dict(other)

    def __or__(self, other: Mapping[str, Any]) -> dict[str, Any]:
        return {**self, **other}
