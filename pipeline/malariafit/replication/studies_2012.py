"""Oduro, Okyere and Azu-Tungmah (2012) on Ghana, and Ankomah (2012) on Greater Accra."""

import csv
import functools
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from malariafit.base.units import YEAR
from malariafit.replication.claims import ANKOMAH, CLOSE, ODURO, Claim, figure, statement, unprinted
from malariafit.replication.printed import published
from malariafit.stability.bifurcation import bifurcation_at, crossing
from malariafit.stability.equilibria import endemic_states
from malariafit.stability.linear import characteristic_polynomial, infected_block
from malariafit.stability.simulation import Trajectories, simulate
from malariafit.stability.system import System
from malariafit.stability.threshold import free_state, r0_of
from malariafit.tables.seir_series import stock_row, thesis_row
from malariafit.tables.store import Measures

TABLE = Path(__file__).with_name("thesis_table_4_6.csv")  # as printed in Ankomah (2012)
TABLE_YEARS = range(2000, 2012)
FIRST_YEAR = 2000  # time 0 of both studies' plots


@functools.cache
def thesis_run() -> Trajectories:
    """The simulation of the thesis's appendix C, day by day."""
    return simulate(published("seirs_sei", "accra_2012").model, 800, 801)


def oduro() -> Iterator[Claim]:
    system = published("seirs_sei", "ghana_2012")
    yield figure(ODURO, "R0", "0.8939", r0_of(system))
    coefficients = characteristic_polynomial(infected_block(system, free_state(system)))
    for index, printed in enumerate(["0.3853", "0.05209", "0.002868", "1.075e-5"], 1):
        yield figure(ODURO, f"Characteristic polynomial, B{index}", printed, float(coefficients[index]))
    critical = crossing(system, "human_to_mosquito")[1]
    yield figure(ODURO, "Critical transmission probability (the one whose value is 0.0655)", "0.0820", critical)
    yield from _units(ODURO, system, "the 2010 census of 24.66 million", people=24.66e6, mosquitoes=55e6)
    for year, measure in ((2029, "both measures"), (2037, "less biting"), (2285, "faster treatment")):
        claim = f"Year of elimination with {measure}. No code or initial state is given, so computed is that point "
        claim += "of the time axis, read in days"
        yield _date(ODURO, claim, year)
    yield from _endemic(ODURO, system, "human_to_mosquito")

    values = system.values
    swap = {"mosquito_to_human": values["human_to_mosquito"], "human_to_mosquito": values["mosquito_to_human"]}
    orders = system, system.at(swap)
    outcomes = {
        "R0": [r0_of(order) for order in orders],
        "the number infectious on day 30 (from the thesis's initial state)": [
            simulate(system.model.with_values(order.values), 30).compartments["I_h"][0, -1] for order in orders
        ],
    }
    for outcome, (own, other) in outcomes.items():
        claim = f"Table 3 swaps the thesis's two transmission probabilities, with no effect on {outcome}"
        computed = f"{own:.6g} in the paper's order; {other:.6g} in the thesis's"
        yield statement(ODURO, claim, "0.42 and 0.0655", computed, math.isclose(own, other, rel_tol=CLOSE))


def ankomah() -> Iterator[Claim]:
    system = published("seirs_sei", "accra_2012")
    yield figure(ANKOMAH, "R0", "0.6785", r0_of(system))
    roots = np.linalg.eigvals(infected_block(system, free_state(system)))
    real = roots[roots.imag == 0].real
    for which, printed, root in (("Lower", "-0.178209", real.min()), ("Upper", "-0.012728", real.max())):
        yield figure(ANKOMAH, f"{which} real eigenvalue (the thesis rounds its inputs)", printed, root)
    yield figure(ANKOMAH, "Critical transmission probability", "14.1927", crossing(system, "mosquito_to_human")[1])
    run = thesis_run().compartments
    for day in (30, 100):
        yield unprinted(ANKOMAH, f"Appendix C: infectious humans on day {day}", run["I_h"][0, day], "figure 5.1")
    yield from _units(ANKOMAH, system, "2,906,000 people", people=2_906_000, mosquitoes=16_356_000)
    yield _date(ANKOMAH, "Year of elimination. Appendix C solves in days and labels the axis in years", 2600)
    left = sum(run[name][0, -1] for name in system.model.populations["mosquitoes"])
    claim = "Mosquitoes at the disease-free state (section 4.5.1); computed is the number left after appendix C's run"
    yield figure(ANKOMAH, claim, "19081250", left)
    yield from _endemic(ANKOMAH, system, "mosquito_to_human")


