"""What the commands that read a cube have in common."""

from pathlib import Path

import pytest

import hxsweep
from hxsweep._cubes import selections
from live_runs import contents

SMALL = {
    "model": "exchanger",
    "outputs": ["effectiveness", "resistance"],
    "grid": {"arrangement": ["parallel", "counterflow"], "c_ratio": [0.5, 1], "ntu": [1, 2, 3]},
    "reduce": {"best": {"op": "argmax", "of": "effectiveness", "over": "arrangement"}},
}


@pytest.fixture
def stored(cli):
    return hxsweep.run(SMALL, "a.zarr")


def test_labels_work_in_xarray_and_as_a_selection(stored):
    assert (stored.effectiveness.idxmax("arrangement") == stored.best).all()
    assert stored.best.where(stored.ntu > 1).isnull().sum() == 2
    hxsweep.plot(stored, sel={"arrangement": stored.arrangement[1], "c_ratio": stored.c_ratio[:1]})


@pytest.mark.parametrize("key", ["ntu/c/0", "effectiveness/c/0/0/0"])
@pytest.mark.parametrize("words", ["export -o a.csv", "export -o a.nc", "plot", "compare"])
def test_damage_is_explained(words, key, cli, stored):
    Path("a.zarr", key).write_bytes(Path("a.zarr", key).read_bytes()[:-1])
    done = cli(*words.split(), "a.zarr")
    assert done.status == 1
    assert "verify --repair" in done.err
    assert [path.name for path in Path().iterdir()] == ["a.zarr"]


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("change", [lambda c: c.isel(ntu=[0, 1]), lambda c: c.drop_encoding()])
def test_a_copy_saved_by_xarray_is_read_but_never_written_to(change, cli, stored):
    change(stored.load()).to_zarr("copy.zarr")
    before = contents(Path("copy.zarr"))
    assert cli("export", "copy.zarr").status == 0
    assert cli("verify", "copy.zarr", "--repair").status == 2
    with pytest.raises(hxsweep.InputError, match="a slice or a copy"):
        hxsweep.run(SMALL, "copy.zarr")
    assert contents(Path("copy.zarr")) == before


@pytest.mark.parametrize("command", ["plot", "compare", "export"])
def test_one_sel_takes_several_pairs(command, cli, stored):
    assert cli(command, "a.zarr", "--sel", "c_ratio=1", "ntu=1,2").status == 0
    assert "ntu = 7 is not on the axis" in cli(command, "a.zarr", "--sel", "c_ratio=1", "ntu=7").err


@pytest.mark.parametrize("read", [hxsweep.plot, hxsweep.compare])
def test_a_slice_of_a_config_computes_only_its_own_points(read, monkeypatch):
    computed, outputs = [], selections.outputs_in

    def counting(*arguments):
        results = outputs(*arguments)
        computed.append(max(values.size for values in results.values()))
        return results

    monkeypatch.setattr(selections, "outputs_in", counting)
    grid = {"ntu": {"start": 1, "stop": 5, "num": 50}, "c_ratio": {"start": 0, "stop": 1, "num": 101}}
    config = {"model": "exchanger", "grid": grid, "fixed": {"arrangement": "parallel"}}
    read(config, sel={"c_ratio": 0.5})
    assert set(computed) == {50}
