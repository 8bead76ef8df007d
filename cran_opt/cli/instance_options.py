"""The options by which every command takes an instance."""

import argparse
import re
from collections.abc import Callable
from typing import Any

from cran_opt.core.batch import Batch
from cran_opt.files.decoder_tables import TARGET_BLER
from cran_opt.files.instances.config import KEYS, prepared, with_config
from cran_opt.files.instances.load import load_batch, only_instance
from cran_opt.files.instances.models import MODELS, files_of
from cran_opt.messages import InputError
from cran_opt.network.decoders import DECODERS
from cran_opt.network.fields import IDLE_RULES, UTILITIES
from cran_opt.network.quantisers import QUANTISERS
from cran_opt.network.rates import RATE_TABLES
from cran_opt.tables.choice_table import SENSES
from cran_opt.uplink.standard import MCS_TABLES

FLAGS = {"operators": "--operator", "constraints": "--constraint", "cell_names": "cell_names in a --config file"}


def add_instance_options(parser: argparse.ArgumentParser) -> None:
    """Everything but the positional `instance`, which each command adds itself."""
    add_network_options(parser)
    # Otherwise argparse takes values such as -104dBm and -inf for options.
    parser._negative_number_matcher = re.compile(r"-\.?\d|-inf$", re.IGNORECASE)
    add = parser.add_argument_group("reading a table (.csv, .xlsx, .parquet) or arrays (.npy, .npz, .mat)").add_argument
    add("--where", action="append", metavar="COLUMN=VALUE",
        help="keep only such rows, or such slots of a batch; also with !=, <, <=, > or >=; repeatable")  # fmt: skip
    add("--slot", metavar="COLUMN", help="make one instance for each value of this column, such as the time")
    add("--names", type=pairs, action="extend", metavar="ROLE=NAME,...",
        help="the column or variable for a role such as sinr, gain, cell, operator, user, count or noise")  # fmt: skip
    add("--units", type=pairs, action="extend", metavar="[ROLE=]UNIT,...",
        help="db or linear; amplitude for gains; dbm, dbw, mw or w for power and noise")  # fmt: skip
    add("--axes", metavar="ORDER",
        help="the array's axes (default: [slot,]cell,prb for SINRs, [slot,]rx,tx,prb for gains)")  # fmt: skip
    add("--power", metavar="LEVEL", help="transmit power for gains, such as 0.1 or 20dBm")
    add("--noise", metavar="LEVEL", help="noise per PRB for gains, such as 1e-13 or -100dBm")
    add("--owners", type=_owners, metavar="N,N,...|FILE", help="each operator's PRBs per cell, or an array of owners")
    add("--first-index", type=int, choices=(0, 1), help="the number of the first operator, where both would fit")
    add("--missing", action="append", metavar="MARKER", help="a marker of a missing reading, such as -101; repeatable")
    add("--skip-missing", action="store_true", default=None, help="leave out PRBs with a missing reading")
    add("--sheet", metavar="NAME", help="the workbook's sheet")
    add("--encoding", metavar="NAME", help="the code page of a file that is not Unicode, such as cp1251")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, where 1,234 leaves it open")


def add_network_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the model and its limits").add_argument
    add("--model", choices=MODELS, help="what a table or arrays hold (default: network); a JSON file names its own")
    add("--constraint", action="append", dest="constraints", metavar="LIMIT",
        help='such as "mbips <= 9 per operator where cell=north,south"; repeatable')  # fmt: skip
    add("--must-choose", action="store_true", default=None, help="each user of a choice table must get a row")
    add("--sense", choices=SENSES, help="whether a choice table's value is maximised (the default) or minimised")
    add = parser.add_argument_group("the network (these supply or override the instance's values)").add_argument
    add("--cloud-mbips", type=_number, metavar="MBIPS", help="cloud capacity")
    add("--fronthaul-mbps", type=_numbers, metavar="MBPS[,...]", help="fronthaul capacity: one number, or one per cell")
    add("--operator", type=_operator, action="append", dest="operators", metavar="NAME[:KEY=X,...]",
        help="with any of weight, revenue, compute_price, fronthaul_price and min_rate_mbps; repeatable")  # fmt: skip
    add("--provider-weight", type=_number, metavar="X", help="the weight of the provider's profit")
    add("--rates", type=_rates, metavar="TABLE", help=f"{', '.join(RATE_TABLES)}, or a list in bits per channel use")
    add("--n-re", type=_number, metavar="N", help="resource elements per PRB and second")
    add("--max-bits", type=int, metavar="N", help="the most quantisation bits per PRB")
    add("--idle", choices=IDLE_RULES, help="who may be switched off: the dead (default), nobody, or any user")
    add("--floor-at-zero", action="store_true", default=None, help="count negative decoding effort as 0")
    add("--config", metavar="FILE", help="a TOML file with any of these options and instance fields")
    add = parser.add_argument_group("another model (for exact, milp, brute and your own method)").add_argument
    own = "a table such as FILE.csv, or FILE.py:CLASS"
    add("--decoder", metavar="LAW", help=f"{', '.join(DECODERS)}, {own}")
    add("--target-bler", type=_number, metavar="X",
        help=f"rows of the decoder's table above this block error rate fail (default: {TARGET_BLER})")  # fmt: skip
    add("--decoder-names", type=pairs, action="extend", metavar="ROLE=NAME,...",
        help="its column for rate, mcs, modulation, code_rate, sinr_db, iterations, bler or beta")  # fmt: skip
    add("--decoder-where", action="append", metavar="COLUMN=VALUE", help="keep only such rows of it; repeatable")
    add("--quantiser", metavar="LAW", help=f"{', '.join(QUANTISERS)}, {own}; bfp rounds, and srsRAN truncates")
    add("--utility", choices=UTILITIES, help="what a user's rate is worth; log is proportional fairness")
    add("--prbs-per-user", type=int, metavar="N", help="group each slice's PRBs into users with one rate and width")
    add("--user-weight", type=_numbers, metavar="X[,...]", help="one for all users, or one for each")
    add("--user-min-rate-mbps", type=_numbers, metavar="MBPS[,...]",
        help="a minimum rate: one for all, or one for each")  # fmt: skip
    _add_uplink_options(parser)


