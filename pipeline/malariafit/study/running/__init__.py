"""Running a study's jobs: their order, their times, and what a run says."""
