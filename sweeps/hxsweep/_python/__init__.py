"""From a Python function to a graph: control flow, stand-ins for libraries, and what stays in Python."""
