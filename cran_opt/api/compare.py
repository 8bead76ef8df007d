"""`cran_opt.compare`."""

from collections.abc import Iterable

from cran_opt.core.model import Model, require_model
from cran_opt.methods.contract import DEFAULT_GAP, checked_limit
from cran_opt.methods.lookup import MethodSpec
from cran_opt.network.drops import generate
from cran_opt.verdicts.compare import run_methods
from cran_opt.verdicts.comparison import Comparison


def compare(
    instance: Model | None = None,
    methods: MethodSpec | Iterable[MethodSpec] | None = None,
    *,
    time_limit: float | None = None,
    gap: float = DEFAULT_GAP,
    repair: bool = False,
    **settings: str,
) -> Comparison:
    """Run several methods on one instance. `exact` runs in any case, because the gaps need it.

    Ctrl-C raises a KeyboardInterrupt whose attribute `result` is the comparison so far.

    Args:
        instance: An Instance, a ChoiceTable or an Uplink; by default a seeded drop of the paper's network.
        methods: Names such as "milp", "conic:ecos" or "file.py:function", or functions. By default all that fit.
        time_limit: Seconds for each method. Without it a built-in method gets a default, and a function no limit.
        gap: The relative gap, as a fraction, at which an answer counts as optimal.
        repair: Whether also to score each discrete answer after it is cut down to the limits, as its row's `repaired`.
        settings: The methods' own settings, such as form="printed". Each goes to the methods that have it.
    """
    small = None
    if instance is None and methods is None:
        small = generate(cells=2, prbs=(1, 1, 1), distance=75, max_bits=6, cloud_mbips=1, fronthaul_mbps=4)
    network = generate() if instance is None else require_model(instance)
    return run_methods(network, methods, checked_limit(time_limit), gap, settings, small, repair)
