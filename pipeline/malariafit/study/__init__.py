"""The stages of a study. Each is a module with `run(job)`, which returns its files' contents by name."""

# In the order in which they run. dvc.yaml lists the same, and a test holds the two together.
FOR_EACH_ANALYSIS = ("ingest", "series", "fit", "sample", "report", "check", "backtest", "project")
FOR_THE_STUDY = ("audit", "compare", "replicate", "control", "page")
