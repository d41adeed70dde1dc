"""From files to records: a module for each kind of source."""
