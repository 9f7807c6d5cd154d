"""`dask worker`, ending with the process that started it, even if that one is killed."""

import os
import threading


def _end_with_parent() -> None:
    os.read(0, 1)  # the parent holds the other end of this pipe, and never writes
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    from distributed.cli.dask_worker import main

    main()
