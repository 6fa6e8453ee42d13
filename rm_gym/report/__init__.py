"""Figures, HTML pages and printed overviews, and the reproduction of the paper.

What all pages and figures are made of:

- `figures.py` has the look that figures share, and saves them.
- `time_axis.py` labels the time of an episode, which for visits is the clock.
- `document.py` writes a page of sections, through `templates/page.html`.

The report of an evaluation or a backtest:

- `page.py` has `write_report`, which puts the sections together.
- `breakdown_sections.py` shows where each policy lost money, what it sold and what it used.
- `charts.py` draws the figures of those sections and of the ranking.
- `policy_figure.py` has `plot_policy`, and the section with its picture of what each policy does.
  `policy_panels.py` draws that picture.
- `conclusion.py` opens a backtest's report, and `backtest_charts.py` adds its figures by date.

The reproduction of Reiman and Wang (2007):

- `reproduction.py` has `reproduce`, which writes the page.
- `experiments.py` runs the simulations.
- `paper_tables.py` and `paper_figures.py` make the tables and the figures.

Other output:

- `benchmark_figure.py` draws a benchmark's scores, and writes its page.
- `sweep_figure.py` draws a sweep, and writes its page.
- `scaling_figure.py` draws regret against the scale k.
- `learning_curve.py` draws an agent's progress in training.
- `overview.py` makes the tables of `rm-gym show` and `rm-gym list`.
"""
