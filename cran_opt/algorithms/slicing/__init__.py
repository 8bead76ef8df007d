"""The method `exact` on the paper's model without constraints, where it is ten times as fast as the general solver.

It keeps a choice in 10 bytes, and knows that efforts belong to operators and loads to cells. Each word has one meaning.

- A *choice* is one usable rate and number of bits of one user. A *solution* has one choice for each user.
- A *value* is a part of the objective, in the units of `Knapsack`.
- A *multiplier* is what the Lagrangian relaxation charges for a unit of effort, of the cloud or of a link.
  That of an operator's minimum rate is a *reward* for each unit of rate.
- A *score* is a value less the charge for the effort, and with the reward for the rate.
- A choice's *reduced cost* is how far its score, less the charge for its load, lies below the best of its user.
- The *core* is the set of choices whose reduced cost is within some threshold.
- A *label* holds the totals of a partial solution. It *dominates* one with no more value and no less use of anything.
- A *front* is a set of undominated labels. A label's *loss* is how far its best completion scores below the best.
"""

from cran_opt.algorithms.slicing.driver import solve
from cran_opt.system.compiled import prepare

__all__ = ["prepare", "solve"]
