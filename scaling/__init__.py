"""Batch solves and scaling studies, on one machine or a Dask cluster."""

from typing import TYPE_CHECKING

from rnd.base.lazy_exports import lazy_exports

if TYPE_CHECKING:
    from scaling.driver import plan, run
    from scaling.reporting import report
    from scaling.store import results
    from scaling.study import Study

__all__ = ["Study", "plan", "report", "results", "run"]

__getattr__, __dir__ = lazy_exports(
    __name__, {"driver": ["plan", "run"], "reporting": ["report"], "store": ["results"], "study": ["Study"]}
)
