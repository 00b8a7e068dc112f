"""The figures and claims of the five papers, each computed again by the general machinery."""

PAPERS_TABLE = "data/ghana_2017_vintage"  # a study that has it carries the audit of the papers
PAPERS_FIT = "ghana_2017_vintage"  # the analysis that fits Appiah's model to that paper's table
