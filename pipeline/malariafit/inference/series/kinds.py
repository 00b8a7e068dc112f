"""The kinds of observed series, and which of them an analysis uses."""

from malariafit.inference.analysis import Analysis
from malariafit.inference.inputs import Inputs
from malariafit.inference.series.clinic_counts import ClinicCounts
from malariafit.inference.series.observed import ObservedSeries
from malariafit.inference.series.parasite_surveys import ParasiteSurveys
from malariafit.inference.series.reporting import Reporting, share_reported

KINDS: list[type[ObservedSeries]] = [ClinicCounts, ParasiteSurveys, ObservedSeries]  # the first that suits is taken


def kind_of(analysis: Analysis, measure: str) -> type[ObservedSeries]:
    return next(kind for kind in KINDS if kind.suits(analysis, measure))


def series_of(inputs: Inputs) -> dict[str, ObservedSeries]:
    """Every series that is fitted, by its measure."""
    return {measure: kind_of(inputs.analysis, measure)(inputs, measure) for measure in inputs.analysis.series}


def reporting_of(inputs: Inputs) -> Reporting:
    """How the analysis's counts stand to its episodes: as a series says, or else as a share."""
    every_series = series_of(inputs).values()
    as_share = share_reported(inputs, is_used=any(series.takes_share for series in every_series))
    return next(filter(None, (series.reporting for series in every_series)), as_share)
