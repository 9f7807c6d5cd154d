"""What takes the place of a library's function when it meets traced numbers."""
