"""Tables, documents and arrays, whatever they hold. docs/file-formats.md states the rules by which they are read."""

from cran_opt.files.formats.array_files import OWN_SETTINGS, ArrayFile, open_arrays, write_arrays
from cran_opt.files.formats.documents import read_document, write_json
from cran_opt.files.formats.header import Wanted
from cran_opt.files.formats.headings import Heading
from cran_opt.files.formats.labels import LABEL, label_columns_for, label_values, labels_named
from cran_opt.files.formats.options import READ_KEYS, Given, ReadOptions, read_options
from cran_opt.files.formats.slots import Slots, chosen_slots, refuse_file
from cran_opt.files.formats.source import PathLike, reading, within
from cran_opt.files.formats.table_writer import write_table
from cran_opt.files.formats.tables import Source, Table, is_table, read_table
