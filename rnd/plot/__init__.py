"""Pictures, drawn with Matplotlib. Each function takes `ax`."""

from typing import TYPE_CHECKING

from rnd.base.lazy_exports import lazy_exports

if TYPE_CHECKING:
    from rnd.plot.losses import failures
    from rnd.plot.networks import network
    from rnd.plot.traces import progress

__all__ = ["failures", "network", "progress"]

__getattr__, __dir__ = lazy_exports(__name__, {"losses": ["failures"], "networks": ["network"], "traces": ["progress"]})
