"""Compares this build with another, scene by scene."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
from scipy.stats import binomtest

from .scoring import scores

ROOT = Path(__file__).parents[1]


def checkout_of(other):
    """Returns the folder `other`, or one in which that commit is unpacked and stays built."""
    if (Path(other) / "run").is_file():
        return Path(other).resolve()
    git = ["git", "-C", ROOT]
    found = subprocess.run(
        [*git, "rev-parse", "--verify", "--quiet", "--end-of-options", f"{other}^{{commit}}"],
        capture_output=True,
        text=True,
    )
    if found.returncode:
        raise ValueError(f"{other} is neither a checkout nor a commit")
    folder = ROOT / "build/against" / found.stdout.strip()
    if not (folder / "run").exists():
        subprocess.run([*git, "clone", "-qsn", ROOT, folder], check=True)
        subprocess.run(["git", "-C", folder, "checkout", "-q", folder.name], check=True)
    return folder


def scores_of(checkout, name, seed, count):
    """Scores another checkout's build on this one's scenes, with this one's judge."""
    command = [checkout / "run", "python", "-m", "benchmarks.scoring", name, str(seed), str(count)]
    places = os.pathsep.join(map(str, (ROOT, ROOT / "tests")))
    done = subprocess.run(
        command,
        cwd=ROOT,
        env=os.environ | {"PYTHONPATH": places},
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(done.stdout.splitlines()[-1])


def differences(name, before, after):
    """Yields the lines that say how a set has changed."""
    if not after:
        yield f"{name}: skipped, since its recordings are absent"
        return
    won, lost = (
        [key for key in after if one[key]["passes"] and not other[key]["passes"]]
        for one, other in ((after, before), (before, after))
    )
    passed, wrong = (
        [100 * np.mean([each[field] for each in own.values()]) for own in (before, after)]
        for field in ("passes", "wrong")
    )
    # This is McNemar's exact test, since a scene near its limit flips with any change.
    chance = binomtest(len(won), len(won + lost)).pvalue if won or lost else 1
    yield (
        f"{name}, {len(after)}: passed {passed[0]:.1f} → {passed[1]:.1f} %, "
        f"wrong {wrong[0]:.2f} → {wrong[1]:.2f} %; "
        f"won {len(won)}, lost {len(lost)} (p = {chance:.2g})"
    )
    for verdict, keys in (("lost", lost), ("won", won)):
        for key in keys:
            old, new = before[key], after[key]
            yield (
                f"  {verdict} {key}: right {old['right']:.0%} → {new['right']:.0%}, "
                f"wrong {old['wrong']:.1%} → {new['wrong']:.1%}; {new['story']}"
            )


def compare(checkout, names, seed, count):
    for name in names:
        before, after = scores_of(checkout, name, seed, count), scores(name, seed, count)
        print("\n".join(differences(name, before, after)), flush=True)
