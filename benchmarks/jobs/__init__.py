"""A module per subject. Each lists its functions in `JOBS`, and each function returns a `Result`."""
