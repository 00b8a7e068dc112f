"""What an analysis in configs/analyses.yaml may say."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, PositiveInt, TypeAdapter, field_serializer, field_validator, model_validator

from malariafit.base.errors import UserError
from malariafit.base.settings import Settings, lookup, validate
from malariafit.inference.priors import Prior
from malariafit.models.declaration import Model
from malariafit.models.expressions import Number
from malariafit.models.loading import load_model
from malariafit.reader.place_names import same_place

NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]*")
YEARS_BETWEEN_KNOTS = 4
CASES, TESTED = "cases", "tested"
CHOOSING_PRIORS = ("learnt_priors", "priors_without", "place")  # the keys that say which learnt priors apply
MOST_STEPS, MOST_SLOW_STEPS = 16_384, 1280  # after warm-up. The second is for a model with strata
SURVEYS = ". A survey needs a model that has that observable; see `malariafit models`"


def _is_plain_normal(prior: Prior) -> bool:
    return prior.prior == "normal" and not prior.is_cut


def _positive(prior: Prior) -> Prior:
    if not prior.at(-6.0) > 0:
        raise ValueError("must be above 0: give a number, or a prior such as a lognormal")
    return prior


def _normal(prior: Prior) -> Prior:
    if not prior.is_fixed and not _is_plain_normal(prior):
        raise ValueError("must be a number, or a normal prior with no bounds")
    return prior


Positive = Annotated[Prior, AfterValidator(_positive)]
Normal = Annotated[Prior, AfterValidator(_normal)]


class Spacing(Settings):
    """Knots that stay put as years are added. One of them lies `shift` years after the first year's 1 January."""

    every: Number = Field(ge=1, le=400)
    shift: Number = 0


class Walk(Settings):
    knots: int | Spacing | None  # a number is spread evenly over the years, and None is `auto`
    first: Prior
    step: Positive
    drift: Prior | None = None  # the mean change in four years, on the scale of the steps

    @field_validator("drift")
    @classmethod
    def _normal_or_none(cls, drift: Prior | None) -> Prior | None:
        if drift is None or drift.value == 0:
            return None
        if not _is_plain_normal(drift):
            raise ValueError("must be a normal prior with no bounds, or null for no drift")
        return drift

    @field_validator("knots", mode="before")
    @classmethod
    def _one_form(cls, given: Any) -> Any:
        """A mistake is reported for the form that was meant, and not for every form."""
        if given is None or given == "auto":
            return None
        return TypeAdapter(Spacing if isinstance(given, dict | Spacing) else PositiveInt).validate_python(given)

    @field_serializer("step", mode="wrap")
    def _shortest(self, step: Prior, in_full: Any) -> Any:
        return in_full(step) if step.prior or step.source else step.value

    def settled(self, years: int) -> Self:
        """This walk, with a number of knots in place of `auto`."""
        return self.model_copy(update={"knots": self.knots or len(self.times(years))})

    def times(self, years: int) -> np.ndarray:
        """The times of the knots, in years since the start. They cover all the years, unless there is only one."""
        if isinstance(self.knots, Spacing):
            every = self.knots.every
            first = -(-self.knots.shift % every)
            return first + every * np.arange(np.ceil((years - first) / every - 1e-9) + 1)
        return np.linspace(0, years, self.knots or int(years / YEARS_BETWEEN_KNOTS + 0.5) + 1)


class YearlyWalk(Settings):
    """A walk that is integrated out, on the scale of a logarithm or a logit."""

    first: Normal  # in the analysis's first year
    slope: Normal  # in a year
    step: Positive


class Clinics(Settings):
    """How confirmed cases follow from the model's episodes. It takes the place of `reporting` for them."""

    case_ratio: YearlyWalk  # log(cases / episodes)
    positivity: YearlyWalk  # logit(cases / tested), less the response times that of the model
    positivity_response: Positive = Prior(value=1)  # how far the clinics' logit moves when the model's moves by 1
    carriers: str  # the observable for people of all ages who would test positive, and are not ill
    other_fevers: Number = Field(gt=0)  # in a person-year
    jump_chance: Number = Field(ge=0, le=0.25)  # in a year, of a bad year, and also of a lasting shift
    jump: Number = Field(gt=0)  # the spread of a bad year, and of a shift in the case ratio


