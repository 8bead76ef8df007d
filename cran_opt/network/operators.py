"""An operator, with its weight and its prices."""

from dataclasses import KW_ONLY, dataclass

from cran_opt.messages.errors import InputError, is_list, number, numbers, show
from cran_opt.network.labels import composed


@dataclass(frozen=True)
class Operator:
    """An operator's weight v, revenue rho per Mbps, and prices psi per Mbips and beta per Mbps, (10)-(12).

    `fronthaul_price` is a number, or one per cell.
    """

    name: str
    _: KW_ONLY
    weight: float = 1.0
    revenue: float = 1.0
    compute_price: float = 1.0
    fronthaul_price: float | tuple[float, ...] = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise InputError(f"an operator's name must be text, not {show(self.name)}")
        object.__setattr__(self, "name", composed(self.name))
        for key in ("weight", "revenue", "compute_price", "fronthaul_price"):
            place, value = f"operator {show(self.name)}: {key}", getattr(self, key)
            listed = key == "fronthaul_price" and is_list(value)
            object.__setattr__(self, key, tuple(numbers(place, value).tolist()) if listed else number(place, value))
