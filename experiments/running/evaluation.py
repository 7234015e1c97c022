"""`evaluate`: simulating variants and measuring them. Every study that simulates calls it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from experiments.running.job import Job
from experiments.running.measure import ChunkResult, Measure, Result, StreamedMeasure
from experiments.running.options import Settings
from experiments.running.sizing import chunks, fastest_engine
from experiments.running.variants import Variant
from experiments.running.workers import Task, Workers

Measures: TypeAlias = Sequence[Measure[Any]]


class Evaluation:
    """The results of the measures, looked up by class: `evaluation[Totals]`."""

    def __init__(self, measures: Measures) -> None:
        self._measures = {type(measure).__name__: measure for measure in measures}
        if not 0 < len(self._measures) == len(measures):
            raise ValueError("Give one or more measures, each of a class with a different name.")
        self._arrays: dict[str, ChunkResult] = {name: {} for name in self._measures}
        self._results: dict[str, Any] = {}

    def add(self, chunk_result: ChunkResult) -> None:
        """Merge in the next chunk. The first chunk's arrays are reused to hold the totals."""
        self._results.clear()
        for key, new in chunk_result.items():
            kind, _, name = key.partition("/")
            measure, totals = self._measures[kind], self._arrays[kind]
            if name in totals:
                totals[name] = measure.merge(name, totals[name], new)
            elif not isinstance(measure, StreamedMeasure):
                totals[name] = np.require(new, requirements="W")

    def __getitem__(self, kind: type[Measure[Result]]) -> Result:
        name = kind.__name__
        if name not in self._results:
            self._results[name] = self._measures[name].result(self._arrays[name])
        result: Result = self._results[name]
        return result


def evaluate(
    variants: Sequence[Variant],
    measures: Measures,
    replications: range | None = None,
    *,
    name: str = "",
    **options: Any,
) -> Evaluation:
    """Simulate the variants on common random numbers, and return the measures' results.

    The replications are cut into chunks that are merged in order, so the results do not depend on
    the number of workers. Without `workers`, all runs in this process and nothing is written:

        evaluate([Variant(network)], [Scores()], range(200), seed=1)[Scores].mean(axis=1)

    Args:
        variants: What to simulate. All must have the same number of cycles.
        measures: What to measure, with at most one measure of each class.
        replications: Which replications, counted from 0. By default, the first scenario's.
        name: Names the saved chunks. It must be unique in a study, and the same on resuming.
        options: The keyword arguments of `evaluate_batches`.
    """
    return next(evaluate_batches({name: (variants, measures)}, replications, **options))


def evaluate_batches(
    batches: Mapping[str, tuple[Sequence[Variant], Measures]],
    replications: range | None = None,
    *,
    engine: str | None = None,
    seed: int | None = None,
    family: str = "",
    workers: Workers | None = None,
    on_chunk: Callable[[ChunkResult, range], None] | None = None,
    extend: Evaluation | None = None,
) -> Iterator[Evaluation]:
    """Evaluate several batches of variants, and yield one `Evaluation` per batch, in order.

    All their chunks join one queue, which keeps the workers busy even if each batch is small.

    Args:
        batches: The `variants` and `measures` of `evaluate`, by its `name`.
        replications: As for `evaluate`.
        engine: "events" or "batch". By default, the batch engine if it can run the variants.
        seed: By default, that of the batch's first scenario.
        family: Another name gives independent random numbers from the same seed.
        workers: A study's workers, which also save chunks and report progress.
        on_chunk: Called with each chunk's arrays and replications, to write streamed measures.
        extend: For a single batch, its evaluation of earlier replications, which is added to.
    """
    tasks, cuts = [], []
    for name, (variants, measures) in batches.items():
        job_seed = variants[0].scenario.seed if seed is None else seed
        job = Job(variants, measures, engine or fastest_engine(variants), job_seed, family)
        wanted = range(variants[0].scenario.replications) if replications is None else replications
        cuts.append(chunks(job, wanted))
        # Asking for each network plans it here, once, and not in every worker.
        cycles = sum(variant.network.cycles for variant in variants)
        tasks += [
            Task(f"{name}-{chunk.start}-{chunk.stop}", len(chunk) * cycles, partial(job.run, chunk))
            for chunk in cuts[-1]
        ]
    chunk_results = (workers or Workers(Settings(), None)).run(tasks)
    for (_, measures), batch_chunks in zip(batches.values(), cuts, strict=True):
        evaluation = extend or Evaluation(measures)
        for chunk, chunk_result in zip(batch_chunks, chunk_results, strict=False):
            evaluation.add(chunk_result)
            if on_chunk:
                on_chunk(chunk_result, chunk)
            chunk_result.clear()  # or its rows would be held while the next chunk runs
        yield evaluation
