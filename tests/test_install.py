"""The prefix and pip routes, used from outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from companion import BLOCKS, ROOT, compile_flowgraphs, environment, run, write_flowgraph
from gnuradio import kalmanfreq
from gnuradio.kalmanfreq._util.installer import install_line

PACKAGE = Path(kalmanfreq.__file__).parent
BUILD = PACKAGE.parents[2]
PYTHON = json.loads((PACKAGE / "build.json").read_text())["python"]
USE = "from gnuradio import kalmanfreq as k; print(k.__file__, k.carrier_tracker_cc(1e3).name())"

pytestmark = pytest.mark.timeout(900)
# These share the build folder's record of what was installed, so they run one after another.
in_turn = pytest.mark.xdist_group("prefix")


def outside(home, **variables):
    """A user's environment, which knows nothing of the checkout."""
    clean = {
        k: v for k, v in environment(home).items() if k not in ("PYTHONPATH", "GRC_BLOCKS_PATH")
    }
    return {"env": clean | {k: str(v) for k, v in variables.items()}, "cwd": home}


def doctor(command, home, **variables):
    done = subprocess.run(
        [command, "doctor"], capture_output=True, text=True, **outside(home, **variables)
    )
    return done.returncode, done.stdout


@pytest.fixture
def prefix(tmp_path):
    """An install, and the variables that lead to it."""
    if Path("/usr/lib/python3/dist-packages/gnuradio/kalmanfreq").exists():
        pytest.skip("an installed package would hide this one")
    folder = tmp_path / "prefix"
    run("cmake", "--install", BUILD, "--prefix", folder)
    site = next(folder.glob("lib/**/gnuradio/kalmanfreq/build.json")).parents[2]
    return folder, {"PYTHONPATH": site, "GRC_BLOCKS_PATH": folder / "share/gnuradio/grc/blocks"}


def test_a_users_build_needs_no_test_tools(tmp_path):
    run("cmake", "-S", ROOT, "-B", tmp_path, "-DCMAKE_DISABLE_FIND_PACKAGE_doctest=ON")
    assert not (tmp_path / "tests").exists()


@in_turn
def test_a_prefix_install_works_and_uninstalls(prefix, tmp_path):
    folder, variables = prefix
    assert run(PYTHON, "-c", USE, **outside(tmp_path, **variables)).startswith(str(folder))
    assert doctor(folder / "bin/kalmanfreq", tmp_path, **variables)[0] == 0
    run("grcc", "-o", tmp_path, ROOT / "examples/tone.grc", **outside(tmp_path, **variables))
    assert (tmp_path / "tone.py").exists()

    run("cmake", "--build", BUILD, "--target", "uninstall")
    assert [path for path in folder.rglob("*") if path.is_file() or "kalmanfreq" in path.name] == []


@in_turn
def test_doctor_names_each_fault_and_its_mend(prefix, tmp_path):
    folder, variables = prefix
    command, site = folder / "bin/kalmanfreq", variables["PYTHONPATH"]

    status, report = doctor(command, tmp_path)
    assert status == 1
    assert f"export PYTHONPATH={site}" in report
    assert f"export GRC_BLOCKS_PATH={variables['GRC_BLOCKS_PATH']}" in report

    def with_module(path, text):
        (tmp_path / path).parent.mkdir(parents=True)
        (tmp_path / path).write_text(text)
        first = f"{tmp_path / Path(path).parts[0]}{os.pathsep}{site}"
        return doctor(command, tmp_path, **variables | {"PYTHONPATH": first})[1]

    assert f"rm -r {tmp_path}/old/gnuradio/kalmanfreq" in with_module(
        "old/gnuradio/kalmanfreq/__init__.py", ""
    )
    assert "pip uninstall numpy" in with_module("new/numpy/__init__.py", "__version__ = '9.0'")
    assert "apt-get install python3-tqdm" in with_module(
        "broken/tqdm/__init__.py", "raise ImportError"
    )

    run(PYTHON, "-m", "venv", "--without-pip", tmp_path / "bare")
    done = subprocess.run(
        [tmp_path / "bare/bin/python", "-m", "gnuradio.kalmanfreq", "doctor"],
        capture_output=True,
        text=True,
        **outside(tmp_path, **variables),
    )
    assert "--system-site-packages" in done.stdout

    (site / "gnuradio/kalmanfreq/build.json").write_text(
        json.dumps({"python": PYTHON, "gnuradio": "3.10", "pybind11": "1.0"})
    )
    assert "built with pybind11 1.0" in doctor(command, tmp_path, **variables)[1]


def build_against(folder, source, build):
    run("cmake", "-S", source, "-B", build, f"-DCMAKE_PREFIX_PATH={folder}", "-DCMAKE_CXX_FLAGS=")
    run("cmake", "--build", build)


@in_turn
def test_a_cpp_program_links_the_library(prefix, tmp_path):
    build_against(prefix[0], ROOT / "examples/cpp", tmp_path / "build")
    assert run(tmp_path / "build/track") == "1234.5 Hz\n"


@in_turn
def test_the_cpp_blocks_generate_a_cpp_flowgraph(prefix, tmp_path):
    blocks = {kind: {} for kind, block in BLOCKS.items() if "cpp" in block["flags"]}
    assert len(blocks) == 9
    flowgraph = write_flowgraph(tmp_path / "native.grc", blocks, language="cpp", samples=10_000)
    compile_flowgraphs([flowgraph], tmp_path)
    build_against(prefix[0], tmp_path / "native", tmp_path / "build")
    run(tmp_path / "build/native", input="\n")


def test_pip_installs_from_git_into_a_venv(tmp_path):
    source, venv = tmp_path / "source", tmp_path / "venv"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns("build*", ".*", "__pycache__"))
    for words in ("init", "add .", "-c user.name=test -c user.email=test commit -m test"):
        run("git", *words.split(), cwd=source)
    run(PYTHON, "-m", "venv", "--system-site-packages", venv)
    # It is the packaging that is on trial, so the build is unoptimised.
    options = outside(
        Path.home(),
        CXXFLAGS="-O0",
        SKBUILD_CMAKE_BUILD_TYPE="None",
        CMAKE_BUILD_PARALLEL_LEVEL=os.cpu_count(),
    )
    run(venv / "bin/pip", "install", f"git+file://{source}", timeout=800, **options)
    shutil.rmtree(source)

    assert not list(venv.glob("lib/*/site-packages/numpy"))
    assert not list(venv.glob("lib/*/site-packages/gnuradio/__init__.py"))
    assert run(venv / "bin/python", "-c", USE, **outside(tmp_path)).startswith(str(venv))
    blocks = venv / "share/gnuradio/grc/blocks"
    assert doctor(venv / "bin/kalmanfreq", tmp_path, GRC_BLOCKS_PATH=blocks)[0] == 0


def test_advice_names_the_package_manager_of_this_python(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path))
    assert (
        install_line("soundfile", "PyQt5") == "sudo apt-get install python3-soundfile python3-pyqt5"
    )
    (tmp_path / "conda-meta").mkdir()
    assert install_line("soundfile", "h5py") == "conda install -c conda-forge pysoundfile h5py"
