"""Knows the GRC blocks, and writes and compiles flowgraphs."""

import os
import subprocess
import sys
from pathlib import Path

import yaml
from gnuradio import kalmanfreq
from signals.orbits import tle

ROOT = Path(__file__).parents[1]
BLOCKS = {
    path.name.split(".")[0]: yaml.safe_load(path.read_text())
    for path in sorted((ROOT / "grc").glob("*.yml"))
}


# A value to change each parameter to, that suits every block that has it.
NEW_VALUES = {
    "samp_rate": 500_000,
    "freq": 100,
    "ignore": [2000.0],
    "search_range": 1000,
    "rate": 5,
    "max_accel": 10,
    "update_rate": 100,
    "q0": 1e-3,
    "r": 1,
    "threshold": 4,
    "q1": 1,
    "q_step": 0.1,
    "q": 1e-8,
    "q_slow": 1e-9,
    "p0": 1e-3,
    "noise": 0.1,
    "amplitude": 2,
    "center_freq": 1000,
    "fir_order": 30,
    "taps": [1, 2, 1],
    "slope": 10,
    "slope_std": 5,
    "walk": 0.1,
    "damping": 0.9,
    "alpha": 2,
    "beta": 1,
    "rf_offset": 1000,
    "chan": 1,
    "freq_corr": 30,
    "dead_band": 50,
    "interval": 2,
    "seconds": 10,
    "split_after": 60,
    "orbit": tle(),
    "site": [52, 6, 10],
    "carrier_freq": 145e6,
    "object": "90001",
    "predicted": ([0.0, 100.0], [0.0, 50.0]),
}


# These blocks have a stream in and a stream out.
FILTERS = [
    kind
    for kind, block in BLOCKS.items()
    if all(any(p["domain"] == "stream" for p in block.get(s, ())) for s in ("inputs", "outputs"))
]


def fields(kind):
    only_in_grc = ("num_outputs", "gui_hint")
    return {p["id"]: p for p in BLOCKS[kind]["parameters"] if p["id"] not in only_in_grc}


def defaults(kind):
    scope = {"kalmanfreq": kalmanfreq, "samp_rate": 1e6}
    return {
        name: each["default"] if each["dtype"] == "file_save" else eval(str(each["default"]), scope)
        for name, each in fields(kind).items()
    }


def dongle_driver():
    """The variable that makes SoapySDR load the simulated radio of tests/soapy."""
    return {"SOAPY_SDR_PLUGIN_PATH": str(Path(kalmanfreq.__file__).parents[3] / "tests/soapy")}


def environment(home, **variables):
    """GRC caches block files in the home folder, so each test has its own."""
    return {
        **os.environ,
        "HOME": str(home),
        "XDG_RUNTIME_DIR": str(home),
        "QT_QPA_PLATFORM": "offscreen",
        "ALSA_CONFIG_PATH": str(ROOT / "tests/sound_to_file.conf"),
        "GR_SATELLITES_SUBMIT_TLM": "0",
        **dongle_driver(),
        **variables,
    }


def run(*command, with_errors=False, **options):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, **{"timeout": 200, **options}
    )
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout + done.stderr if with_errors else done.stdout


def compile_flowgraphs(paths, folder, **variables):
    """grcc's output. It reports some failures only there."""
    return run("grcc", "-o", folder, *paths, with_errors=True, env=environment(folder, **variables))


def run_python(script, folder, *arguments, **options):
    return run(sys.executable, script, *arguments, env=environment(folder), cwd=folder, **options)


def with_source(example, source, folder):
    """Compiles an example with another of its sources enabled, and returns the program."""
    document = yaml.safe_load((ROOT / f"examples/{example}.grc").read_text())
    wanted = {source, "decimator"} if source == "dongle" else {source}
    for block in document["blocks"]:
        if block["name"] in ("made_up", "recording", "dongle", "decimator"):
            block["states"]["state"] = "enabled" if block["name"] in wanted else "disabled"
    (path := folder / f"{example}.grc").write_text(yaml.safe_dump(document))
    compile_flowgraphs([path], folder)
    return path.with_suffix(".py")


def _block(name, kind, **parameters):
    states = {"coordinate": [0, 0], "rotation": 0, "state": "enabled"}
    return {
        "name": name,
        "id": kind,
        "parameters": {k: str(v) for k, v in parameters.items()},
        "states": states,
    }


def write_flowgraph(path, parameters, variables=None, language="python", samples=None, gui=False):
    """Each block of `parameters`, by id, between null sources and sinks, with all its ports."""
    blocks = [
        _block(name, "variable", value=repr(value))
        for name, value in {"samp_rate": 1000000, **(variables or {})}.items()
    ]
    connections = []
    for kind, values in parameters.items():
        inputs, outputs = (
            [p for p in BLOCKS[kind].get(side, ()) if p["domain"] == "stream"]
            for side in ("inputs", "outputs")
        )
        name = kind.removeprefix("kalmanfreq_") + "_0"
        if gui:  # The block is left as it comes from the list, and shows its default outputs.
            blocks.append(_block(name, kind, **values))
            outputs = outputs * 4 if "multi" in kind else [p for p in outputs if "hide" not in p]
        else:
            blocks.append(_block(name, kind, num_outputs=len(outputs), **values))
        for port, spec in enumerate(inputs):
            dtype, source = (
                "float" if spec["dtype"] == "float" else "complex",
                f"{name}_source{port}",
            )
            blocks.append(_block(source, "blocks_null_source", type=dtype))
            blocks.append(
                _block(f"{source}_head", "blocks_head", type=dtype, num_items=samples or 10**15)
            )
            connections += [
                [source, "0", f"{source}_head", "0"],
                [f"{source}_head", "0", name, str(port)],
            ]
        for port, spec in enumerate(outputs):
            blocks.append(_block(f"{name}_sink{port}", "blocks_null_sink", type=spec["dtype"]))
            connections.append([name, str(port), f"{name}_sink{port}", "0"])
    options = _block(
        "",
        "",
        id=path.stem,
        generate_options="qt_gui" if gui else "no_gui",
        run_options="run",
        output_language=language,
        gen_cmake="On",
    )
    document = {
        "options": {k: options[k] for k in ("parameters", "states")},
        "blocks": blocks,
        "connections": connections,
        "metadata": {"file_format": 1},
    }
    path.write_text(yaml.safe_dump(document))
    return path
