"""Makes the API reference in a folder: Python's from the docstrings, and C++'s from the headers."""

import inspect
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gnuradio import kalmanfreq
from gnuradio.kalmanfreq import evaluation

ROOT = Path(__file__).parents[1]


def described(name: str, thing: Any) -> str:
    """pybind11 puts a signature into the docstring, and Python leaves it to inspect."""
    text = inspect.getdoc(thing) or ""
    if inspect.isfunction(thing):
        signature = inspect.signature(thing)
        bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
        text = f"{name}{inspect.Signature(bare)}\n\n{text if thing.__doc__ else ''}"
    return text.replace("gnuradio.kalmanfreq._native.", "").strip()


def methods(kind: type) -> Iterator[str]:
    own = {
        name: getattr(kind, name)
        for base in reversed(kind.__mro__)
        if "kalmanfreq" in base.__module__
        for name in vars(base)
    }
    for name, method in own.items():
        if callable(method) and (name == "__init__" or not name.startswith("_")):
            yield described(name, method)


def section(name: str, thing: Any) -> str:
    parts = [described(name, thing), *(methods(thing) if inspect.isclass(thing) else ())]
    body = "\n\n".join(parts)
    return f"## {name} {{#{name.replace('.', '_')}_py}}\n\n~~~{{.unparsed}}\n{body}\n~~~\n"


def main(folder: Path) -> None:
    things = {name: getattr(kalmanfreq, name) for name in kalmanfreq.__all__}
    for name, thing in vars(evaluation).items():
        if getattr(thing, "__module__", "") == evaluation.__name__ and not name.startswith("_"):
            things[f"evaluation.{name}"] = thing
    folder.mkdir(parents=True, exist_ok=True)
    page = folder / "python.md"
    head = "# Python\n\n`from gnuradio import kalmanfreq`. C++ is under Classes.\n\n[TOC]\n\n"
    page.write_text(head + "\n".join(section(*each) for each in things.items()))
    settings = {
        "PROJECT_NAME": "gr-kalmanfreq", "PROJECT_NUMBER": kalmanfreq.__version__,
        "INPUT": f'"{page}" "{ROOT / "include"}"', "USE_MDFILE_AS_MAINPAGE": f'"{page}"',
        "STRIP_FROM_PATH": f'"{ROOT / "include"}"', "STRIP_FROM_INC_PATH": f'"{ROOT / "include"}"',
        "OUTPUT_DIRECTORY": f'"{folder}"', "HTML_OUTPUT": ".", "PREDEFINED": "KALMANFREQ_API=",
        **dict.fromkeys(("RECURSIVE", "EXTRACT_ALL", "MACRO_EXPANSION", "QUIET"), "YES"),
        **dict.fromkeys(("GENERATE_LATEX", "HAVE_DOT"), "NO"),
    }  # fmt: skip
    doxyfile = "".join(f"{key} = {value}\n" for key, value in settings.items())
    subprocess.run(["doxygen", "-"], input=doxyfile, text=True, check=True)
    print(f"Wrote {folder / 'index.html'}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
