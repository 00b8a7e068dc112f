"""Project every place of a batch under each package of interventions, from its pooled draws if it has them."""

from functools import partial

import numpy as np

from malariafit.base.errors import UserError
from malariafit.base.parallel import processes
from malariafit.base.settings import validate
from malariafit.base.terminal import warn
from malariafit.dynamics.emergence import best_months
from malariafit.inference.pooling.adding_up import EPISODES
from malariafit.months.seasons import RULE_LENGTH
from malariafit.planning.packages import Packages
from malariafit.planning.paired_draws import common_story, paired_fit
from malariafit.planning.place_packages import PlacePackages, place_packages
from malariafit.planning.prospects import PlaceFacts, Prospects
from malariafit.study.batches.batch_digest import PLACES
from malariafit.study.batches.place_result import stored_result
from malariafit.study.batches.tally import Tally
from malariafit.study.job import Job, Outputs
from malariafit.study.stages import PACKAGES
from malariafit.study.stored.stored_arrays import stored_arrays
from malariafit.study.stored.stored_batch import StoredPlace, stored_places, stored_ranking
from malariafit.study.stored.stored_fit import stored_fit
from malariafit.study.stored.stored_pooling import PLACE_DRAWS
from malariafit.study.stored.stored_prospects import prospects_files


def _kept_draws(reader: Job, place: StoredPlace) -> dict[str, np.ndarray]:
    name = f"outputs/{place.pooled or place.own}/{PLACE_DRAWS}"
    kept = stored_arrays(reader, name) if (reader.root / name).is_file() else {}
    if "all_scores" not in kept:
        remedy = f"Run `malariafit run {place.batch.analysis}`."
        raise UserError(f"{name}: is missing, or was made by a release that kept too little for a plan. {remedy}")
    return kept


def _solved(packages: Packages, story: np.ndarray, place: StoredPlace) -> tuple[PlaceFacts, PlacePackages] | str:
    """Or else the reason why the place is left out."""
    reader = Job(place.batch.root, "")  # the stage tracks the folder of all the places
    result, kept = stored_result(reader, place.own, place.pooled or place.own), _kept_draws(reader, place)
    if result.nominal:
        return "it has no population, so nothing can be costed."
    inputs, season, level = result.inputs, result.inputs.season, kept[EPISODES][:, -1]
    scores = kept["all_scores"].reshape(len(level), -1)
    fit = paired_fit(stored_fit(reader, place.own), scores, level, kept["scores"], story, packages.shared_effects)
    try:
        outcome = place_packages(fit, packages)
    except UserError as error:
        return str(error)
    facts = PlaceFacts(
        place=place.name,
        first_year=inputs.years[-1] + 1,
        people=inputs.population[-1],
        incidence=1000 * float(np.median(level)) / inputs.population[-1],
        share_in_season=sum(season[month] for month in best_months(season, RULE_LENGTH)) if season else None,
        level_is_known=bool(result.episodes),
        converged=result.summary.diagnostics.converged,
        withheld=outcome.withheld,
        solver_error=outcome.solver_error,
    )
    return facts, outcome


def run(job: Job) -> Outputs:
    packages = validate(Packages, job.settings(PACKAGES), PACKAGES)
    job.track(job.output(PLACES))
    places = sorted(stored_places(job), key=lambda place: place.name)
    left_out = {row["place"]: "it could not be fitted." for row in stored_ranking(job) if not row["folder"]}
    if not places:
        raise UserError(f"{job.analysis}: no place has been fitted, so none can be planned for.")
    story = common_story(_kept_draws(Job(job.root, ""), places[0])["scores"], packages.draws)
    solved, tally = [], Tally(len(places))
    with processes(job.cores, only_forked=True) as mapper:
        for place, outcome in zip(places, mapper(partial(_solved, packages, story), places), strict=True):
            if isinstance(outcome, str):
                left_out[place.name] = outcome
            else:
                solved.append(outcome)
            tally.note(place.name, "left out" if place.name in left_out else "packages projected")
    if not solved:
        raise UserError(f"{PACKAGES}, for {job.analysis}/{places[0].name}: {left_out[places[0].name]}")
    for name, reason in left_out.items():
        warn(f"{name} is left out of every plan: {reason}")
    return prospects_files(Prospects.of(packages, solved, left_out))
