"""Recheck a result of exact and its certificate, by a script that shares no code with the solvers.

cran-opt verify network.json best.json
cran-opt verify prbs.csv best.json --cloud-mbips 9 --out referee
"""

import argparse
import runpy
import tempfile
from pathlib import Path

import cran_opt
from cran_opt.cli.instance_options import add_instance_options, instance_from
from cran_opt.messages import tell
from cran_opt.system.atomic import write_text

COMMON = ("--out",)

_SCRIPT = "verify_certificate.py"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instance", metavar="INSTANCE", help="an instance file, with the options that solve had")
    parser.add_argument("result", metavar="RESULT", help="the .json file that solve wrote")
    parser.add_argument("--out", metavar="FOLDER", help="write the script and both files there, for anyone to run")
    add_instance_options(parser)


def run(args: argparse.Namespace) -> int:
    instance, script = instance_from(args), _script()
    with tempfile.TemporaryDirectory() as folder:
        cran_opt.save(instance, stated := Path(folder, "instance.json"))
        status = runpy.run_path(str(script))["main"]([str(stated), args.result])
        if args.out and not status:
            for name, source in ((_SCRIPT, script), ("instance.json", stated), ("result.json", Path(args.result))):
                write_text(Path(args.out, name), source.read_text(encoding="utf-8"))
            tell(f"in {args.out}, run: python {_SCRIPT} instance.json result.json")
    return status


def _script() -> Path:
    """An installed package holds it, and a clone has it beside the other checks."""
    package = Path(cran_opt.__file__).parent
    return package / _SCRIPT if (package / _SCRIPT).is_file() else package.parent / "validation" / _SCRIPT
