"""report.html. It stands apart from the figures, so that a change of wording redraws none of them."""
