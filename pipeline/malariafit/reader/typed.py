"""Values that are typed as options. They pass the same checks as a file's."""

import contextlib
from collections.abc import Iterator

from malariafit.base.errors import UserError
from malariafit.reader.cells import shown, text_of
from malariafit.reader.file_series import FileSeries
from malariafit.reader.measures.choice import WANTED
from malariafit.reader.measures.dated_records import LONGEST_CAMPAIGN
from malariafit.reader.measures.diagnostic_tests import tests_named
from malariafit.reader.measures.shares import LONGEST_FIELDWORK, months_of, number_examined, shares_in, unit_of_shares
from malariafit.reader.numbers import numbers_in
from malariafit.reader.observation import Months, Observation, Value
from malariafit.reader.options import CAMPAIGNS, COUNTS, FRACTIONS, Options
from malariafit.reader.periods.spellings import period_in
from malariafit.reader.reading import FEWEST_PEOPLE
from malariafit.reader.vocabulary import NARROWING, signs_in

OF_A_SURVEY = ("examined", "interval", "survey")


@contextlib.contextmanager
def _blaming(name: str) -> Iterator[str]:
    option = f"--{name.replace('_', '-')}"
    try:
        yield option
    except ValueError as error:
        raise UserError(f"{option}: {str(error).partition('. Correct')[0]}.") from error


def typed_series(typed: dict[str, str], options: Options) -> list[FileSeries]:
    typed = {name: text_of(text) for name, text in typed.items()}
    if (
        options.measure
        or options.select
        or options.sum
        or options.column
        or (options.unit and typed.keys() & set(COUNTS))
    ):
        raise UserError("--measure, --select, --sum, --column and --unit are for a file. Type whole counts.")
    if "prevalence" not in typed and (details := [name for name in OF_A_SURVEY if name in typed]):
        raise UserError(f"--{details[0]}: describes a survey, and needs its --prevalence.")
    for sign, clue in signs_in(typed.get("survey", ""), "prevalence").items():
        if sign in NARROWING:
            raise UserError(
                f"--survey: {shown(typed['survey'])} suggests {sign}. {WANTED['prevalence']} "
                f"If this survey is that, name it without {shown(clue)}."
            )
    with _blaming("months"):
        longest = LONGEST_FIELDWORK if "prevalence" in typed else LONGEST_CAMPAIGN
        months = months_of(typed["months"], options.year, longest) if "months" in typed else None
    with _blaming("examined"):
        size = number_examined(typed.get("examined", ""))
    survey = typed.get("survey", "")
    if len(tests := tests_named([survey, options.test or ""])) > 1:
        raise UserError(f"--survey: {shown(survey)} names another test than its own. Give each test's result apart.")
    if not (year := options.year or (months and int(months[0][:4]))):
        raise UserError("Say which year the values are for, with --year.")
    series = []
    measures = [name for name in typed if name not in (*OF_A_SURVEY, "months")]
    dates_others = bool({"prevalence", *CAMPAIGNS} & set(measures))
    if months and not dates_others and set(measures) <= {"population", "net_use"}:
        raise UserError("--months: describes a survey, a campaign or a month's counts, and needs one, as --prevalence.")
    for name in measures:
        with _blaming(name) as option:
            value = _share(name, option, typed, options) if name in FRACTIONS else _count(name, typed[name], options)
        if name == "prevalence":
            row = Observation.of_survey(year, value, months, size, tests.pop() if tests else "slide", survey)
        elif name in CAMPAIGNS:
            row = Observation.of_campaign(name, months or (f"{year}-01", f"{year}-12"), value.value)
        elif months and not dates_others and name not in ("population", "net_use"):
            row = _part(name, months, value.value)
            if row.months:
                series.append(FileSeries(name, "", [], parts=[row]))
                continue
        else:
            row = Observation.of_year(name, year, *value)
        series.append(FileSeries(name, "", [row]))
    return series


def _part(measure: str, months: Months, value: float) -> Observation:
    period = period_in(":".join(months))
    if not period or period.ends:
        raise UserError("--months: counts are for one month or quarter, such as 2024-03 or 2024-01:2024-03.")
    return Observation.of_part(measure, period, value)


def _count(name: str, text: str, options: Options) -> Value:
    numbers, least = numbers_in(text, options.decimal, whole=True), FEWEST_PEOPLE if name == "population" else 0
    if not numbers or not numbers[0].is_integer() or numbers[0] < least:
        raise ValueError(f"needs a whole number of {least} or more, not {text!r}")
    return Value(*numbers)


def _share(name: str, option: str, typed: dict[str, str], options: Options) -> Value:
    bounds = [typed["interval"]] if name == "prevalence" and "interval" in typed else []
    numbers = shares_in(typed[name], bounds, unit_of_shares([typed[name]], [], options, option), options.decimal)
    if not numbers:
        raise ValueError(f"needs a percentage, such as 26.7%, not {typed[name]!r}")
    if (bounds or numbers[1:]) and not (len(numbers) == 3 and numbers[1] <= numbers[0] <= numbers[2]):
        raise ValueError("needs an interval that holds it, such as --interval 23.1%:30.4%")
    return Value(*numbers)
