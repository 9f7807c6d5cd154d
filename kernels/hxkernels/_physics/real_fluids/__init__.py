"""Two real fluids at constant pressures, with one U along the exchanger."""
