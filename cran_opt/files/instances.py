"""Reading an instance."""

import json
import os
from pathlib import Path
from typing import Any

from cran_opt.network.instance import Instance, Operator
from cran_opt.network.link import Decoder


def load(path: str | os.PathLike[str], **changes: Any) -> Instance:
    """The instance in a JSON file, with `changes` in place of the file's values."""
    document = json.loads(Path(path).read_text(encoding="utf-8"))
    document.pop("format", None)
    document["operators"] = [Operator(**operator) for operator in document["operators"]]
    document["decoder"] = Decoder(**document.get("decoder", {}))
    return Instance(**document.pop("prbs"), **document | changes)
