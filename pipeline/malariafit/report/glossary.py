"""The explanations that both the report and docs/glossary.md give."""

TERMS = {
    "Backtest": (
        "A test of forecasting. The model is fitted again without the last years, and its forecasts of them are set "
        "beside what happened, and beside simple rules such as repeating the last value."
    ),
    "Compartment": (
        "A group of people or mosquitoes who are in the same state, such as healthy, ill, or carrying parasites "
        "without symptoms. A model says how fast they move from one compartment to another."
    ),
    "Confirmed case": (
        "A visit to a clinic at which a test found malaria parasites. Many episodes never reach a clinic. Some "
        "confirmed cases are other fevers in people who carry parasites. So confirmed cases can be fewer or more "
        "than episodes, and they rise when testing does."
    ),
    "Contraction": (
        "How much the data narrowed a parameter: 1 minus the posterior's variance over the prior's. Near 1, the data "
        "decided the value. Near 0, the prior did."
    ),
    "Convergence": (
        "The sampler runs several times over, from different starts. It has converged when the runs agree (R-hat is "
        "below 1.01), and their draws are worth enough independent ones (the effective sample size, or ESS). "
        "Until then its intervals are not to be trusted."
    ),
    "CRPS": (
        "The continuous ranked probability score: the error of a forecast that is a range and not one number. "
        "It is small when the range is both narrow and close to what happened."
    ),
    "Draw": (
        "One set of values, for all the parameters, that is in keeping with the priors and the data. A fit keeps "
        "thousands. A chance of 80% means that something is true in 80% of them."
    ),
    "Elimination": (
        "Here, a year in which cases fall below a small set number for each 1,000 people. It is much harder to reach, "
        "and to keep, where travellers bring infections in."
    ),
    "Episode": (
        "One bout of illness that malaria causes, whether or not the person goes to a clinic. Nobody counts all "
        "episodes, so their number comes from the model."
    ),
    "Interval": (
        "A 95% interval, or range, holds the middle 95% of the draws. The true value lies in it with a chance of 95%, "
        "if the model and its priors are right. The single figure beside it is the median, which half of the draws "
        "lie below."
    ),
    "Knot": (
        "A date at which the fit gives R0 a value of its own. Between two knots R0 changes smoothly. From one knot "
        "to the next it takes a random step, and the chain of these steps is called a walk."
    ),
    "Least squares": (
        "A search for the one set of parameters that fits best. The sampler starts from there. Quote the posterior "
        "instead, since the best point can lie far from the bulk of the good ones."
    ),
    "Leave-one-out": (
        "A test in which each observation in turn is predicted from all the others. It finds figures that do not fit "
        "with the rest, and shows which of two models predicts better."
    ),
    "Posterior": "What is believed of a parameter once the data have been taken into account. The draws describe it.",
    "Prevalence": (
        "The share of people who have parasites in their blood at one time, whether or not they are ill. Household "
        "surveys measure it in children aged 6 to 59 months. It does not depend on who goes to a clinic."
    ),
    "Prior": (
        "What is assumed of a parameter before the data are seen: a range of values, with some likelier than others. "
        "It comes from published studies, or is a stated choice. Where the data say little, it decides the result."
    ),
    "Profile likelihood": (
        "How much worse the best fit becomes as one parameter is held at other values. A flat profile means that the "
        "data cannot tell those values apart."
    ),
    "R0": (
        "The basic reproduction number: how many new infections each one would cause if nobody were immune, with "
        "the control that is in place. It is given for one step, averaged over person to mosquito and mosquito to "
        "person. Above 1, malaria sustains itself. Below 1, it dies out unless it is brought in."
    ),
    "R0 squared": (
        "R0 times itself: how many people one infected person would infect, by way of mosquitoes. Many papers call "
        "this number R0, so compare it with theirs. It is above 1 exactly when R0 is."
    ),
    "Rapid test": (
        "A test for a protein that parasites leave in the blood. It stays positive for weeks after a cure, so it "
        "usually finds more children than a slide does."
    ),
    "Scenario": (
        "A change, such as more nets, that is tried in the model. It is compared with no change, draw by draw. "
        "It shows what would follow if the model is right, and is not a forecast."
    ),
    "Slide": "A smear of blood that is searched for parasites under a microscope. The model's prevalence is by slide.",
    "Sobol index": (
        "The share of the variation in a result that comes from one parameter, when all are varied together. "
        "The first-order index counts that parameter alone, and the total index also its joint effects with others."
    ),
}


def anchor_of(term: str) -> str:
    """As a Markdown heading's. A term that is not explained is a mistake in a template."""
    if term not in TERMS:
        raise KeyError(term)
    return term.lower().replace(" ", "-")
