"""Follows a model's function from its first statement to its results."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from hxkernels._graph.nodes import TraceError
from hxsweep._messages.errors import InputError
from hxsweep._python.flow import FLOW, RANGES, Flow
from hxsweep._python.following.calls import call
from hxsweep._python.following.results import settled
from hxsweep._python.following.rolling import Unroll
from hxsweep._python.stand_ins import arrays, built_ins, coolprop, interpolation, maths, ode, optimisation  # noqa: F401


def follow(
    function: Callable[..., Any], args: list[Any], kwargs: dict[str, Any], place: Any
) -> tuple[Any, Flow]:
    """The result, and the flow with its failures. A TraceError has the user's `place`."""
    unrolled: set[Any] = set()
    while True:
        flow, ranges = Flow(call), RANGES.get([])
        flow.unrolled, flow.place, token = unrolled, place, FLOW.set(flow)
        try:
            ends = flow.ending(lambda flow=flow: settled(flow, flow.call(function, *args, **kwargs)))  # type: ignore[misc]
            if not ends:
                raise TraceError("it raises at every point")
            if id(flow.carried) in flow.heap.assigned:
                ranges.append(flow.carried["in_range"])
            return ends[0].value, flow
        except Unroll as request:
            if request.args[0] in unrolled:
                raise TraceError("a list that grows in a long loop is used") from None
            unrolled.add(request.args[0])
            ranges.clear()
        except TraceError as error:
            vars(error).setdefault("place", flow.place)
            raise
        except InputError:
            raise
        except Exception as error:  # the function's own errors are failures of the flow, so this is not one
            refusal = TraceError(f"this line cannot be followed ({type(error).__name__}: {error})")
            vars(refusal)["place"] = flow.place
            raise refusal from error
        finally:
            FLOW.reset(token)
            flow.heap.restore({})  # what is older than the trace is left as it was found
