"""Reading catalogs, logs and tables, and writing results.

What can mean only one thing is read. What can mean two is refused, with the change that settles it.

Ways in:    `catalogs.load_catalog`, `messages.parse_event`, `log.Log`, `replay.Replay`
A log:      `source` -> `formats` -> `json_logs` or `table_logs` -> `sorting` -> `cancellations` -> `log`
A table:    `delimited` or `workbooks` (cells) -> `tables` (header) -> `columns` or `price_columns`
An event:   `fields` (names) -> `values`, which reads `times`, `numbers` and `stays`
A booking:  `booking_columns` -> `booking_rows`
A catalog:  `yaml_tree`, JSON, TOML or `price_lists` -> `catalog_rules`, and then `place_lists`
Ways out:   `output`, `spreadsheet`, `dead_letters`, `describe`
"""
