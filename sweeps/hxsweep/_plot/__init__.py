"""Pictures of a cube: a spec and the cube's metadata give a layout, and the layout a figure."""
