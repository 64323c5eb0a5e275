import inspect
import re
import runpy

import numpy as np
import pytest
from companion import (
    BLOCKS,
    FILTERS,
    NEW_VALUES,
    compile_flowgraphs,
    defaults,
    fields,
    write_flowgraph,
)
from flowgraph import finish
from gnuradio import kalmanfreq


def test_every_block_is_in_grc_with_help():
    blocks = [
        name
        for name in kalmanfreq.__all__
        if name.islower() and inspect.isclass(getattr(kalmanfreq, name))
    ]
    assert sorted(f"kalmanfreq_{name}" for name in blocks) == list(BLOCKS)
    for block in BLOCKS.values():
        assert block["category"].startswith("[Kalman Frequency]/")
        assert "Parameters" in block["documentation"]


def test_the_tracker_and_what_shows_and_logs_it_come_first():
    first = min(block["category"] for block in BLOCKS.values())  # GRC sorts them by name.
    labels = {block["label"] for block in BLOCKS.values() if block["category"] == first}
    assert labels >= {"Carrier Tracker", "Tracker Waterfall", "Tracker Display", "Track Sink"}
    assert len(labels) <= 5


def test_no_dialog_opens_with_more_than_eight_parameters():
    for kind, block in BLOCKS.items():
        assert sum("category" not in each for each in block["parameters"]) <= 8, kind


def test_every_block_is_valid_as_it_comes_from_the_list(tmp_path):
    flowgraph = write_flowgraph(tmp_path / "plain.grc", {kind: {} for kind in BLOCKS}, gui=True)
    log = compile_flowgraphs([flowgraph], tmp_path)
    assert not re.search("warning(?!.*flow control)|error", log, re.IGNORECASE), log
    assert (tmp_path / "plain.py").read_text().count("= kalmanfreq.") == len(BLOCKS)


def test_the_choice_of_outputs_is_near_the_top_of_each_dialog():
    for kind, block in BLOCKS.items():
        assert "num_outputs" not in [each["id"] for each in block["parameters"][3:]], kind


def test_every_callback_works_on_a_running_graph(tmp_path):
    """Each number is a variable of the generated graph, so its setters run the YAML's callbacks."""
    parameters, variables, changes = {}, {}, {}
    for number, kind in enumerate([*FILTERS, "kalmanfreq_afc"]):
        parameters[kind] = {}
        for name, value in defaults(kind).items():
            if (
                f"${{{name}}}" in "".join(BLOCKS[kind]["templates"]["callbacks"])
                and fields(kind)[name]["dtype"] != "enum"
            ):
                parameters[kind][name] = variable = f"{name}_{number}"
                variables[variable] = value
                changes[variable] = (
                    not value if isinstance(value, bool) else NEW_VALUES[name],
                    value,
                )
    log = compile_flowgraphs(
        [write_flowgraph(tmp_path / "everything.grc", parameters, variables)], tmp_path
    )
    assert not re.search("warning(?!.*flow control)|error", log, re.IGNORECASE), log

    graph = runpy.run_path(tmp_path / "everything.py")["everything"]()
    graph.start()
    try:
        for variable, values in changes.items():
            for value in values:
                getattr(graph, f"set_{variable}")(value)
        for kind in FILTERS:  # GRC's menus cannot hold a variable
            block = BLOCKS[kind]
            running = getattr(graph, kind.removeprefix("kalmanfreq_") + "_0")
            for callback in block["templates"]["callbacks"]:
                field = fields(kind)[re.search(r"\$\{(\w+)", callback)[1]]
                for option in field["options"] if field["dtype"] == "enum" else ():
                    eval("running." + re.sub(r"\$\{\w+\}", option, callback), {"running": running})
        getattr(graph, "set_" + parameters["kalmanfreq_dispersion_channel_cc"]["slope"])(-7)
        assert graph.dispersion_channel_cc_0.slope() == -7
    finally:
        graph.stop()
        finish(graph)


@pytest.mark.parametrize("kind", BLOCKS)
def test_the_asserts_refuse_what_the_block_refuses(kind, tmp_path):
    (tmp_path / "x.cf32").write_bytes(bytes(8))
    files = {"path": tmp_path / "x.cf32", "samp_rate": 1e3} if "recording" in kind else {}
    make = getattr(kalmanfreq, kind.removeprefix("kalmanfreq_"))
    numbers = [
        n
        for n, f in fields(kind).items()
        if f["dtype"] in ("real", "int", "raw") and n not in ("taps", "predicted", "channel")
    ]
    for name in numbers:
        for value in (-1e300, -1, 0, 2, 400_000, 600_000, 1e300, np.inf, np.nan):
            if name in ("count", "chan") and not isinstance(value, int):
                continue
            values = defaults(kind) | files | {name: value}
            scope = values | {"num_outputs": 1, "real_input": "False"}
            passes = all(_holds(text, scope) for text in BLOCKS[kind]["asserts"])
            try:
                make(**values)
            except ValueError:
                assert not passes, (name, value)
            else:
                assert passes, (name, value)


def _holds(text, scope):
    try:
        return eval(text[2:-1].strip(), scope)
    except ArithmeticError:  # GRC marks the block as wrong for this too
        return False
