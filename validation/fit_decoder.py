"""Fit the law of `FittedDecoder` to a table of measurements, and say how well it fits.

python -m validation.fit_decoder TABLE.csv

The table has the columns rate, sinr_db and iterations, as for --decoder.
"""

import argparse
from dataclasses import replace

import numpy as np
from scipy.optimize import curve_fit

from cran_opt import Decoder, DecoderTable, FittedDecoder, InputError
from cran_opt.files.laws import with_laws
from cran_opt.network import Floats
from validation.record import table

_SAME_SINR_DB = 1.0


def margin_db(rate: Floats, sinr_db: Floats) -> Floats:
    """How far the SINR lies above the Shannon limit of the rate."""
    return sinr_db - 10 * np.log10(2**rate - 1)


def threshold_db(rate: Floats, sinr_db: Floats) -> float:
    """The median margin of each rate's first point, leaving out rates that were decoded at the lowest SINR measured."""
    rates = np.unique(rate)
    first = np.array([sinr_db[rate == one].min() for one in rates])
    informative = first > sinr_db.min() + _SAME_SINR_DB
    return float(np.median(margin_db(rates, first)[informative if informative.any() else slice(None)]))


def fit(rate: Floats, sinr_db: Floats, iterations: Floats) -> FittedDecoder:
    """Least squares on the iterations, over all points."""
    law = FittedDecoder(threshold_db=threshold_db(rate, sinr_db))

    def curve(margin: Floats, extra: float, decay: float) -> Floats:
        return replace(law, extra_iterations=extra, decay_db=decay).iterations(margin)

    (extra, decay), _ = curve_fit(curve, margin_db(rate, sinr_db), iterations, (2, 2), bounds=([0, 0.01], [1e3, 1e3]))
    return replace(law, extra_iterations=extra, decay_db=decay)


def errors(measured: DecoderTable) -> list[tuple[str, str, str]]:
    """The RMSE and R squared of the iterations: for the fit, for fits that each leave one rate out, and for (8)."""
    rate, sinr_db, iterations = map(np.array, (measured.rate, measured.sinr_db, measured.iterations))
    margin, held_out = margin_db(rate, sinr_db), np.empty(len(rate))
    for out in (rate == one for one in np.unique(rate)):
        held_out[out] = fit(rate[~out], sinr_db[~out], iterations[~out]).iterations(margin[out])
    predictions = {
        "The fit": fit(rate, sinr_db, iterations).iterations(margin),
        "The fit, with each rate held out in turn": held_out,
        "The paper's (8)": Decoder().effort(rate, np.log2(1 + 10 ** (sinr_db / 10))) / rate,
    }
    squares = {name: np.mean((values - iterations) ** 2) for name, values in predictions.items()}
    return [
        (name, f"{np.sqrt(square):.2f}", f"{1 - square / iterations.var():.2f}") for name, square in squares.items()
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", metavar="TABLE.csv")
    try:
        measured = with_laws({"decoder": parser.parse_args().table})["decoder"]
    except InputError as error:
        parser.error(str(error))
    if not isinstance(measured, DecoderTable) or len(measured.rates) < 2:
        parser.error("the fit needs a table of measurements at two rates or more")
    law = fit(*map(np.array, (measured.rate, measured.sinr_db, measured.iterations)))
    constants = ", ".join(f"{key}={value:.2f}" for key, value in law.parameters().items())
    print(f"{len(measured.rate)} points at {len(measured.rates)} rates give FittedDecoder({constants})\n")
    print(table(("Law", "RMSE", "R²"), errors(measured)))


if __name__ == "__main__":
    main()
