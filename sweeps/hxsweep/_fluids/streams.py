"""A fluid at a traced pressure, for models of streams."""

from __future__ import annotations

from hxkernels._graph import Real, Table
from hxkernels._physics.real_fluids.fluid import Fluid
from hxsweep._fluids.isobar_tables import PARTS, isobar_table, stream_fluid

__all__ = ["stream_at", "stream_fluid"]


def stream_at(fluid: str, pressure: Real, subject: str = "the fluid") -> Fluid:
    """CoolProp is called once for each distinct pressure. `subject` names the stream in reasons."""
    return Fluid(subject, pressure, *(Table.made_by(isobar_table, fluid, part, pressure) for part in PARTS))
