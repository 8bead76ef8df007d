"""The instance file: JSON, or the same keys in TOML."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cran_opt.files.formats import readings
from cran_opt.files.formats.documents import check_format, check_keys, read_document, write_json
from cran_opt.files.formats.options import ReadOptions
from cran_opt.files.instances.settings import PRB_KEYS, SETTINGS, as_fields, layered
from cran_opt.messages import InputError, indices, option, require_given, show
from cran_opt.network import Instance, limits
from cran_opt.network.instance import CAPACITIES

INSTANCE_FORMAT = 1


def read_instance_document(path: Path, options: ReadOptions, settings: Mapping[str, Any]) -> Instance:
    options.mention_unused("names", "units", "axes", "power", "noise", "owners", "first_index", "sheet", "decimal")
    document = read_document(path, encoding=options.encoding)
    check_format(document, INSTANCE_FORMAT)
    if "prbs" not in document and document.keys() & {"rate", "bits", "results"}:
        raise InputError("this is an allocation or a result, not an instance: the key 'prbs' is missing")
    if "prbs" not in document and path.suffix.lower() == ".toml":
        raise InputError(f"the key 'prbs' is missing; give settings for another file with {option('config')}")
    check_keys("", document, ("format", *SETTINGS, "prbs"), ["prbs"])
    prbs = _prbs(check_keys("prbs", document["prbs"], PRB_KEYS, PRB_KEYS), options)
    fields = as_fields(layered({key: document[key] for key in SETTINGS if key in document}, settings))
    check_keys("", fields, SETTINGS, ["operators"])
    require_given(CAPACITIES, fields)
    if options.skip_missing:  # a cell keeps its place even if all its PRBs are skipped
        count = indices("prbs.cell", document["prbs"]["cell"], limits.MOST_CELLS).max() + 1
        fields.setdefault("cell_names", [str(cell) for cell in range(count)])
    return Instance(**prbs, **fields)


def write_instance_document(path: Path, instance: Instance) -> None:
    write_json(path, settings_document(instance) | {"prbs": {key: getattr(instance, key) for key in PRB_KEYS}})


def settings_document(instance: Instance) -> dict[str, Any]:
    """All but the PRBs. `n_re` and `cell_names` appear only where they are not the default."""
    links = instance.fronthaul_mbps
    document = {
        "format": INSTANCE_FORMAT,
        "cloud_mbips": instance.cloud_mbips,
        "fronthaul_mbps": float(links[0]) if (links == links[0]).all() else links.tolist(),
        "provider_weight": instance.provider_weight,
        "operators": [dataclasses.asdict(operator) for operator in instance.operators],
        "rates": instance.rates,
        "max_bits": instance.max_bits,
        "idle": instance.idle,
        "decoder": dataclasses.asdict(instance.decoder),
    }
    bare = Instance(
        cell=[instance.cell.max()], operator=[0], sinr_db=[0], operators=["A"], cloud_mbips=0, fronthaul_mbps=0
    )
    return document | {
        key: getattr(instance, key) for key in ("n_re", "cell_names") if getattr(instance, key) != getattr(bare, key)
    }


def _prbs(prbs: dict[str, Any], options: ReadOptions) -> dict[str, Any]:
    for key, values in prbs.items():
        if not isinstance(values, list):
            raise InputError(f"prbs.{key} must be a list of numbers, not {show(values)}")
        if not 0 < len(values) <= limits.MOST_PRBS:
            raise InputError(f"prbs.{key} must list 1 to {limits.MOST_PRBS:,} PRBs, not {len(values):,}")
    if len({len(values) for values in prbs.values()}) > 1:
        raise InputError(f"prbs: the lengths differ: {', '.join(f'{key} has {len(prbs[key])}' for key in prbs)}")
    given = prbs["sinr_db"]

    def describe(at: int) -> str:
        return f"prbs.sinr_db[{at}] is {'null' if given[at] is None else show(given[at]).replace('nan', 'NaN')}"

    values = np.array([readings.of_document(f"prbs.sinr_db[{at}]", value, options) for at, value in enumerate(given)])
    keep = readings.kept(readings.marked(values, options), describe, options)
    sinr_db = readings.sinr_in_db(
        "the SINR", values[keep], "db", lambda prb: f"prbs.sinr_db[{keep[prb]}]", options, trusted=True
    )
    return {
        "cell": indices("prbs.cell", prbs["cell"], limits.MOST_CELLS)[keep],
        "operator": indices("prbs.operator", prbs["operator"], limits.MOST_OPERATORS)[keep],
        "sinr_db": sinr_db,
    }
