"""Prices from which anyone can work out a bound, as validation/verify_certificate.py does."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from cran_opt.core.types import Floats
from cran_opt.messages import strict

if TYPE_CHECKING:
    from cran_opt.core.choices import Choices


@dataclass(frozen=True, kw_only=True)
class Certificate:
    """A price for each limit. A user pays it for each unit of the sum; one for `at_least` is negative, a reward.

    For an infeasible instance the prices go with an objective of 0, and `bound` says that even 0 is out of reach.

    Attributes:
        bound: No answer is better.
        prices: Those of the model's `limits`, in their order.
        limits: Each limit that has a price, as a constraint without `per` and with the key `price`.
    """

    bound: float
    prices: Floats
    limits: tuple[dict[str, Any], ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """As a result holds it."""
        return strict({key: value for key, value in vars(self).items() if key != "prices"})


def priced_limits(choices: Choices, prices: Floats) -> tuple[dict[str, Any], ...]:
    """The `limits` of a certificate."""
    return tuple(choices.limit(at).to_dict() | {"price": float(prices[at])} for at in np.flatnonzero(prices).tolist())
