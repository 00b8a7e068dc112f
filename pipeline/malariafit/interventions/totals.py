"""Which projected totals the data support. Shares averted need no scale, so they stand either way."""

import pandas

from malariafit.inference.inputs import Inputs
from malariafit.models.declaration import DEATHS

UNKNOWN_SHARE = (
    "Only reported counts were fitted, and they cannot show what share is reported, "
    "so a total of {} would come from the prior of that share."
)
ASSUMED_RATE = "No deaths were fitted, so a total of deaths would come from an assumed death rate."


def unsupported_totals(inputs: Inputs) -> dict[str, str]:
    """The reason why the data cannot support a total, for each measure where they cannot.

    The scale is known from a series that misses no cases, or where the config fixes reporting.
    """
    observed = inputs.analysis.series.values()
    scaled = any(not series.reported for series in observed) or not inputs.analysis.reporting.first.prior
    reasons = {} if scaled else {"cases": UNKNOWN_SHARE.format("cases")}
    if DEATHS in inputs.model.flows:
        if all(series.flow != DEATHS for series in observed):
            reasons["deaths"] = ASSUMED_RATE
        elif not scaled:
            reasons["deaths"] = UNKNOWN_SHARE.format("deaths")
    return reasons


def marked(table: pandas.DataFrame, unsupported: dict[str, str]) -> pandas.DataFrame:
    """The table of scenarios.csv, with a note on each total that is unsupported."""
    notes = {measure: f"not a result: {why}" for measure, why in unsupported.items()}
    measures = table["quantity"].str.partition("_averted")[0]
    return table.assign(note=measures.map(notes).astype(object).fillna(table["note"]))
