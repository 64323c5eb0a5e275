"""The tutorial's commands work, and the manual's links lead somewhere."""

import re
import sys

import pytest
from companion import ROOT, environment, run

PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted(ROOT.glob("docs/*.md"))]
# Stands in for ./run, whose build the tests are already running on. GRC's window would wait for a
# user, so a flowgraph need only be there; test_examples.py runs it.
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


def without_numbers(text):
    """All but the objects' ids: figures and counts may differ between processors."""
    return re.sub(r"-?\b(?!9000\d)\d+(\.\d+)?", "#", text)


def test_the_tutorial_prints_what_it_shows(tmp_path):
    (tmp_path / "run").write_text(RUN)
    (tmp_path / "run").chmod(0o755)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    blocks = re.findall(
        r"```(sh|text)\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL
    )
    script = "".join(body for kind, body in blocks if kind == "sh")
    out = run("sh", "-ec", script, cwd=tmp_path, env=environment(tmp_path))
    for body in (body for kind, body in blocks if kind == "text"):
        assert without_numbers(body) in without_numbers(out)
    assert "it is 90003" in out
    ours, pll, expert = (float(line.split()[-3]) for line in out.splitlines()[1:4])
    assert ours < 1.3 * expert < 0.1 * pll


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_its_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