def _add_uplink_options(parser: argparse.ArgumentParser) -> None:
    title = "an uplink slot, with --model uplink (the capacities, --decoder and --quantiser apply too)"
    add = parser.add_argument_group(title).add_argument
    add("--cell-prbs", type=_numbers, metavar="N[,...]", help="the PRBs of a cell: one number, or one per cell")
    add("--rbg", type=int, metavar="N", help="a grant has whole groups of so many PRBs (default: 1)")
    add("--contiguous", action=argparse.BooleanOptionalAction, help="whether a grant's PRBs are neighbours (default)")
    add("--sizes", choices=("any", "dft"), help="dft allows only 2^a 3^b 5^c PRBs, as LTE and transform precoding do")
    add("--mcs-table", type=str.lower, choices=MCS_TABLES, help="nr-tp is for transform precoding (default: nr1)")
    add("--slot-ms", type=float, metavar="MS", help="the slot's length (default: 0.5, or 1 with LTE)")
    add("--re-per-prb", type=int, metavar="N", help="NR's data elements in a PRB (default: 156)")
    add("--decoder-gap-db", type=float, metavar="DB", help="without --decoder, its distance from the Shannon limit")
    add("--sinr-prbs", type=_width, metavar="WIDTH", help="what SINRs hold for: grant (default), full-power or PRBs")
    for flag, meaning in (
        ("--full-power-prbs", "the PRBs beyond which a user's power is spread, or inf"),
        ("--buffer-bytes", "what a user has to send, or inf"),
        ("--weight", "what one Mbps of a user is worth"),
        ("--layers", "a user's MIMO layers"),
    ):
        add(flag, type=_numbers, metavar="X[,...]", help=f"{meaning}: one for all users, or one for each")


def instance_from(args: argparse.Namespace) -> Any:
    """The one instance that `args.instance` names."""
    found = subject_from(args)
    return only_instance(args.instance, found) if isinstance(found, Batch) else found


def subject_from(args: argparse.Namespace) -> Any:
    """The instance or the batch that `args.instance` names, or the default drop if that is None."""
    if args.instance is None:
        drop = drops_from(args)()
        files_of(drop.kind).remark(drop)
        return drop
    batch = batch_from(args)
    return batch[0] if is_single(args, batch) else batch


def batch_from(args: argparse.Namespace) -> Batch:
    return load_batch(args.instance, config=args.config, **given_options(args))


def is_single(args: argparse.Namespace, batch: Batch) -> bool:
    """Whether the file holds one plain instance, or --where has picked one slot of a batch."""
    return len(batch) == 1 and (not batch.layout.stacked or bool(args.where and not args.slot))


def drops_from(args: argparse.Namespace, **scenario: Any) -> Callable[..., Any]:
    """From a seed, makes a random instance of the model with the options applied."""
    model = with_config(args.config, given_options(args)).get("model", "network")
    given, drop = prepared(model, args.config, given_options(args)), files_of(model).drop
    if drop is None:
        raise InputError(f"there are no random instances of the model {model}: give a file")

    def make(seed: int = 0) -> Any:
        instance = drop(given, seed, **scenario)
        return instance.replace(constraints=given["constraints"]) if given["constraints"] else instance

    return make


def given_options(args: argparse.Namespace) -> dict[str, Any]:
    """The options on the command line, as keywords of `load`."""
    given = {key: getattr(args, key) for key in KEYS if getattr(args, key, None) is not None}
    return given | {key: dict(given[key]) for key in ("names", "units", "decoder_names") if key in given}


def pairs(text: str) -> list[tuple[str, str]]:
    """ROLE=VALUE,... A value may hold commas. A bare value has the role ""."""
    items = (item.partition("=") for item in re.split(r",\s*(?=\w+=)", text))
    return [(role.strip().lower(), value.strip()) if equals else ("", role) for role, equals, value in items]


def whole_numbers(text: str) -> list[int]:
    try:
        return [int(item) for item in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected whole numbers such as 5,10,15, not {text!r}") from None


def _number(text: str) -> float:
    try:
        return float(text.replace("\u2212", "-"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a number such as 12.5, not {text!r}") from None


def _numbers(text: str) -> float | list[float]:
    return [_number(item) for item in text.split(",")] if "," in text else _number(text)


def _rates(text: str) -> str | list[float]:
    return text if text[:1].isalpha() else [_number(item) for item in text.split(",")]


def _width(text: str) -> str | float:
    return text if text[:1].isalpha() else _number(text)


def _owners(text: str) -> str | list[int]:
    return whole_numbers(text) if re.fullmatch(r"[\d,\s]+", text) else text


def _operator(text: str) -> dict[str, Any]:
    found = re.fullmatch(r"(.+?):\s*([\w-]+=.*)", text)
    if not found:
        return {"name": text}
    settings = re.sub(r"[\w-]+=", lambda key: key[0].replace("-", "_"), found[2])
    return {"name": found[1]} | {key: _numbers(value) for key, value in pairs(settings)}
