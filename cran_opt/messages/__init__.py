"""How the package speaks to its user: errors, notices, and the words and numbers in them."""

from cran_opt.messages.errors import (
    InputError,
    Mendable,
    describe_failure,
    did_you_mean,
    errors_at,
    indices,
    is_list,
    number,
    numbers,
    show,
    unknown,
    whole,
)
from cran_opt.messages.keywords import (
    checks_keywords,
    keywords_of,
    option,
    require_given,
    retry,
    spelling,
    typed_command,
)
from cran_opt.messages.notices import Place, notice, once_each, progress, subject, tell, unsaid
from cran_opt.messages.shown import Shown
from cran_opt.messages.wording import aligned, amount, counted, first_few, is_numeric, listed, percent, quoted, strict
