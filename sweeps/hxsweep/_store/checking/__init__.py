"""Tells whether a cube's files hold the values of their places, by recomputing a few points of each."""
