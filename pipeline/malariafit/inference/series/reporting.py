"""How counts stand to the model's episodes, and the words in which results tell of that."""

from dataclasses import dataclass
from typing import NamedTuple

from malariafit.inference.inputs import Inputs
from malariafit.inference.priors import Prior


class SeriesUnknown(NamedTuple):
    """A parameter that a series adds to a fit."""

    key: str
    prior: Prior
    meaning: str
    unit: str = "ratio"


@dataclass(frozen=True)
class Reporting:
    """What the yearly result `reporting`, the cases counted for each episode, means in one analysis.

    The sentences are templates. `low` and `high` are the outermost bins of checks.json's `r0_by_reporting`.
    """

    name: str  # in titles and on axes
    noun: str  # after "the" in a sentence
    heading: str  # of a table's column
    r0_sentence: str  # how R0 in `year` moves with it
    is_share: bool  # it cannot pass 1, and is written as a percentage
    varies: bool  # it may change over the years
    follows_counts: bool = False  # each year's is that year's count over its episodes, and no smooth curve
    informs_r0: bool = True  # its prior is narrow enough that counts alone say something of R0's level
    remark: str = ""  # for a reader who meets it first
    unknowns: tuple[SeriesUnknown, ...] = ()  # beyond the analysis's own walk, `reporting`


def share_reported(inputs: Inputs, is_used: bool) -> Reporting:
    """The share of episodes that the analysis's `reporting` sets. It is fixed at 1 unless some series uses it."""
    walk = inputs.analysis.reporting
    if is_used and not walk.first.is_fixed:
        r0_sentence = (
            "R0 in {year} is {low[median]:.2f} if {low[reporting]:.0%} of cases are reported, "
            "and {high[median]:.2f} if {high[reporting]:.0%} are. The fit says nothing outside that range."
        )
    else:
        r0_sentence = "Reporting is fixed at {low[reporting]:.0%}, so R0's interval leaves out any doubt about it."
    return Reporting(
        name="share of cases reported",
        noun="share reported",
        heading="Share reported",
        r0_sentence=r0_sentence,
        is_share=True,
        varies=is_used and len(walk.times(len(inputs.years))) > 1,
    )
