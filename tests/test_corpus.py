"""The real recordings that the command gets right, and the comparison of two builds."""

import os
import sys

import pytest

from benchmarks import bench_corpus, comparison, scoring


@pytest.mark.parametrize("name", bench_corpus.PASSING)
def test_a_recording_that_has_passed_still_does(name, recording):
    recording(name)
    if name not in bench_corpus.references():
        pytest.skip(f"{bench_corpus.SCORER} is not distributed")
    right, wrong = bench_corpus.score(name)
    assert bench_corpus.passes(right, wrong), f"right {right:.0%}, wrong {wrong:.1%}"


def test_a_comparison_names_each_scene_that_was_won_or_lost():
    def results(*passes):
        return {
            str(k): {
                "story": f"story {k}",
                "right": each,
                "wrong": 0.1 * (1 - each),
                "passes": each,
            }
            for k, each in enumerate(passes)
        }

    assert list(comparison.differences("set", results(1, 1, 0, 0, 0), results(1, 0, 1, 1, 0))) == [
        "set, 5: passed 40.0 → 60.0 %, wrong 6.00 → 4.00 %; won 2, lost 1 (p = 1)",
        "  lost 1: right 100% → 0%, wrong 0.0% → 10.0%; story 1",
        "  won 2: right 0% → 100%, wrong 10.0% → 0.0%; story 2",
        "  won 3: right 0% → 100%, wrong 10.0% → 0.0%; story 3",
    ]


@pytest.mark.parametrize("name", scoring.SIMULATED)
def test_another_checkout_is_scored_on_the_same_scenes(name, tmp_path):
    """Its ./run stands in for one that would build first."""
    path = os.environ["PYTHONPATH"]
    (tmp_path / "run").write_text(
        f'#!/bin/sh\nshift\nPYTHONPATH={path}:$PYTHONPATH exec {sys.executable} "$@"'
    )
    (tmp_path / "run").chmod(0o755)
    theirs = comparison.scores_of(comparison.checkout_of(tmp_path), name, 5, 2)
    assert theirs == scoring.scores(name, 5, 2)
    assert theirs["0"]["story"] != theirs["1"]["story"]