class SurveySeason(Settings):
    """How prevalence follows the season of the cases, in a place whose months are known."""

    memory: Number = Field(gt=0)  # days for which an infection stays to be found
    effect: Prior  # a factor on the offset that follows from that


class SeriesSettings(Settings):
    """A measure is compared with a flow's yearly total, a compartment at mid-year, or an observable's mean."""

    flow: str | None = None
    compartment: str | None = None
    observable: str | None = None  # over a survey's months of fieldwork, or else over the year
    family: Literal["negative_binomial", "lognormal", "beta_binomial"]
    reported: bool = False  # whether the reporting fraction applies
    noise: Prior
    bias: Prior | None = None
    examined: PositiveInt | None = None  # for surveys that give neither their size nor an interval
    rapid_offset: Prior | None = None  # for surveys: logit(by rapid test) - logit(by slide)
    season: SurveySeason | None = None  # for surveys

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if [self.flow, self.compartment, self.observable].count(None) != 2:
            raise ValueError("name a 'flow' or a 'compartment' or an 'observable', and set the others to null")
        if self.family == "beta_binomial" and not self.observable:
            raise ValueError("family: beta_binomial is for an 'observable' that is a share")
        return self


class Start(Settings):
    series: str
    factor: Prior


class Sampling(Settings):
    ensembles: int = Field(default=4, ge=4, le=64)
    walkers: int = Field(default=64, ge=16, le=4096)
    effective_draws: int = Field(default=2000, ge=2000)
    warm_up: int = Field(default=224, ge=32, le=1_000_000)  # steps
    most_steps: int | None = Field(default=None, ge=32)  # after warm-up
    starts: int = Field(default=16, ge=1, le=1000)  # of least squares

    def most_steps_for(self, model: Model) -> int:
        """Unless it is given, a slow model stops at about four times the usual cost of its fit."""
        return self.most_steps or (MOST_SLOW_STEPS if model.strata else MOST_STEPS)


class Durations(Settings):
    exposed: Number = Field(ge=0)
    infectious: Number = Field(gt=0)
    recovered: Number = Field(ge=0)


class Analysis(Settings):
    question: str = ""
    place: str
    data: str
    first_year: int | None = Field(default=None, ge=1800, le=2200)
    last_year: int | None = Field(default=None, ge=1800, le=2200)
    model: str
    preset: str | None = None
    seed: int
    observed: list[str] = Field(min_length=1)
    r0: Walk
    reporting: Walk
    clinics: Clinics | None = None
    start: Start | None  # None for a model that starts at its equilibrium
    parameters: dict[str, Prior] = {}
    series: dict[str, SeriesSettings]
    durations: Durations
    sampling: Sampling = Sampling()
    # Each is a `title`, and keys to override. They are never stored, so the main fit does not depend on them.
    alternatives: dict[str, dict[str, Any] | None] = Field(default={}, exclude=True)
    skip: list[str] = Field(default=[], exclude=True)  # stages that it does without
    pooled: bool = Field(default=False, exclude=True)  # a batch sets it: among other places, one year's count will do
    learnt_priors: bool = Field(default=True, exclude=True)  # whether to take those that its model has
    priors_without: str | None = Field(default=None, exclude=True)  # a country that holds the place, if not itself

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name in self.observed:
            if name not in self.series:
                hint = SURVEYS if name == "prevalence" else ""
                raise ValueError(f"observed: {name!r} is not under 'series', which has {', '.join(self.series)}{hint}")
            if self.observed.count(name) > 1:
                raise ValueError(f"observed: {name!r} is listed twice")
        if self.start and self.start.series not in self.observed:
            raise ValueError(f"start.series: {self.start.series!r} must be one of those under 'observed'")
        if self.r0.first.prior != "lognormal" or self.r0.first.is_cut:
            raise ValueError("r0.first: must be a lognormal prior, with no bounds")
        if self.reporting.drift:
            raise ValueError("reporting.drift: only R0 takes a drift")
        share = self.reporting.first
        if share.prior != "logit_normal" and not (0 < (share.value or 0) <= 1 and self.reporting.knots == 1):
            raise ValueError("reporting.first: must be a logit_normal prior, or a fraction up to 1 with one knot")
        if self.first_year and self.last_year and self.first_year >= self.last_year:
            raise ValueError("first_year must be before last_year")
        return self


