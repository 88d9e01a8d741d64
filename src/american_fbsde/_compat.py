"""Keeping pickles, and notebooks from old books, safe from moves within the package."""

import sys
from types import ModuleType
from typing import Any

from . import theory
from ._models.black_scholes import Market
from ._reference import boundary_series

PACKAGE = "american_fbsde"
# A pickle names the module that held its class or function then. When one of those moves, add the
# module that it left.
OLD_MODULES = """
    _black_scholes _by_parts _checks _conditioned _edge_rules _edge_series _expand _heston _kernel
    _model _options _pde_chain _prices _quadrature _reference _result _resum _trees
    _methods _methods.conditioned _methods.kernel _methods.method _methods.quadrature
    _models.heston.model _problem.equation _problem.model
    _pricing _pricing.boundary _pricing.expand _pricing.perturb _pricing.reference _pricing.regress
    _pricing.result _pricing.resum _pricing.solution _pricing.solve
    _numerics.checks _series.expand
"""
# What the first book's chapters imported from private modules.
FIRST_BOOK = {
    "Market": Market,
    "coefficient": theory.coefficient,
    "edge_rule": boundary_series.node_integrals,
    "edge_series": boundary_series.log_boundary_series,
    "kernel_terms": theory.kernel_terms,
    "node_times": boundary_series.node_times,
    "reading": boundary_series.reading,
    "trees": theory.trees,
}


def keep_old_names(public: dict[str, Any]) -> None:
    """Let every old module offer every public name. One that still exists keeps its own too."""
    for old in OLD_MODULES.split():
        module = sys.modules.setdefault(f"{PACKAGE}.{old}", ModuleType(f"{PACKAGE}.{old}"))
        for name, value in (public | FIRST_BOOK).items():
            vars(module).setdefault(name, value)
