from cran_opt.core.batch import STACK_AXES, Batch, Layout, Slot, as_batch, require_slots  # noqa: F401
