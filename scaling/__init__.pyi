from .driver import plan as plan
from .driver import run as run
from .merging import merge as merge
from .reporting import report as report
from .store import results as results
from .study import Study as Study
from .summaries import table as table
