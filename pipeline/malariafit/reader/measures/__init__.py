"""From a table's cells to one place's counts, surveys and net use."""
