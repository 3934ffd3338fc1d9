"""Tables in CSV files, workbooks and zip files, as people save them."""
