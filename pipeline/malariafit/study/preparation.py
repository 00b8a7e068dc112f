"""The checks of an analysis's inputs, which studies, batches and `fit` share."""

from malariafit.base.errors import UserError
from malariafit.checks import few_cases
from malariafit.inference.inputs import Inputs
from malariafit.inference.problem import Problem
from malariafit.tables.audit import audit
from malariafit.tables.store import Stored


def check_inputs(inputs: Inputs, stored: Stored) -> list[str]:
    """Refuse data that cannot be right, or that the model cannot reach. Returns warnings about the rest."""
    analysis = inputs.analysis
    findings = audit(analysis.place, stored.measures, inputs.years, analysis.observed)
    if findings.errors:
        remedy = f"Correct the tables in {analysis.data}, or leave those years out."
        raise UserError("\n".join([*findings.errors, remedy]))
    Problem(inputs).check_capacity()
    too_few = [few_cases.WARNING] if few_cases.years_of_few_cases(inputs) else []
    return [*stored.warnings, *too_few, *findings.warnings]
