"""What every layer says to users: errors, aligned columns, the version."""