def _units(paper: str, system: System, whom: str, people: float, mosquitoes: float) -> Iterator[Claim]:
    humans, insects = system.groups @ free_state(system)
    claim = f"Mosquitoes per person: {mosquitoes:,.0f} for {whom}, against what the recruitment rates imply"
    yield figure(paper, claim, f"{mosquitoes / people:.3f}", insects / humans)
    deaths = system.values["human_death"], system.values["mosquito_death"]
    r0 = r0_of(system.at({"human_recruitment": people * deaths[0], "mosquito_recruitment": mosquitoes * deaths[1]}))
    yield statement(paper, "R0 with recruitment in individuals per day, at those numbers", "below 1", r0, r0 < 1)


def _date(paper: str, claim: str, year: int) -> Claim:
    return figure(paper, claim, str(year), FIRST_YEAR + (year - FIRST_YEAR) / YEAR)


def _endemic(paper: str, system: System, parameter: str) -> Iterator[Claim]:
    yield figure(paper, "Number of endemic equilibria, with R0 below 1", "1", len(endemic_states(system)[0]))
    bifurcation = bifurcation_at(system, *crossing(system, parameter))
    for name, value, sign in (("a", bifurcation.a, -1), ("b", bifurcation.b, 1)):
        claim = f"Castillo-Chavez and Song's {name}, with the human total left free"
        yield statement(paper, claim, "negative" if sign < 0 else "positive", value, value * sign > 0)
    claim = "The bifurcation gives an endemic state below R0 = 1, which needs it to be backward"
    yield statement(paper, claim, "a stable endemic state", bifurcation.direction, bifurcation.direction == "backward")


def thesis_tables(accra: Measures) -> Iterator[Claim]:
    values = published("seirs_sei", "accra_2012").values
    cases, deaths, population = accra["cases"], accra["deaths"], accra["population"]
    for row in csv.DictReader(TABLE.read_text("utf-8").splitlines()):
        year = int(row.pop("year"))
        ours = {"population": population[year], **thesis_row(population[year], cases[year], deaths[year])}
        rounded = [round(ours[name] or 0) for name in row]
        gap = max(abs(int(printed) - ours) for printed, ours in zip(row.values(), rounded, strict=True))
        claim = f"Table 4.6, {year}, to within one person: {', '.join(row)}"
        verdict = "reproduced" if gap <= 1 else "not reproduced"
        yield Claim(ANKOMAH, claim, "; ".join(row.values()), "; ".join(map(str, rounded)), verdict)

    year = TABLE_YEARS[0]
    days = {"exposed": 0.0, "infectious": 1 / values["recovery"], "recovered": 0.0}
    stock = stock_row(population[year], cases[year], deaths[year], days)["infectious"] or 0
    claim = f"Number infectious at once in {year}. Table 4.6 takes the year's cases, "
    claim += f"{cases[year] / stock:.0f} times the number for a {days['infectious']:.0f}-day illness"
    yield figure(ANKOMAH, claim, f"{cases[year]:.0f}", stock)
    implied = values["malaria_death"] / (values["malaria_death"] + values["recovery"] + values["human_death"])
    counted = sum(deaths[year] for year in TABLE_YEARS) / sum(cases[year] for year in TABLE_YEARS)
    claim = "Percentage of cases who die: table 4.2, against what the death rate of table 4.5 implies"
    yield figure(ANKOMAH, claim, f"{100 * counted:.2f}", 100 * implied)


def region_within_nation(accra: Measures, ghana: Measures) -> Iterator[Claim]:
    for measure in ("cases", "deaths"):
        years = [year for year in TABLE_YEARS if year in ghana[measure]]
        above = [str(year) for year in years if accra[measure][year] > ghana[measure][year]]
        claim = f"Greater Accra's {measure} are a part of those that WHO reports for Ghana, under one case definition"
        computed = f"above the national count in {len(above)} of {len(years)} years: {', '.join(above)}"
        yield statement(ANKOMAH, claim, "table 4.2", computed, not above)
