"""The root's multipliers as prices in the user's units, with the bound that a stranger would work out from them."""

from dataclasses import replace

import numpy as np

from cran_opt.algorithms.pricing.master import Multipliers
from cran_opt.algorithms.slicing.lagrangian import Lagrangian
from cran_opt.core.certificate import Certificate
from cran_opt.network.certificate import of_capacities


def of_bound(root: Lagrangian) -> Certificate:
    """Its bound leaves out the search's own refinements, such as a minimum rate that is rounded up to a lattice."""
    table, problem, instance = root.table, root.table.problem, root.table.problem.instance
    per_mega = problem.unit / instance.mbps_per_rate
    cloud, reward = root.multipliers.cloud * per_mega, root.reward * per_mega
    links = root.link_multiplier * problem.unit / (table.load_unit * instance.mbps_per_load)
    step = instance.mbps_per_load * np.gcd.reduce(instance.users.size[instance.active_users])
    usable = np.floor((instance.fronthaul_mbps + instance.slack) / step) * step
    demands = np.maximum(instance.min_rate_mbps - instance.slack, 0)
    limits = cloud * (instance.cloud_mbips + instance.slack) + links @ usable - reward @ demands
    bound = problem.objective(float(root.top.sum())) + float(limits)
    return of_capacities(instance, bound, cloud, root.multipliers.effort * per_mega, links, reward)


def of_infeasibility(root: Lagrangian) -> Certificate | None:
    """None if even a mixture of choices fits, so that only the search could show that no solution does."""
    table, effort = root.table, root.multipliers.effort
    problem = replace(table.problem, constant=0.0)
    worthless = replace(table, problem=problem, worth=0 * table.worth, load_cost=0 * table.load_cost)
    found = of_bound(Lagrangian.at(worthless, Multipliers(float(effort.max()), effort, root.reward)))
    return found if found.bound < 0 else None
