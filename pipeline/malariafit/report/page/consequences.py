"""What each failed check means for the headline: R0 in the last year, its range and its trend."""

from malariafit.checks.power_scaling import MATERIAL
from malariafit.report.page.result import Result

CONSEQUENCES = {
    "convergence": "Do not quote R0, its range or its trend until a longer run settles.",
    "solver": "Do not quote R0, its range or its trend: they may be errors of arithmetic.",
    "surveys": "Surveys are the one direct measure of the level, so R0’s level is in doubt.",
    "few_cases": "Take R0 as an upper limit. Malaria may not sustain itself here at all.",
    "information": "In the years that the data do not inform, R0 and any trend to or from them only repeat the prior.",
    "posterior_predictive": "The model leaves something out, so R0’s range is probably too narrow.",
    "alternatives": "R0’s range is too narrow to stand alone. Quote the figures under other assumptions with it.",
    "outside_estimates": "The total of episodes is in doubt. R0 need not be, since it does not follow from that total.",
    "surveys_left_out": "R0 in the years between and after the surveys may be less sure than its range says.",
    "prior_conflict": "R0 is a compromise between the data and a prior that they reject, so it may be biased.",
    "leave_one_out": "R0 around those years, and a trend that starts or ends there, may rest on a wrong figure.",
    "bad_years": "The fit gives those counts little weight, so R0 should change little if they are corrected.",
    "autocorrelation": "R0’s range is too narrow, and its trend less sure than it seems.",
    "backtest_refit": "R0 is not affected, but the fit’s forecasts are less tested.",
    "prior_sensitivity": "R0’s best estimate moves with the priors, so quote it together with them.",
    "trials": "R0 with today’s control is little affected. The effects given for interventions are in doubt.",
    "profiles": "That estimate leans on its prior. If it is R0’s, quote R0 together with the priors.",
    "prior_predictive": "The priors pull against the data, and R0 with them, unless the data’s units are wrong.",
}
OF_A_BACKTEST = "R0 describes the years of the data, and stands. Do not carry its trend on as a forecast."
OF_THE_RANGE_ALONE = "R0’s best estimate holds, but the ends of its range depend on the priors."
UNKNOWN = "Treat R0 with caution until the cause is known."


def consequence(result: Result, check: str) -> str:
    if check == "prior_sensitivity":
        r0 = result.checks["power_scaling"]["r0"]
        if abs(r0["weaker"]["median"] / r0["stronger"]["median"] - 1) <= MATERIAL:
            return OF_THE_RANGE_ALONE
    return CONSEQUENCES.get(check, OF_A_BACKTEST if check.startswith("backtest_") else UNKNOWN)
