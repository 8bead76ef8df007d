"""The former home of the table reader."""

from cran_opt.files.formats.headings import Column
from cran_opt.files.formats.tables import TABLE_SUFFIXES, Table, read_table

__all__ = ["TABLE_SUFFIXES", "Column", "Table", "read_table"]
