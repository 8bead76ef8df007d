"""How the package speaks to its user: errors, notices, and the words and numbers in them."""

from cran_opt.messages.errors import (
    InputError,
    describe_failure,
    errors_at,
    indices,
    is_list,
    number,
    numbers,
    show,
    unknown,
    whole,
)
from cran_opt.messages.keywords import checks_keywords, option, require_given, spelling
from cran_opt.messages.notices import Place, notice, progress, subject, unsaid
from cran_opt.messages.wording import aligned, amount, counted, first_few, is_numeric, listed, percent, quoted, strict
