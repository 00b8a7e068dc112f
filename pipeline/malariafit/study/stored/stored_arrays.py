"""Named arrays as NumPy's .npz, which is quick to read and here holds no pickles."""

import io
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np

from malariafit.base.errors import UserError
from malariafit.study.job import FORMAT, Job


def arrays_bytes(arrays: Mapping[str, Any]) -> bytes:
    content = io.BytesIO()
    np.savez(content, format=FORMAT, **arrays)
    return content.getvalue()


def stored_arrays(job: Job, name: str) -> dict[str, np.ndarray]:
    try:
        arrays = dict(np.load(io.BytesIO(job.read(name)), allow_pickle=False))
    except (OSError, ValueError, zipfile.BadZipFile) as error:
        raise UserError(f"{name}: is damaged. Run the batch to make it again.") from error
    if arrays.pop("format", None) != FORMAT:
        raise UserError(f"{name}: is not of format {FORMAT}. A later release of malariafit may have made it.")
    return arrays
