from run_fixtures import command, cube, launch, unbroken  # noqa: F401
