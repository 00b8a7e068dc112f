"""Whether the counts have turned since the last survey.

The fit cannot say: it takes a sudden change in counts as one of reporting, and R0 then drifts on as it did before.
So the counts are asked directly, and the summary says what they show and what they cannot.
"""

from typing import Literal

import numpy as np

from malariafit.inference.analysis import CASES, TESTED
from malariafit.inference.inputs import Inputs
from malariafit.inference.series.completeness import completeness
from malariafit.inference.summaries.estimates import Turn

LEAST_CHANGE = 1.25  # as a ratio, up or down
STANDARD_ERRORS = 3.0  # of chance alone, which a change in low counts must also pass
Direction = Literal["rise", "fall"]


def last_survey_year(inputs: Inputs) -> int | None:
    return inputs.surveys[-1].year if inputs.surveys else None


def turn_in_counts(inputs: Inputs) -> Turn | None:
    """A rise of cases per head from their lowest since the last survey, or else a fall from their highest."""
    surveyed, counts = last_survey_year(inputs), inputs.observed(CASES)
    if surveyed is None or len(counts) < 2 or counts[-1].year <= surveyed:
        return None
    years, cases = np.array([row.year for row in counts]), np.array([row.value for row in counts])
    covered = np.array(inputs.population) * completeness(inputs)
    log_rates = np.log((cases + 0.5) / covered[years - inputs.years[0]])
    first = max(int(np.searchsorted(years, surveyed, side="right")) - 1, 0)
    directions: tuple[tuple[Direction, int], ...] = (("rise", 1), ("fall", -1))
    for direction, sign in directions:
        changes = sign * (log_rates[-1] - log_rates)
        by_chance = STANDARD_ERRORS * np.sqrt(1 / (cases + 0.5) + 1 / (cases[-1] + 0.5))
        changed = changes > np.maximum(np.log(LEAST_CHANGE), by_chance)
        # The count before must differ too, so that the recovery from one bad year is no turn.
        starts = [at for at in range(first, len(years) - 1) if changed[at] and changed[max(at - 1, 0)]]
        if starts:
            start = max(starts, key=lambda at: changes[at])
            ratio = float(np.exp(log_rates[-1] - log_rates[start]))
            return _described(inputs, direction, [int(years[start]), int(years[-1])], ratio)
    return None


def quoted_year(inputs: Inputs) -> int:
    """The last year whose R0 can stand alone. After a rise in cases, R0 only drifts on, against the counts."""
    turn = turn_in_counts(inputs)
    return inputs.surveys[-1].year if turn and turn.is_unexplained_rise else inputs.years[-1]


def _described(inputs: Inputs, direction: Direction, years: list[int], ratio: float) -> Turn:
    columns = [inputs.years.index(year) for year in years]
    cases, tested = inputs.values_of(CASES)[columns], inputs.values_of(TESTED)[columns]
    positivity, follows_testing = None, False
    if (tested > cases).all():
        before, after = (cases + 0.5) / (tested - cases + 0.5)
        change = after / before if direction == "rise" else before / after
        positivity, follows_testing = tuple(cases / tested), bool(change < LEAST_CHANGE)
    return Turn(
        direction=direction,
        since=years[0],
        until=years[1],
        cases=tuple(cases),
        ratio=ratio,
        positivity=positivity,
        follows_testing=follows_testing,
    )
