"""The manual's figures: each bench_NAME.py has a run(report)."""
