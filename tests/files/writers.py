"""Files as other programs write them."""

import h5py
import numpy as np
import openpyxl


def save_v73(path, variables):
    """MATLAB's version 7.3: HDF5 behind a 512-byte header, with every array's axes reversed."""
    with h5py.File(path, "w", userblock_size=512) as file:
        _fill(file, variables)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def _fill(group, variables):
    for name, value in variables.items():
        if isinstance(value, dict):
            _fill(group.create_group(name), value)
            continue
        array = np.atleast_2d(value).T
        if array.dtype.kind == "c":
            array = np.rec.fromarrays([array.real, array.imag], names="real,imag")
        group.create_dataset(name, data=array, compression="gzip").attrs["MATLAB_class"] = np.bytes_("double")


def save_workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
