"""R0 squared as each paper writes it, with its parameters under the catalogue's names."""

from collections.abc import Callable, Mapping
from types import SimpleNamespace as Values


def _seirs_sei(given: Values) -> float:
    """R0 squared by Oduro eq. 3, which has no vaccination."""
    above = (
        given.biting**2
        * given.mosquito_recruitment
        * given.human_progression
        * given.mosquito_progression
        * given.human_death
    )
    humans = (given.human_progression + given.human_death) * (given.recovery + given.human_death + given.malaria_death)
    mosquitoes = given.mosquito_death**2 * (given.mosquito_progression + given.mosquito_death)
    return above * given.human_to_mosquito * given.mosquito_to_human / (given.human_recruitment * humans * mosquitoes)


def _seirs_si_control(given: Values) -> float:
    """R0 squared by Appiah eq. 33."""
    above = (
        given.human_recruitment
        * given.mosquito_recruitment
        * given.biting**2
        * given.mosquito_to_human
        * given.human_to_mosquito
    )
    unprotected = (given.human_death + given.immunity_loss) / (
        given.prevention + given.human_death + given.immunity_loss
    )
    leaving = (given.malaria_death + given.treatment_access * given.recovery + given.human_death) * (
        given.human_death + given.human_progression
    )
    mosquitoes = given.prevention * given.killing_share + given.mosquito_death
    hosts = given.human_recruitment / given.human_death + given.other_hosts
    return above * unprotected * given.human_progression / (leaving * given.human_death * mosquitoes**2 * hosts**2)


def _bites(given: Values) -> float:
    return given.biting**2 * given.mosquito_to_human * given.mosquitoes_per_human / given.mosquito_death


def _sirs_si(given: Values) -> float:
    """Kareem and Wilson's R0 with no vaccination, and with the return to susceptible of their eq. 3.1.2."""
    return (
        _bites(given)
        * given.human_to_mosquito
        / (given.recovery + given.recovery_without_immunity + given.malaria_death + given.human_birth)
    )


def _sirs_si_vaccination(given: Values) -> float:
    """R0 squared by Kareem and Wilson, after eq. 3.1.24."""
    susceptible = (given.human_birth + given.immunity_loss) / (
        given.human_birth + given.immunity_loss + given.vaccination
    )
    return (
        _bites(given)
        * given.human_to_mosquito
        * susceptible
        / (given.recovery + given.malaria_death + given.human_birth)
    )


def _ross(given: Values) -> float:
    """R0 squared by Plemmons, after eq. 3.8, with the human deaths of eq. 3.1."""
    return _bites(given) * given.human_to_mosquito / (given.recovery + given.human_death)


def _ross_macdonald(given: Values) -> float:
    """R0 squared by Ankomah eq. 1.2."""
    return _bites(given) / given.recovery


def _ngwa_shu(given: Values) -> float:
    """R0 squared by Plemmons eq. 4.9, with ξ of eq. 4.5. The unit of time cancels."""
    humans = (given.human_birth - given.human_death) / given.human_crowding
    mosquitoes = (given.mosquito_birth - given.mosquito_death) / given.mosquito_crowding
    xi = given.mosquito_to_human * given.biting * mosquitoes / humans
    immune = given.immunity_loss + given.human_birth
    infecting = given.biting * (given.recovery * given.carrier_to_mosquito + given.human_to_mosquito * immune)
    ill = given.recovery + given.recovery_without_immunity + given.malaria_death + given.human_birth
    latent = (given.mosquito_birth + given.mosquito_progression) * (given.human_birth + given.human_progression)
    return (
        xi
        * given.mosquito_progression
        * given.human_progression
        * infecting
        / (given.mosquito_birth * latent * immune * ill)
    )


FORMS: dict[str, Callable[[Values], float]] = {
    "seirs_sei": _seirs_sei,
    "seirs_si_control": _seirs_si_control,
    "sirs_si": _sirs_si,
    "sirs_si_vaccination": _sirs_si_vaccination,
    "ross": _ross,
    "ross_macdonald": _ross_macdonald,
    "ngwa_shu": _ngwa_shu,
}


def published_r0_squared(model: str, values: Mapping[str, float]) -> float:
    return FORMS[model](Values(**values))
