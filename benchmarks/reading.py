"""How the time and memory of reading grow with the size of a file: `python benchmarks/reading.py`.

The unit is Ghana's shipped table of cases, once for each of 16 places. A larger file has more places, of which
one is read. Time is the least CPU time of three runs. Memory is the peak that Python allocates, so it leaves out
the workbook library's own buffers.
"""

import csv
import io
import tempfile
import time
import tracemalloc
from pathlib import Path

import openpyxl

from malariafit.reader.document import parsed
from malariafit.tables.store import places_in, read_place

SHIPPED = Path(__file__).parent.parent / "data/ghana/cases.csv"
PLACES = 16


def write(path: Path, places: int) -> int:
    header, *lines = csv.reader(SHIPPED.read_text("utf-8").splitlines())
    rows = [["place", *header]]
    rows += [[f"District {n}", *(int(x) if x else None for x in line)] for n in range(places) for line in lines]
    if path.suffix == ".csv":
        text = io.StringIO()
        csv.writer(text).writerows(rows)
        path.write_bytes(text.getvalue().encode())
    else:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    return len(rows) * len(rows[0])


def read_one(folder: Path) -> float:
    parsed.cache_clear()
    start = time.process_time()
    read_place(folder, places_in(folder)[0])
    return time.process_time() - start


def main() -> None:
    print("format,size,cells,seconds,megabytes,time_ratio,memory_ratio")
    for suffix in ("csv", "xlsx"):
        costs = {}
        for size in (1, 10, 100):
            with tempfile.TemporaryDirectory() as name:
                folder = Path(name)
                cells = write(folder / f"cases.{suffix}", PLACES * size)
                seconds = min(read_one(folder) for _ in range(3))
                tracemalloc.start()
                read_one(folder)
                costs[size] = seconds, tracemalloc.get_traced_memory()[1] / 1e6
                tracemalloc.stop()
            ratios = [now / first for now, first in zip(costs[size], costs[1], strict=True)]
            print(suffix, size, cells, *(f"{x:.3g}" for x in (*costs[size], *ratios)), sep=",", flush=True)


if __name__ == "__main__":
    main()
