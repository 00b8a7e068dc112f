"""Cases a year under no change and under the main scenarios, joined to the past."""

from malariafit.interventions.scenarios import BASELINE
from malariafit.report.page.charts import Chart, Layer, Point, points_of
from malariafit.report.page.result import Result

PAST_YEARS = 11  # an earlier peak would flatten the future
LOOKS = 6  # of a scenario's line, in page.css


def future_chart(result: Result) -> Chart | None:
    """Only no change has a band: the table beside the chart gives each scenario's range against it."""
    unchanged = result.applicable[BASELINE]
    if "cases" in result.unsupported or not unchanged.cases_by_year:
        return None
    if result.cases_rose:  # the line would show a fall in the very years of the rise
        return None
    past = points_of(result.projection.past_cases.items())[-PAST_YEARS:]
    layers = [Layer("Past, then no change", "model", past + points_of(unchanged.cases_by_year.items()))]
    today = Point(past[-1].time, past[-1].value)
    for index, scenario in enumerate(result.main_scenarios):
        medians = [Point(year, cases.median) for year, cases in scenario.cases_by_year.items()]
        layers.append(Layer(scenario.title, f"scenario-{index % LOOKS}", [today, *medians]))
    title = f"Episodes a year{result.nominal}, past and future"
    return Chart(title, layers, "people", mark=today.value, mark_label=f"The level of {result.year}")
