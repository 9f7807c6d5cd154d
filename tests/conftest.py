import gc
import io
import os
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

import pytest

from hxsweep._cli import main
from hxsweep._fluids import saved

# With these set, no S3 client goes looking for real credentials or a metadata service.
os.environ.update(
    AWS_ACCESS_KEY_ID="dummy-key-id",
    AWS_SECRET_ACCESS_KEY="dummy-secret",
    AWS_DEFAULT_REGION="us-east-1",
    AWS_EC2_METADATA_DISABLED="true",
)
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # in each of the many processes that the tests start
saved.QUIET_SECONDS = 1e9  # what a command prints must not depend on the load of the machine


class Finished(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs `hxsweep ...` in this process, with an empty folder as the working directory."""
    monkeypatch.chdir(tmp_path)

    def call(*words):
        out, err = io.StringIO(), io.StringIO()
        with redirect_stdout(out), redirect_stderr(err):
            try:
                status = main(list(map(str, words)))
            except SystemExit as stop:
                status = stop.code
        return Finished(status, out.getvalue(), err.getvalue())

    return call


def pytest_collection_finish():
    """Collection has imported a million objects, which the garbage collector need not keep visiting."""
    gc.freeze()
    gc.set_threshold(20_000, 10, 100)
