"""The options by which every command takes an instance."""

import argparse

from cran_opt.network.instance import Instance


def add_instance_options(parser: argparse.ArgumentParser) -> None:
    """Everything but the positional `instance`, which each command adds itself."""
    parser.add_argument("--cloud-mbips", type=float, metavar="MBIPS", help="cloud capacity")
    parser.add_argument("--fronthaul-mbps", type=float, metavar="MBPS", help="capacity of each fronthaul link")


def instance_from(args: argparse.Namespace) -> Instance:
    """The instance that `args.instance` names, or the default drop if that is None."""
    from cran_opt.files.instances import load
    from cran_opt.network.drops import generate

    changes = {key: getattr(args, key) for key in ("cloud_mbips", "fronthaul_mbps") if getattr(args, key) is not None}
    return generate(**changes) if args.instance is None else load(args.instance, **changes)
