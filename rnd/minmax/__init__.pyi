from .auto import Auto as Auto
from .evolution import Evolution as Evolution
from .generate import layered as layered
from .local_search import LocalSearch as LocalSearch
from .mip import Mip as Mip
from .problem import MinMaxSolution as MinMaxSolution
