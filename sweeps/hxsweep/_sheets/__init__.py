"""Reads users' text files, tables and workbooks."""
