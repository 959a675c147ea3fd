"""The files and the report of the paper's study."""
