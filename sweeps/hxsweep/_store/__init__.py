"""The cube on disk or in an object store: its format, and how it is written safely."""
