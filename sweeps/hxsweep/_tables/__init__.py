"""Users' tables: cases read from CSV and xlsx, and results written as CSV and netCDF."""
