"""How much of this machine a run may use."""


def usable_cores() -> int:
    """Honours CPU affinity and cgroup quotas."""
    from dask.system import cpu_count

    return int(cpu_count())
