"""`edge-mlu accuracy`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from edge_mlu.cli import flags
from edge_mlu.tables.options import TableOptions


def command(
    streams: Annotated[
        Path, typer.Argument(help="A stream table with failure_rate, repair_time and bias_sigma.")
    ],
    horizon: Annotated[str, typer.Option(metavar="T", help='How long a run lasts, like "5 y".')],
    runs: Annotated[
        int, typer.Option(min=1, max=10**15, metavar="N", help="How many runs to average.")
    ],
    test_every: Annotated[
        str | None,
        typer.Option(metavar="T", help='Test for bias this often, like "20 d". Default: always.'),
    ] = None,
    test_limit: Annotated[
        str,
        typer.Option(
            metavar="LIMIT",
            help="When a bias is found: paper (1.96), reconcile (its limit here), or a number.",
        ),
    ] = "paper",
    target: Annotated[
        list[str] | None,
        typer.Option(
            metavar="STREAM=LIMIT",
            help='Find the service interval that holds this accuracy, like "sales=1.5 %". '
            "May be repeated.",
        ),
    ] = None,
    seed: Annotated[
        int, typer.Option(min=0, metavar="N", help="The same seed gives the same result.")
    ] = 0,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    report: flags.Report = None,
    workers: flags.Workers = 1,
    scheduler: flags.Scheduler = None,
    quality_column: flags.QualityColumn = None,
    good_quality: flags.GoodQuality = None,
    decimal: flags.Decimal = None,
    encoding: flags.Encoding = None,
    sheet: flags.Sheet = None,
) -> None:
    """Forecast each stream's accuracy as meters fail and are repaired."""
    from edge_mlu.cli.accuracy_flags import parse_days, parse_limit, parse_targets
    from edge_mlu.cli.progress import long_job, warn
    from edge_mlu.network.linear import reconcile
    from edge_mlu.reports.atomic import atomic_output
    from edge_mlu.reports.wording import duration
    from edge_mlu.studies.accuracy.document import accuracy_json
    from edge_mlu.studies.accuracy.model.scenario import Scenario
    from edge_mlu.studies.accuracy.reader import read_reliability
    from edge_mlu.studies.accuracy.run import LONG_SECONDS, estimate_seconds, forecast
    from edge_mlu.studies.accuracy.study import Study
    from edge_mlu.studies.accuracy.text import accuracy_text
    from edge_mlu.studies.networks.problem import solving
    from edge_mlu.studies.pool import worker_pool

    days = parse_days("--horizon", horizon, "365 d")
    every = None if test_every is None else parse_days("--test-every", test_every, "20 d")
    options = TableOptions(encoding, decimal, sheet, good_quality, quality_column)
    read, meters = read_reliability(streams, options)
    with solving(read):
        healthy = reconcile(read.network, read.measurements)
    targets = parse_targets(target or [], healthy, read.units.shown)
    scenario = Scenario.of(healthy, meters, days, every, parse_limit(test_limit, healthy))
    warn(*read.notes)
    if every is not None and every >= days:
        warn("--test-every is not shorter than --horizon, so no bias is ever found.")

    with ExitStack() as stack:
        show = stack.enter_context(long_job("Simulating"))
        if report:
            page = stack.enter_context(atomic_output(report, protect=[streams]))
        if (seconds := estimate_seconds(scenario, runs, seed)) > LONG_SECONDS:
            warn(
                f"This will take about {duration(seconds)} on one core, and longer if meters "
                "are often out. Ctrl-C stops it. Fewer --runs, a shorter --horizon, or --workers "
                "up to the number of cores are quicker."
            )
        with worker_pool(workers, scheduler) as ordered_map:
            result = forecast(scenario, runs, seed, ordered_map, show)
        study = Study(result, healthy, read.unit, seed, targets)
        if report:
            from edge_mlu.studies.accuracy.report import accuracy_report

            said = {"--horizon": horizon, "--runs": runs, "--test-every": test_every}
            said |= {"--test-limit": test_limit}
            said |= {"--target": " --target ".join(target or []) or None, "--seed": seed}
            said |= {"--decimal": decimal, "--encoding": encoding, "--sheet": sheet}
            said |= {"--quality-column": quality_column, "--good-quality": good_quality}
            page.write(accuracy_report(study, read.notes).finish([streams], said))
    print(accuracy_json(study) if as_json else accuracy_text(study))
