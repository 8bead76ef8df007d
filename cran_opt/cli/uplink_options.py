"""The options that supply or override the keys of an uplink slot."""

import argparse

from cran_opt.uplink.standard import MCS_TABLES


def add_uplink_options(parser: argparse.ArgumentParser) -> None:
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


def _numbers(text: str) -> float | list[float]:
    try:
        return [float(item) for item in text.split(",")] if "," in text else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a number, or several with commas, not {text!r}") from None


def _width(text: str) -> str | float | list[float]:
    return text if text[:1].isalpha() else _numbers(text)
