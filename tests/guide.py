"""Runs the commands of a page of the guide."""

import re
import sys

from companion import ROOT, environment, run

# This stands in for ./run, whose build the tests are already running on. GRC's window would wait
# for a user, so a flowgraph need only be there; test_examples.py runs it.
RUN = f"""#!/bin/sh
command=$1
shift
case $command in
python) exec {sys.executable} "$@" ;;
kalmanfreq) exec {sys.executable} -m gnuradio.kalmanfreq "$@" ;;
demo) exec {sys.executable} -m gnuradio.kalmanfreq demo "$@" ;;
grc) test -f "$1" ;;
*) exit 2 ;;
esac
"""
# This stands in for a dongle, and sends two seconds of a carrier at 20 kHz.
RTL_SDR = f"""#!{sys.executable}
import sys
import numpy as np
x = 20 * np.exp(2j * np.pi * 20e3 / 250e3 * np.arange(500_000))
sys.stdout.buffer.write(np.random.default_rng(0).normal(128 + x.view(float), 10).astype("u1"))
"""


def run_page(name, folder):
    """Returns what the page's commands print, and the texts that it says they do."""
    for program, text in (("run", RUN), ("rtl_sdr", RTL_SDR)):
        (folder / program).write_text(text)
        (folder / program).chmod(0o755)
    (folder / "examples").symlink_to(ROOT / "examples")
    text = (ROOT / f"docs/guide/{name}.md").read_text()
    blocks = re.findall(r"```(sh|python|text)\n(.*?)```", text, re.DOTALL)
    script = "PATH=$PWD:$PATH\n" + "".join(
        body if kind == "sh" else f"./run python - <<'END'\n{body}END\n"
        for kind, body in blocks
        if kind != "text"
    )
    out = run("sh", "-ec", script, cwd=folder, env=environment(folder))
    return out, [body for kind, body in blocks if kind == "text"]
