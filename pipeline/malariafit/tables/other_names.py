"""Which place each --also of a batch is another name of."""

from malariafit.base.errors import UserError
from malariafit.reader.cells import option
from malariafit.reader.place_names import same_place
from malariafit.reader.regions import look_alikes

LOOSELY = 0.6  # the likeness of two names, when the user has said that one of them is another name


def other_names(also: tuple[str, ...], chosen: list[str], known: list[str], in_file: list[str]) -> dict[str, str]:
    """The place of each other name. "Nkhota Kota=Nkhotakota" says it outright.

    A bare name is that of the one chosen place, or of the one place that it is like, or else of the chosen place that
    stands where it does in order.
    """
    places = {}
    for at, text in enumerate(also):
        name, _, place = (part.strip() for part in text.partition("="))
        if place:
            swapped = any(same_place(name, own) for own in chosen or known)
            name, place = (place, name) if swapped else (name, place)
        elif len(chosen) == 1:
            place = chosen[0]
        else:
            lacking = [own for own in known if not any(same_place(own, other) for other in in_file)]
            others = [own for own in chosen or lacking or in_file if not same_place(own, name)]
            alike = look_alikes(name, others, LOOSELY)
            if len(alike) != 1 and len(also) != len(chosen):
                advice = option("also", f"{name}={next(iter(alike), 'PLACE')}")
                raise UserError(f"--also: is another name of one place. Say which, with --place or as in {advice}.")
            place = alike[0] if len(alike) == 1 else chosen[at]
        places[name] = place
    return places
