"""`simulate`: one study."""

from typing import Any, Literal

from xtail._simulation.planning import Case, Options
from xtail._simulation.probe import Statistic
from xtail._simulation.running import run
from xtail._simulation.storage import Location
from xtail._simulation.study import Study, mention_failures


def simulate(
    distribution: Any,
    statistic: Statistic,
    *,
    n: int,
    replications: int,
    seed: int,
    backend: str = "numpy",
    truth: Any = None,
    top: int | None = None,
    keep: bool = False,
    quantiles: bool | None = None,
    ordered: bool | None = None,
    vectorized: bool | None = None,
    dtype: Any = None,
    memory: int | None = None,
    devices: Any = None,
    client: Any = None,
    checkpoint: Location | None = None,
    checkpoint_every: float = 30.0,
    resume: Literal["check", "force"] = "check",
    progress: bool | None = None,
    on_failure: Literal["warn", "ignore"] = "warn",
) -> Study:
    """Run a statistic on many samples, and summarise it in bounded memory.

    For a seed and a backend, the result is the same to the last bit whatever the `memory`, the
    threads, the `devices` or the workers, and whether or not it was resumed or grown.

    Args:
        distribution: One of `xtail.distributions`, a frozen `scipy.stats` distribution, or a
            function `sampler(rng, n)` that draws one sample with a NumPy `Generator`: a series,
            or an array, a tuple or a dict of several variables.
        statistic: A function from one sample to an array, an `Estimate` or a dict of them.
        n: The size of each sample.
        replications: How many samples to draw.
        seed: A non-negative integer.
        backend: "numpy", "jax", "cupy" or "torch".
        truth: The true value, for the bias, the errors and the coverage: a number, an array that
            broadcasts to the statistic's shape, a function of the law, or a dict of them. "auto"
            works it out from what each `Estimate` was asked.
        top: Draw only this many of the largest values of each sample.
        keep: Also hold each replication's value, in `Study.values`.
        quantiles: True takes the quantiles over every replication, and False takes none. By
            default, a statistic of more than 64 numbers has them over its first replications.
        ordered: True draws samples in descending order, and False as independent draws. By
            default they are ordered only if the statistic takes `OrderStatistics`.
        vectorized: Whether the statistic runs on batches of samples. By default it does if a
            trial shows that this changes nothing, or on JAX if it can be traced.
        dtype: "float32" or "float64". The default is float64, or on JAX its own default.
        memory: About how many bytes of samples to work on at once; one block at the least. By
            default, a quarter of a GPU's memory, or of the host's up to 1 GiB.
        devices: A count or a list of the devices to share the work. By default the current one,
            or on JAX all of them unless a default device is set.
        client: A `dask.distributed.Client`, whose workers then do the work.
        checkpoint: A file that holds the progress, and from which the same call resumes, or
            one with more replications goes on.
        checkpoint_every: The seconds between writes of that file.
        resume: "check" refuses a checkpoint of another statistic or sampler; "force" takes the
            caller's word that they are the same.
        progress: Whether to show a bar; by default, on a terminal or in a notebook.
        on_failure: "warn" mentions failed replications once, at the end; "ignore" does not.

    Examples:
        >>> study = simulate(lambda rng, n: rng.random(n), max, n=9, replications=4000, seed=0)
        >>> print(f"{study.mean:.2f}")
        0.90
    """
    options = Options(
        replications=replications, backend=backend, top=top, keep=keep, quantiles=quantiles,
        ordered=ordered, vectorized=vectorized, dtype=dtype, memory=memory, devices=devices,
        client=client, checkpoint=checkpoint, checkpoint_every=checkpoint_every, resume=resume,
        progress=progress, on_failure=on_failure,
    )  # fmt: skip
    study = Study(run({None: Case(distribution, statistic, n, seed, truth)}, options)[None])
    mention_failures({"": study}, on_failure)
    return study
