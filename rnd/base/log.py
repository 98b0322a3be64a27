"""The logger. INFO says what a method chose and why, and DEBUG what each part achieved."""

import logging

log = logging.getLogger("rnd")
