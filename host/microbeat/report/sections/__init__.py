"""One module for each part of the report. Its `build(study)` gives the numbers and the markup."""
