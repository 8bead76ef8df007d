"""An operator with its weight and its prices, and the linear coefficients that those give the objective (12a)."""

from dataclasses import KW_ONLY, dataclass

from cran_opt.core.fields import composed
from cran_opt.core.types import Floats
from cran_opt.messages import InputError, checks_keywords, is_list, number, numbers, show


@checks_keywords
@dataclass(frozen=True)
class Operator:
    """An operator of (10)-(12). Prices may be in any one currency.

    Args:
        name: Its name in files and reports.
        weight: The weight v of its profit in (12a).
        revenue: What it earns for each Mbps of rate, or unit of utility, rho.
        compute_price: What it pays for each Mbips of cloud, psi.
        fronthaul_price: What it pays for each Mbps of fronthaul, beta: one number, or one for each cell.
        min_rate_mbps: The minimum sum rate of its slice, in Mbps.
    """

    name: str
    _: KW_ONLY
    weight: float = 1.0
    revenue: float = 1.0
    compute_price: float = 1.0
    fronthaul_price: float | tuple[float, ...] = 1.0
    min_rate_mbps: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise InputError(f"an operator's name must be text, not {show(self.name)}")
        object.__setattr__(self, "name", composed(self.name))
        for key in ("weight", "revenue", "compute_price", "fronthaul_price", "min_rate_mbps"):
            place, value = f"operator {show(self.name)}: {key}", getattr(self, key)
            listed = key == "fronthaul_price" and is_list(value)
            object.__setattr__(self, key, tuple(numbers(place, value).tolist()) if listed else number(place, value))


@dataclass(frozen=True)
class Coefficients:
    """What one unit of utility, Mbps or Mbips adds to (12a). The objective has two equal forms.

    In the slices:  rate . utilities + cloud . cloud slices + fronthaul . fronthaul slices.
    In the use, with spare capacity sold to whoever adds most:
    constant + rate . utilities - cloud_cost . max(effort, 0) - fronthaul_cost . fronthaul used.
    """

    rate: Floats  # v_o rho_o, [operator]
    cloud: Floats  # (v_InP - v_o) psi_o, [operator]
    fronthaul: Floats  # (v_InP - v_o) beta_ok, [operator, cell]
    spare_cloud: float  # what spare cloud sells for, >= 0
    spare_fronthaul: Floats  # likewise, [cell]
    constant: float

    @property
    def cloud_cost(self) -> Floats:
        """Never negative, [operator]."""
        return self.spare_cloud - self.cloud

    @property
    def fronthaul_cost(self) -> Floats:
        """Never negative, [operator, cell]."""
        return self.spare_fronthaul - self.fronthaul
