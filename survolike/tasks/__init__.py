"""Many independent computations: on threads or a Dask cluster, resumable after a kill."""

from survolike.tasks.checkpoint import checkpoints
from survolike.tasks.mapping import map_tasks, single_blas

__all__ = ["checkpoints", "map_tasks", "single_blas"]
