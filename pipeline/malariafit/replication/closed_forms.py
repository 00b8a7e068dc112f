"""R0 squared as each paper writes it, with its parameters under the catalogue's names."""

from collections.abc import Callable, Mapping
from types import SimpleNamespace as Values


def _seirs_sei(p: Values) -> float:
    """Oduro eq. 3, which has no vaccination."""
    above = p.biting**2 * p.mosquito_recruitment * p.human_progression * p.mosquito_progression * p.human_death
    humans = (p.human_progression + p.human_death) * (p.recovery + p.human_death + p.malaria_death)
    mosquitoes = p.mosquito_death**2 * (p.mosquito_progression + p.mosquito_death)
    return above * p.human_to_mosquito * p.mosquito_to_human / (p.human_recruitment * humans * mosquitoes)


def _seirs_si_control(p: Values) -> float:
    """Appiah eq. 33."""
    above = p.human_recruitment * p.mosquito_recruitment * p.biting**2 * p.mosquito_to_human * p.human_to_mosquito
    unprotected = (p.human_death + p.immunity_loss) / (p.prevention + p.human_death + p.immunity_loss)
    leaving = (p.malaria_death + p.treatment_access * p.recovery + p.human_death) * (
        p.human_death + p.human_progression
    )
    mosquitoes = p.prevention * p.killing_share + p.mosquito_death
    hosts = p.human_recruitment / p.human_death + p.other_hosts
    return above * unprotected * p.human_progression / (leaving * p.human_death * mosquitoes**2 * hosts**2)


def _bites(p: Values) -> float:
    return p.biting**2 * p.mosquito_to_human * p.mosquitoes_per_human / p.mosquito_death


def _sirs_si(p: Values) -> float:
    """Kareem and Wilson's R0 with no vaccination, and with the return to susceptible of their eq. 3.1.2."""
    return (
        _bites(p) * p.human_to_mosquito / (p.recovery + p.recovery_without_immunity + p.malaria_death + p.human_birth)
    )


def _sirs_si_vaccination(p: Values) -> float:
    """Kareem and Wilson, after eq. 3.1.24."""
    susceptible = (p.human_birth + p.immunity_loss) / (p.human_birth + p.immunity_loss + p.vaccination)
    return _bites(p) * p.human_to_mosquito * susceptible / (p.recovery + p.malaria_death + p.human_birth)


def _ross(p: Values) -> float:
    """Plemmons, after eq. 3.8, with the human deaths of eq. 3.1."""
    return _bites(p) * p.human_to_mosquito / (p.recovery + p.human_death)


def _ross_macdonald(p: Values) -> float:
    """Ankomah eq. 1.2."""
    return _bites(p) / p.recovery


def _ngwa_shu(p: Values) -> float:
    """Plemmons eq. 4.9, with ξ of eq. 4.5. The unit of time cancels."""
    humans = (p.human_birth - p.human_death) / p.human_crowding
    mosquitoes = (p.mosquito_birth - p.mosquito_death) / p.mosquito_crowding
    xi = p.mosquito_to_human * p.biting * mosquitoes / humans
    immune = p.immunity_loss + p.human_birth
    infecting = p.biting * (p.recovery * p.carrier_to_mosquito + p.human_to_mosquito * immune)
    ill = p.recovery + p.recovery_without_immunity + p.malaria_death + p.human_birth
    latent = (p.mosquito_birth + p.mosquito_progression) * (p.human_birth + p.human_progression)
    return xi * p.mosquito_progression * p.human_progression * infecting / (p.mosquito_birth * latent * immune * ill)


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
