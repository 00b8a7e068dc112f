"""Write the SEIR series in its two forms, side by side."""

from malariafit.base.files import csv_bytes
from malariafit.study.job import Job, Outputs
from malariafit.study.stored.stored_inputs import stored_inputs
from malariafit.tables.seir_series import stock_row, thesis_row


def run(job: Job) -> Outputs:
    inputs = stored_inputs(job)
    missing = [None] * len(inputs.years)
    counted = "cases" if "cases" in inputs.measures or not inputs.analysis.start else inputs.analysis.start.series
    columns = (
        inputs.years,
        inputs.population,
        inputs.measures.get(counted, missing),
        inputs.measures.get("deaths", missing),
    )
    days = inputs.analysis.durations.model_dump()
    rows = []
    for year, population, cases, deaths in zip(*columns, strict=True):
        row = {"year": year, "population": population, counted: cases, "deaths": deaths}
        if cases is not None:
            row |= {f"thesis_{state}": count for state, count in thesis_row(population, cases, deaths).items()}
            row |= {f"stock_{state}": count for state, count in stock_row(population, cases, deaths, days).items()}
        rows.append(row)
    return {"seir.csv": csv_bytes(rows)}
