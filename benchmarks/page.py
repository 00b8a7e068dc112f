"""docs/benchmarks.md, written from results.json."""

from collections.abc import Iterable, Sequence
from typing import Any

Result = dict[str, Any]

INTRODUCTION = """# Benchmarks

`make bench` measures all of this, after `make repro`. `python benchmarks/run.py PART` measures one part; with `--quick`
it only tries the part and stores nothing. The figures go to `benchmarks/results.json`, from which this page is
written."""


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (header, ["---"] * len(header), *rows))


def number(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.0f}" if value >= 100 else f"{value:.3g}"


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"


def comparison(ratio: float, target: float) -> list[str]:
    return [number(ratio), f"{target:g}, {verdict(ratio >= target)}"]


def profile(found: Result) -> str:
    rows = ([f"`{row['function']}`", f"{row['share']:.0%}"] for row in found["profile"])
    return "Where malariafit's time goes, by cProfile:\n\n" + table(["Function", "Share of the time"], rows)


def solvers(found: Result) -> str:
    rows, targets = found["rows"], found["targets"]
    ours = rows[0]["per_second"]
    best = {name: max(row["per_second"] for row in rows if row["solver"] == name) for name in targets}
    speeds = ([x["solver"], x["method"], x["setting"], f"{x['error']:.1e}", number(x["per_second"])] for x in rows)
    ratios = ([x, *comparison(ours / best[x], targets[x])] for x in targets)
    return f"""One solve is `seirs_sei` over 12 years with constant rates, giving each year's cases. The rates and
starts come from {found["solves"]} posterior draws of `accra`. Each solver runs warm on one core, at the loosest setting
that keeps every output within a relative 1e-5 of LSODA at 1e-12. A peer's setting is its relative tolerance.
malariafit's is its step times the fastest rate. Times are median CPU times, and can differ by a third between
runs on a shared host.

{table(["Solver", "Method", "Setting", "Largest error", "Solves a second"], speeds)}

Against each peer's fastest method:

{table(["Peer", "malariafit is faster by", "Target"], ratios)}

{profile(found) if any(ours < targets[x] * best[x] for x in targets) else ""}"""


def samplers(found: Result) -> str:
    ours, *peers = rows = found["rows"]
    speeds = [[ours["sampler"], number(ours["seconds"]), number(ours["per_second"]), "", ""]] + [
        [
            f"{x['sampler']} (extrapolated)",
            number(x["seconds"]),
            number(x["per_second"]),
            *comparison(ours["per_second"] / x["per_second"], found["targets"][x["sampler"]]),
        ]
        for x in peers
    ]
    costs = (
        [
            x["sampler"],
            *(number(x[key]) for key in ("warm_up_evaluations", "evaluations", "ess")),
            number(1000 * x["seconds_per_evaluation"]),
            f"{x['log_density_gap']:.1e}",
            f"{x['quantiles_agreeing']} of {x['quantiles_compared']}",
        ]
        for x in peers
    )
    columns = ["Peer", "Evaluations in warm-up", "After it", "ESS reached", "ms for each", "Density gap", "Agreeing"]
    quantiles = ([x["sampler"], *(f"{value:.3f}" for value in x["quantiles"])] for x in rows)
    return f"""CPU time on one core to reach {ours["ess"]:,.0f} effective samples of the `accra` posterior, warm-up
included. ESS is the least bulk or tail ESS of any parameter or yearly R0. All start from the same least-squares fit.
That fit and compiling are not counted.

{table(["Sampler", "Seconds", "Effective samples a second", "malariafit is faster by", "Target"], speeds)}

The peers' figures are extrapolated. Each peer's sampler runs for a bounded time over malariafit's fast density, which
gives the evaluations that it needs. These are charged at the measured cost of a hand-written density over the peer's
own solver, at its loosest tolerance within 1e-5; the sampler's own overhead is not charged. emcee uses its default
move, and its walkers count as independent chains, which flatters it. NUTS has a dense mass matrix that starts from the
least-squares covariance, and each of its evaluations includes the gradient. Both sample the priors' normal scores.

{table(columns, costs)}

The density gap is the largest difference from malariafit's log density at {found["points"]} posterior draws. "Agreeing"
counts the 2.5%, 50% and 97.5% points of all quantities that lie within three Monte Carlo errors of malariafit's. A peer
with a small ESS has not explored the tails. For `{found["quantiles_of"]}`:

{table(["Sampler", "2.5%", "Median", "97.5%"], quantiles)}

{profile(found) if found["profile"] else ""}"""


