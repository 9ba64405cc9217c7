"""Simulated and public data to try the method on."""

from ssrv.datasets._covid_t_nk import covid_t_nk
from ssrv.datasets._pasilla import pasilla
from ssrv.datasets._pbmc import pbmc
from ssrv.datasets._reactome import reactome
from ssrv.datasets._selex import selex
from ssrv.datasets._simulate import simulate

__all__ = ["covid_t_nk", "pasilla", "pbmc", "reactome", "selex", "simulate"]