def merge(base: Any, changes: Any) -> Any:
    """`changes` laid over `base`, key by key. A mapping with its own `value` or `prior` replaces the old whole."""
    if isinstance(base, dict) and isinstance(changes, dict) and not {"prior", "value"} & changes.keys():
        return base | {key: merge(base.get(key), value) for key, value in changes.items()}
    return changes


def nested(path: str, value: Any) -> dict[str, Any]:
    """The mapping that holds this value at a dotted path."""
    key, _, rest = path.partition(".")
    return {key: nested(rest, value) if rest else value}


def model_defaults(model: Model, entry: Any = None) -> dict[str, Any]:
    """A model's defaults, with its learnt priors in place of those that the entry says nothing of.

    A place whose own data helped to teach them gets those of the others alone, and so counts once.
    """
    entry = entry if isinstance(entry, dict) else {}
    if not model.fitting:
        return {}
    defaults, learnt = dict(model.fitting.defaults), model.fitting.learnt
    if entry.get("learnt_priors") is False:
        return defaults
    place, priors, source = str(entry.get("priors_without") or entry.get("place")), learnt.from_all, learnt.source
    for teacher in (name for name in learnt.without if same_place(name, place)):
        priors, source = learnt.without[teacher], f"{source}, without {teacher}"
    for path, numbers in priors.items():
        if lookup(entry, path.split(".")) is None and isinstance(numbers, dict):
            defaults = merge(defaults, nested(path, numbers | {"source": source}))
    return defaults


def _defaults_for_model(defaults: Any, entry: Any, folder: Path, model: Model | None) -> Any:
    """The study's defaults, under those of the entry's model.

    Under `parameters` it is the other way round, except that the model's null keeps a study's default out.
    """
    merged = merge(defaults, entry)
    if not (isinstance(defaults, dict) and isinstance(entry, dict) and isinstance(merged.get("model"), str)):
        return defaults
    model = model or load_model(merged["model"], folder)
    own = model_defaults(model, {key: merged.get(key) for key in CHOOSING_PRIORS} | entry)
    if model.starts_at_equilibrium:
        own["start"] = None
    if "reporting" in entry and "clinics" not in entry:
        own.pop("clinics", None)  # a prior for the share reported would otherwise go unused
    if isinstance(own.get("series"), dict):
        named = [part for part in (merged.get("observed"), merged.get("series")) if isinstance(part, list | dict)]
        own["series"] = {name: series for name, series in own["series"].items() if any(name in part for part in named)}
    priors, studys = own.pop("parameters", {}), defaults.get("parameters") or {}
    if not (priors and isinstance(priors, dict) and isinstance(studys, dict)):
        return merge(defaults, own)
    kept = {name: prior for name, prior in merge(priors, studys).items() if priors.get(name, True) is not None}
    return merge(defaults, own) | {"parameters": kept}


def analysis_from(
    name: str, defaults: Any, entry: Any, where: str, folder: Path = Path(), model: Model | None = None
) -> Analysis:
    """An entry laid over its defaults, and checked.

    `folder` is the study's, below which a model file is found. `model` is the entry's, if already loaded.
    """
    if not NAME.fullmatch(name):
        raise UserError(f"{where}: the name becomes a folder, so it may hold only letters, digits, _ and -.")
    return validate(Analysis, merge(_defaults_for_model(defaults, entry, folder, model), entry), where)
