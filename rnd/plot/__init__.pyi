from .losses import failures as failures
from .networks import network as network
from .traces import progress as progress
