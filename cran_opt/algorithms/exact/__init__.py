"""The method `exact`, for the multiple-choice knapsack that the discrete problem is. Each word here has one meaning.

- A *choice* is one usable rate and number of bits of one PRB. A *solution* has one choice for each PRB.
- A *value* is a part of the objective, in the units of `Knapsack`.
- A *multiplier* is what the Lagrangian relaxation charges for a unit of effort, of the cloud or of a link.
- A *score* is a value less the multiplier's charge for the effort.
- A choice's *reduced cost* is how far its score, less the charge for its bits, lies below the best of its PRB.
- The *core* is the set of choices whose reduced cost is within some threshold.
- A *label* holds the totals of a partial solution. It *dominates* one with no more value and no less use of anything.
- A *front* is a set of undominated labels. A label's *loss* is how far its best completion scores below the best.
"""

from cran_opt.algorithms.exact.driver import solve

__all__ = ["solve"]
