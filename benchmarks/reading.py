"""How the time and memory of reading grow with the size of a file: `python benchmarks/reading.py`.

The unit is Ghana's shipped table of cases, once for each of 16 places. A larger file has more places, of which
one is read. Time is the least CPU time of three runs. Memory is the peak that Python allocates, so it leaves out
the workbook library's own buffers.

A second table times seven years of months, once each: reading every place of a folder that holds four measures, as
each run does, and summing every district of an export of clinics, as `add --batch --sum-parts` does.
"""

import csv
import io
import tempfile
import time
import tracemalloc
from pathlib import Path

import openpyxl

from malariafit.reader.document import parsed
from malariafit.reader.options import Options
from malariafit.reader.reading import read_series
from malariafit.tables.parts_table import PARTS
from malariafit.tables.store import places_in, read_place, read_stored

SHIPPED = Path(__file__).parent.parent / "data/ghana/cases.csv"
PLACES = 16
MONTHS = [(year, month) for year in range(2015, 2022) for month in range(1, 13)]
CLINICS_IN_A_DISTRICT = 25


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


def count(place: int, year: int, month: int) -> int:
    return 500 + (37 * place + 101 * year + 263 * month) % 400


def read_every_place(places: int) -> float:
    months = ["place,period,cases,tested,presumed,reporting_rate_percent"]
    months += [
        f"D{n},{year}-{month:02},{count(n, year, month)},2000,40,95" for n in range(places) for year, month in MONTHS
    ]
    people = ["place,year,population", *(f"D{n},{year},90000" for n in range(places) for year in range(2015, 2022))]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / PARTS).write_text("\n".join(months))
        (folder / "population.csv").write_text("\n".join(people))
        start = time.process_time()
        for place in places_in(folder):
            read_stored(folder, place)
        return time.process_time() - start


def sum_every_district(clinics: int) -> float:
    lines = ["periodid,orgunitlevel3,organisationunitid,organisationunitname,Malaria confirmed cases"]
    lines += [
        f"{year}{month:02},District {n // CLINICS_IN_A_DISTRICT},Ab{n:07}Cd,Clinic {n},{count(n, year, month)}"
        for n in range(clinics)
        for year, month in MONTHS
    ]
    start = time.process_time()
    document = parsed("\n".join(lines).encode(), "clinics.csv")
    for district in range(clinics // CLINICS_IN_A_DISTRICT):
        read_series(document, f"District {district}", Options(sum_parts=True))
    return time.process_time() - start


def time_months() -> None:
    print("task,places,seconds,time_ratio")
    for task, sizes in ((read_every_place, (26, 260)), (sum_every_district, (500, 5000))):
        seconds = [task(size) for size in sizes]
        for size, own in zip(sizes, seconds, strict=True):
            print(task.__name__, size, f"{own:.3g}", f"{own / seconds[0]:.3g}", sep=",", flush=True)


def time_years() -> None:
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
    time_years()
    time_months()
