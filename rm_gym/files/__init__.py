"""Reading and writing: tables, workbooks, encodings, numbers, documents and logs."""
