"""Reading and writing users' files: problems, request logs, and tables as people save them.

Each of these modules handles one kind of file:

- `documents.py` converts a problem to and from the keys of a TOML or JSON file, and
  `document_values.py` checks the values under those keys.
- `problem_table.py` reads a problem from a CSV, TSV or xlsx table. `problem_layout.py` works out
  which rows are classes and which columns are resources, and `feature_columns.py` reads the
  optional columns, such as `no show`.
- `topaloglu.py` reads Topaloglu's hub-and-spoke instances.
- `request_log.py` reads and writes recorded requests, and `labels.py` orders their episodes.

The rest take any table from its bytes to its values, in this order:

- `archives.py` unpacks a file such as a zip or gzip file.
- `formats.py` tells the format by the content, and calls its reader.
- `decoding.py` turns bytes into text, and `workbooks.py` reads the cells of an xlsx file.
- `json_tables.py` and `parquet_tables.py` read JSON and Parquet as the `Records` of `records.py`.
  `json_objects.py` finds the objects that are rows, and `parquet_sizes.py` checks the limits.
- `tables.py` finds the delimiter and the header row, and words the errors about a cell.
- `delimited.py` splits text into cells for it.
- `headings.py` matches the headings to their meanings, and `header_rows.py` recognises a header
  whose headings are all unknown.
- `cells.py`, `numbers.py`, `dates.py` and `clocks.py` read a cell as a name, a number, a date or a
  time of day.
"""
