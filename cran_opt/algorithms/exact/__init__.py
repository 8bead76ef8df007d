"""The method `exact`, for the choices of any model. Each word here has one meaning.

- A *row* is one side of a limit, written as: the sum of the amounts is at most the *cap*.
- A *price* is what a unit of a row's amount is charged. A choice's *score* is its value less those charges.
- A choice's *loss* is how far its score lies below the best of its user. A solution also loses the price of each unit
  of a cap that it leaves unused. Its value is then the *priced bound* less all its losses.
- A *block* is a set of users that some rows tie together. Those rows are its *own*, and the others are *shared*.
- A *label* holds the totals of choices for some of a block's users. It *dominates* one with no more value and no less
  of any amount.
- To *fold* a block is to replace it by one user, whose choices are the block's labels.
- The *room* is how many labels are kept at a time. A search that had to drop some knows how good they were at best.
"""

from cran_opt.algorithms.exact.driver import solve
from cran_opt.system.compiled import prepare

__all__ = ["prepare", "solve"]