def stages(found: Result) -> str:
    totals = {
        row["stage"]: [
            len(row["runs"]),
            *(sum(run[key] for run in row["runs"].values()) for key in ("wall_seconds", "cpu_seconds")),
            row["start_up_each"] * len(row["runs"]),
        ]
        for row in found["rows"]
    }
    totals["All"] = [sum(column) for column in zip(*totals.values(), strict=True)]
    rows = ([name, runs, *(f"{x:.1f}" for x in seconds)] for name, (runs, *seconds) in totals.items())
    return f"""Each stage runs in a process of its own, as under `dvc repro`, in a new study with the kernels cached.
Start-up is the time to start Python and import the stage, and is part of the wall time. DVC's own work comes on top:
`dvc status` takes {found["dvc_status_seconds"]:.1f} s.

{table(["Stage", "Runs", "Wall seconds", "CPU seconds", "Start-up seconds"], rows)}

- A warm run should compile nothing: {verdict(not found["kernels_compiled"] + found["modules_generated"])}. \
It compiled {found["kernels_compiled"]} kernels and generated {found["modules_generated"]} modules.
- `malariafit --help` should load no numerical library: {verdict(not found["help_loads"])}. \
It takes {found["help_seconds"]:.2f} s and loads {", ".join(found["help_loads"]) or "none"}."""


def scaling(found: Result) -> str:
    one, two = found["one_core_seconds"], found["two_cores_seconds"]
    row = [f"{one:.1f}", f"{two:.1f}", *comparison(one / two, found["target"])]
    return f"""Wall time to fit the first {found["places"]} regions and write their results, without Python's start-up.
The files of the two runs are {"identical" if found["identical"] else "**different**"}.

{table(["Seconds on one core", "On two", "Ratio", "Target"], [row])}"""


def districts(found: Result) -> str:
    few, many = both = found["regions"], found["districts"]

    def level(label: str, key: str, unit: float = 1) -> list[str]:
        ratio = many[key] / few[key]
        target = f"at most {1 + found['level']:g}, {verdict(ratio <= 1 + found['level'])}"
        return [label, *(number(x[key] / unit) for x in both), f"{ratio:.2f}", target]

    rows = [
        ["Places fitted", *(f"{x['fitted']} of {x['places']}" for x in both), "", ""],
        ["Of those, not converged", *(len(x["not_converged"]) for x in both), "", ""],
        ["Median steps in the last window", *(f"{x['median_steps']:.0f}" for x in both), "", ""],
        level("CPU seconds per place", "cpu_seconds_per_place"),
        level("Wall seconds per place", "wall_seconds_per_place"),
        level("Peak memory, MB", "peak_bytes", 1e6),
    ]
    early = "" if many["ended"] else "**The run was stopped early.** The figures cover the districts fitted by then. "
    if any(x["wall_seconds"] * found["hardware"]["cores"] > 1.3 * x["cpu_seconds"] for x in both):
        early += "Other work shared the machine, so compare CPU seconds and not wall seconds. "
    return f"""`malariafit run` fits the regions, then a simulated table of districts with the same years, model and
knots. The districts have negative binomial counts, since the regions' lognormal cannot give a zero. Each district's
true parameters are drawn from the prior, weighted by the likelihood of its first count, on which that prior is centred.
Memory is the resident size of all processes together, read twice a second. This part resumes if it is stopped, and the
environment variable `BENCH_MINUTES` bounds one sitting. On a shared host, wall time includes time given to other
machines, so CPU time is the steadier measure.

{table(["", "Regions", "Districts", "Ratio", "Target"], rows)}

{early}Of the districts fitted, {found["with_a_count_under_10"]} have a count under 10 and {found["with_a_zero"]} have a
zero. The 95% intervals hold {found["coverage"]:.1%} of their true yearly R0s, with a standard error of \
{100 * found["coverage_error"]:.1f} points."""


SECTIONS = {section.__name__: section for section in (solvers, samplers, stages, scaling, districts)}


def setting(found: Result) -> str:
    machine = "{processor}, {cores} cores, {memory_gigabytes} GB, {system}".format(**found["hardware"])
    return f"Measured on {machine}, with {', '.join(f'{name} {x}' for name, x in found['versions'].items())}."


def page(results: Result) -> str:
    blocks = [INTRODUCTION]
    for name, section in SECTIONS.items():
        found = results.get(name)
        blocks.append(f"## {name.capitalize()}")
        blocks += [section(found).strip(), setting(found)] if found else ["Not measured."]
    return "\n\n".join(blocks) + "\n"
