"""Reads and checks what users type: configs, axes, quantities."""
