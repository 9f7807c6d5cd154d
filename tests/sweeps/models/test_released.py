"""What programs and stored cubes rely on: names, defaults, and each output's dimensions."""

import inspect
import json
from importlib import import_module
from pathlib import Path

import pytest

from hxkernels._physics.publishing import PUBLIC
from hxsweep._declaring.dependence import axes_of
from hxsweep._declaring.functions import given
from hxsweep._models import find_model

RELEASED = json.loads((Path(__file__).parents[2] / "reference" / "released.json").read_text())


@pytest.mark.parametrize("name", RELEASED["models"])
def test_a_model_keeps_its_inputs_and_its_outputs_dimensions(name):
    released = RELEASED["models"][name]
    inputs, outputs = released["inputs"].split(), released["outputs"].split()
    model = given(find_model(name), {}, inputs)
    assert [each for each in model.input if each in inputs] == inputs  # their order decides a chunk's
    assert [each for each in model.output if each in outputs] == outputs
    assert released["defaults"].items() <= model.defaults.items()
    for case in released["cases"]:
        labels = {switch: [label] for switch, label in case["labels"].items()}
        for names, axes in case["axes"].items():
            for output in set(names.split()) - {"in_range"}:  # which looks at more as it grows stricter
                assert (output, labels, axes_of(model, labels, output, inputs)) == (
                    output,
                    labels,
                    tuple(axes.split()),
                )


@pytest.mark.parametrize("quantity", RELEASED["ufuncs"])
def test_the_ufuncs_keep_their_arguments(quantity):
    import_module(f"hxkernels._physics.{quantity}")
    for name, (arguments, _) in RELEASED["ufuncs"][quantity].items():
        assert (name, list(inspect.signature(PUBLIC[quantity][name]).parameters)) == (name, arguments.split())
