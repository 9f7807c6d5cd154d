"""One module for each family of jobs. Each has `jobs()`, which yields `Job`s."""
